"""What the groups of a sample show without labels: pairs that are surely one entity, and how people mix."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise
from typing import TypeAlias

from stream_er.model import Mention
from stream_er.relational.signatures.encoder import Form, short_name

Name: TypeAlias = tuple[str, ...]

_MAX_MATES = 12
_OFTEN = 4
"""In so many different companies, a name can show whether it keeps to one circle."""
_ENOUGH_NAMES = 10
_FEW = 0.25


def sure_pairs(form: Form, mentions: Sequence[Mention]) -> list[tuple[Mention, Mention]]:
    """Pairs with one name and, if there are groups, one more name in both of theirs."""
    grouped = any(mention.group is not None for mention in mentions)
    alike: dict[Hashable, list[Mention]] = defaultdict(list)
    for mention, name, mates in _with_mates(form, mentions):
        for mate in sorted(mates) if grouped else [()]:
            alike[name, mate].append(mention)
    pairs = {(a.id, b.id): (a, b) for same in alike.values() for a, b in pairwise(same)}
    return [(a, b) for a, b in pairs.values() if a.group is None or a.group != b.group]


def have_many_circles(form: Form, mentions: Sequence[Mention]) -> bool:
    """Whether most frequent names occur in circles that have nobody in common.

    If so, that is how people are here, and two such circles are no sign of two people.
    """
    companies: dict[Name, set[frozenset[Name]]] = defaultdict(set)
    for _, name, mates in _with_mates(form, mentions):
        if mates:
            companies[name].add(mates)
    frequent = [groups for groups in companies.values() if len(groups) >= _OFTEN]
    return len(frequent) >= _ENOUGH_NAMES and sum(map(_is_one_circle, frequent)) < _FEW * len(frequent)


def _with_mates(form: Form, mentions: Sequence[Mention]) -> Iterator[tuple[Mention, Name, frozenset[Name]]]:
    names = [tuple(short_name(form.kind, form.signature(mention)[0].name)) for mention in mentions]
    groups: dict[str | None, list[Name]] = defaultdict(list)
    for mention, name in zip(mentions, names, strict=True):
        if name and mention.group is not None:
            groups[mention.group].append(name)
    for mention, name in zip(mentions, names, strict=True):
        if name:
            yield mention, name, frozenset(groups[mention.group][:_MAX_MATES]) - {name}


def _is_one_circle(groups: set[frozenset[Name]]) -> bool:
    circle, rest = set(next(iter(groups))), groups
    while joined := {group for group in rest if not circle.isdisjoint(group)}:
        circle.update(*joined)
        rest = rest - joined
    return not rest
