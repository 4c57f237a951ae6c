"""What the groups of a sample show without labels: pairs that are very likely one entity, and how people mix."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise
from typing import TypeAlias

from stream_er.model import Mention
from stream_er.relational.signatures.encoder import MentionType, short_name

Name: TypeAlias = tuple[str, ...]

_MAX_CO_MEMBERS = 12
_OFTEN = 4
"""In so many different groups, a name can show whether it keeps to one community."""
_ENOUGH_NAMES = 10
_FEW = 0.25


def likely_matches(mention_type: MentionType, mentions: Sequence[Mention]) -> list[tuple[Mention, Mention]]:
    """Pairs with one name and, if there are groups, one more name in both of theirs."""
    grouped = any(mention.group is not None for mention in mentions)
    alike: dict[Hashable, list[Mention]] = defaultdict(list)
    for mention, name, others in _with_co_members(mention_type, mentions):
        for other in sorted(others) if grouped else [()]:
            alike[name, other].append(mention)
    pairs = {(a.id, b.id): (a, b) for same in alike.values() for a, b in pairwise(same)}
    return [(a, b) for a, b in pairs.values() if a.group is None or a.group != b.group]


def have_many_communities(mention_type: MentionType, mentions: Sequence[Mention]) -> bool:
    """Whether most frequent names occur in communities that have nobody in common.

    If so, that is how people are here, and two such communities are no sign of two people.
    """
    groups_of: dict[Name, set[frozenset[Name]]] = defaultdict(set)
    for _, name, others in _with_co_members(mention_type, mentions):
        if others:
            groups_of[name].add(others)
    frequent = [groups for groups in groups_of.values() if len(groups) >= _OFTEN]
    return len(frequent) >= _ENOUGH_NAMES and sum(map(_is_one_community, frequent)) < _FEW * len(frequent)


def _with_co_members(
    mention_type: MentionType, mentions: Sequence[Mention]
) -> Iterator[tuple[Mention, Name, frozenset[Name]]]:
    names = [tuple(short_name(mention_type.kind, mention_type.signature(mention)[0].name)) for mention in mentions]
    groups: dict[str | None, list[Name]] = defaultdict(list)
    for mention, name in zip(mentions, names, strict=True):
        if name and mention.group is not None:
            groups[mention.group].append(name)
    for mention, name in zip(mentions, names, strict=True):
        if name:
            yield mention, name, frozenset(groups[mention.group][:_MAX_CO_MEMBERS]) - {name}


def _is_one_community(groups: set[frozenset[Name]]) -> bool:
    community, rest = set(next(iter(groups))), groups
    while joined := {group for group in rest if not community.isdisjoint(group)}:
        community.update(*joined)
        rest = rest - joined
    return not rest
