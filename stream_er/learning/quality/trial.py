"""Trying settings out on a sample, in a state of its own."""

from collections.abc import Callable, Sequence
from tempfile import TemporaryDirectory
from typing import NamedTuple

from stream_er.learning.quality.verdict import Quality, assess
from stream_er.model import Mention, MentionId
from stream_er.resolver import Resolver
from stream_er.settings import Settings


class Trial(NamedTuple):
    quality: Quality
    entities: set[frozenset[MentionId]]


def try_out(sample: Sequence[Mention], settings: Settings, advance: Callable[[int], object] = int) -> Trial:
    with TemporaryDirectory(prefix="stream-er-") as folder, Resolver(folder, memory_mb=512) as resolver:
        resolver.settings = settings
        resolver.load(sample, on_refusal=lambda _: None)
        advance(len(sample))
        members: dict[str, set[MentionId]] = {}
        for mention, entity in resolver.view().assignments():
            members.setdefault(entity, set()).add(mention)
        return Trial(assess(resolver.view()), set(map(frozenset, members.values())))
