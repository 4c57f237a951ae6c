"""Finding entities by an id or by a few words, for a person who does not say which field the words belong to."""

from collections import Counter, defaultdict
from contextlib import suppress
from itertools import chain, islice

from rapidfuzz import fuzz, utils

from stream_er.errors import NotFoundError
from stream_er.model import Entity, EntityId, Fields, Mention, MentionId
from stream_er.view import View
from stream_er.web.api.answers import Hit

MAX_LISTED_MEMBERS = 1_000
_SAMPLE = 50
_MAX_FIELDS = 24
_MAX_TYPES = 4
_MIN_SIMILARITY = 0.6
_MAX_WORDS = 500


def summary(entity: Entity) -> tuple[EntityId, int, tuple[MentionId, ...], Fields]:
    """The fields of an `EntitySummary`."""
    return entity.id, len(entity.members), entity.members[:MAX_LISTED_MEMBERS], entity.record


def common_fields(view: View) -> dict[str, list[str]]:
    """The field names of each type, by the oldest and the newest mentions."""
    starts = (0, max(view.counters.last_mention - _SAMPLE, 0))
    names: dict[str, Counter[str]] = defaultdict(Counter)
    for mention in chain.from_iterable(view.mentions(start, _SAMPLE) for start in starts):
        names[mention.type].update(mention.fields.keys())
    common = {kind: dict(seen.most_common(_MAX_FIELDS)) for kind, seen in names.items()}
    return {kind: [name for name in seen if name in common[kind]] for kind, seen in names.items() if seen}


def look_up(view: View, text: str, limit: int) -> list[Hit]:
    """The blocking index supplies the candidates, so words are found as the matcher would find them."""
    best: dict[int, tuple[float, Mention]] = {}
    for number in _candidates(view, text):
        mention, entity = view.mention_numbered(number), view.home_of(number)
        similarity = _similarity(text, mention)
        if similarity >= _MIN_SIMILARITY and (entity not in best or similarity > best[entity][0]):
            best[entity] = similarity, mention
    ranked = sorted(best.items(), key=lambda item: (-item[1][0], item[0]))[:limit]
    hits = [Hit(*summary(view.entity_numbered(entity)), mention, score) for entity, (score, mention) in ranked]
    named = _named(view, text)
    return [*named, *(hit for hit in hits if all(hit.entity != other.entity for other in named))][:limit]


def _named(view: View, text: str) -> list[Hit]:
    for name in dict.fromkeys((text, text.strip())):
        if view.has_mention(name):
            return [Hit(*summary(view.entity_of(name)), view.mention(name), 1.0)]
        with suppress(NotFoundError):
            entity = view.entity(name)
            return [Hit(*summary(entity), view.mention(entity.members[0]), 1.0)]
    return []


def _candidates(view: View, text: str) -> list[int]:
    """The text is tried as each field alone, and as all at once, which finds words of different fields."""
    found: list[int] = []
    for kind, names in islice(common_fields(view).items(), _MAX_TYPES):
        for tried in (names, *([name] for name in names)):
            probe = Mention("?", dict.fromkeys(tried, text), kind)
            found += view.probe(probe).older.tolist()
    return list(dict.fromkeys(found))


def _similarity(text: str, mention: Mention) -> float:
    """How well each word asked for is matched by the mention's closest, on average; a word's start counts."""
    values = " ".join(str(value) for value in mention.fields.values() if value is not None)
    held = utils.default_process(values).split()[:_MAX_WORDS]
    scores = [
        max((max(fuzz.ratio(word, other), 90.0 * other.startswith(word)) for other in held), default=0.0)
        for word in utils.default_process(text).split()
    ]
    return round(sum(scores) / len(scores) / 100, 3) if scores else 0.0
