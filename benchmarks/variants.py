"""A labelled set as it might have been, to see whether a figure rests on its headers, one column or its duplicates."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from random import Random

from stream_er.model import Mention

Variant = tuple[list[Mention], str | None]
"""The mentions, and the column of their duplicate-free sources."""


def renamed(mentions: Sequence[Mention], truth: Mapping[str, str], source: str | None, chance: Random) -> Variant:
    columns = dict.fromkeys(column for mention in mentions for column in mention.fields)
    names = {column: f"c{number}" for number, column in enumerate(columns, 1)}
    changed = [Mention(m.id, {names[column]: value for column, value in m.fields.items()}) for m in mentions]
    return changed, source and names[source]


def dropped(mentions: Sequence[Mention], truth: Mapping[str, str], source: str | None, chance: Random) -> Variant:
    """One of the columns that most records fill, if there are several."""
    filled = Counter(column for mention in mentions for column, value in mention.fields.items() if value)
    full = [column for column, count in filled.items() if column != "source" and 2 * count > len(mentions)]
    gone = chance.choice(full) if len(full) > 1 else None
    return [Mention(m.id, {c: value for c, value in m.fields.items() if c != gone}) for m in mentions], source


def thinned(
    share: float, mentions: Sequence[Mention], truth: Mapping[str, str], source: str | None, chance: Random
) -> Variant:
    """Each entity's first mention, and a second one for this share of the entities."""
    members = defaultdict(list)
    for mention in mentions:
        members[truth[mention.id]].append(mention.id)
    seconds = [ids[1] for ids in members.values() if len(ids) > 1]
    kept = {
        *(ids[0] for ids in members.values()),
        *chance.sample(seconds, min(round(share * len(members)), len(seconds))),
    }
    return [mention for mention in mentions if mention.id in kept], source


VARIANTS = {"renamed": renamed, "dropped": dropped, "thinned": partial(thinned, 0.02), "none": partial(thinned, 0.0)}
