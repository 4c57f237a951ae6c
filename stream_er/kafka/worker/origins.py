"""Notices two sources that use one id, as serial keys do, and so overwrite each other's mentions."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from stream_er.config.input import InputConfig
from stream_er.engine.pending import Pending
from stream_er.kafka.changelog.row_messages import ORIGINS
from stream_er.kafka.input.dead_letters import DeadLetter
from stream_er.kafka.worker.input_topics import Arrivals
from stream_er.model import Delete, Mention, MentionId, Nested, Operation
from stream_er.store.tables.mentions import NUMBERS

_REMEDY = "Give each an id_prefix of its own, or if an id means one record in both, set shares_ids = true in both."
_log = logging.getLogger(__name__)


class Collision(NamedTuple):
    mention: MentionId
    first_topic: str
    second_topic: str


class Origins:
    """Keeps the topic of each mention, but only of those sources whose prefixes do not keep them apart."""

    def __init__(self, config: InputConfig) -> None:
        sources = [(s.topic, s.id_prefix or config.id_prefix, s.shares_ids) for s in config.sources if s.topic]
        self._rivals: set[frozenset[str]] = set()
        for (topic, prefix, shares), (other, other_prefix, other_shares) in combinations(sources, 2):
            if not (shares and other_shares) and (prefix.startswith(other_prefix) or other_prefix.startswith(prefix)):
                self._rivals.add(frozenset((topic, other)))
                if prefix == other_prefix:
                    _log.warning(
                        "%s and %s overwrite each other wherever their ids are equal. %s", topic, other, _REMEDY
                    )
        self._topics = {topic for pair in self._rivals for topic in pair}

    def note(self, pending: Pending, arrivals: Arrivals, letters: Sequence[DeadLetter]) -> list[Collision]:
        """Adds the origins of a resolved batch to it."""
        if not self._topics:
            return []
        origins, collisions = pending.tx[ORIGINS], []
        refused = {(letter.topic, letter.partition, letter.offset) for letter in letters}
        written = [
            (mention, origin.topic)
            for operation, origin in zip(arrivals.operations, arrivals.origins, strict=True)
            if (origin.topic, origin.partition, origin.offset) not in refused
            for mention in _written_ids(operation)
        ]
        ids = [mention for mention, _ in written]
        latest = dict(zip(ids, origins.get_many(ids), strict=True))
        for mention, topic in written:
            if (first := latest[mention]) and frozenset((first, topic)) in self._rivals:
                collisions.append(Collision(mention, first, topic))
            if topic in self._topics:
                latest[mention] = topic
        for (mention, last), number in zip(latest.items(), pending.tx[NUMBERS].get_many(list(latest)), strict=True):
            if origins.get(mention) != (origin := last if number else None):
                origins.put_many([(mention, origin)])
        return collisions


def warn_of_collisions(collisions: Iterable[Collision]) -> None:
    counts, examples = Counter[tuple[str, str]](), {}
    for mention, first, second in collisions:
        counts[second, first] += 1
        examples[second, first] = mention
    for pair, count in counts.items():
        contents = {"contents": f"one has the id {examples[pair]}"}
        _log.error("%s has overwritten or deleted mentions of %s (%d). %s", *pair, count, _REMEDY, extra=contents)


def _written_ids(operation: Operation) -> Iterator[MentionId]:
    if isinstance(operation, Nested):
        yield from (mention.id for mention in (operation.parent, *operation.members))
    elif isinstance(operation, Mention | Delete):
        yield operation.id
