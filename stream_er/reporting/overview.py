"""What a person wants to know of a state at a glance. A large state is sampled. Docstrings go into the OpenAPI text."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from stream_er.engine import kernels
from stream_er.explaining.review import review_queue
from stream_er.explaining.side_by_side import FieldValues, side_by_side
from stream_er.formats.column_names import match_column
from stream_er.learning.excerpt import excerpt, large_entities, random_entities
from stream_er.learning.quality.verdict import Quality, assess
from stream_er.matching.comparing.profile_rows import Array
from stream_er.matching.priors import MAX_WEIGHT
from stream_er.matching.schema import in_full
from stream_er.model import EntityId, Fields, Mention
from stream_er.reporting.differences import shown_value
from stream_er.reporting.weights import FieldWeights, field_weights
from stream_er.store.tables.ties import EDGE_KINDS
from stream_er.view import View

_SIZED, _SOURCED, _WEIGHED = 100_000, 20_000, 20_000
_SIZE_BINS = np.array([1, 2, 3, 4, 5, 6, 11, 21, 51, 101, 1001])
_WEIGHT_BINS = np.arange(-MAX_WEIGHT, MAX_WEIGHT + 1, 2)
_LISTED, _MEMBERS, _SAMPLES, _OVERLAPS = 8, 10, 4, 10
_SURE, _CLOSE = 8.0, 4.0


class SizeCount(Struct, frozen=True):
    """Entities with `least` to `most` members."""

    least: int
    most: int | None
    entities: int


class Overlap(Struct, frozen=True):
    """Entities with members from just these sources."""

    sources: list[str]
    entities: int


class WeightCount(Struct, frozen=True):
    """Compared pairs with a weight from `least` to `most`, by whether they share an entity."""

    least: float
    most: float
    together: int
    apart: int


class ListedEntity(Struct, frozen=True):
    """`margin` is that of its least settled member."""

    entity: EntityId
    size: int
    record: Fields
    members: list[Mention]
    margin: float | None = None


class SamplePair(Struct, frozen=True):
    left: Mention
    right: Mention
    weight: float
    fields: list[FieldValues]


class Overview(Struct, frozen=True):
    """If `sampled`, the counts of sizes, overlaps or weights are scaled up from a random part of the state."""

    mentions: int
    entities: int
    sampled: bool
    quality: Quality
    sizes: list[SizeCount]
    overlaps: list[Overlap]
    weights: list[WeightCount]
    model: list[FieldWeights]
    largest: list[ListedEntity]
    doubtful: list[ListedEntity]
    sure_matches: list[SamplePair]
    doubtful_matches: list[SamplePair]
    near_misses: list[SamplePair]


def overview(view: View, quality: Quality | None = None) -> Overview:
    counts = view.counters
    sizes = {number: len(entity.members) for number, entity in islice(random_entities(view), _SIZED)}
    numbers = excerpt(view, _WEIGHED)
    left, right, weights, together = _edges(view, numbers)

    def samples(among: Array) -> list[SamplePair]:
        chosen = np.random.default_rng(0).permutation(np.flatnonzero(among))[:_SAMPLES].tolist()
        ends = (view.mentions_numbered([int(left[at]), int(right[at])]) for at in chosen)
        return [
            SamplePair(one, other, round(weight, 2), side_by_side(view, one, other))
            for (one, other), weight in zip(ends, weights[chosen].tolist(), strict=True)
        ]

    return Overview(
        mentions=counts.mentions,
        entities=counts.entities,
        sampled=counts.mentions > len(numbers),
        quality=quality or assess(view),
        sizes=_size_counts(list(sizes.values()), counts.entities),
        overlaps=_overlaps(view, list(sizes)[:_SOURCED]),
        weights=_weight_counts(weights, together, counts.mentions / max(len(numbers), 1)),
        model=field_weights(view),
        largest=_largest(view, sizes),
        doubtful=list(islice(_doubtful(view), _LISTED)),
        sure_matches=samples(together & (weights >= _SURE)),
        doubtful_matches=samples(together & (weights < _CLOSE)),
        near_misses=samples(~together & (weights > -_CLOSE) & (weights <= 0)),
    )


def _edges(view: View, numbers: Array) -> tuple[Array, Array, Array, Array]:
    """Those that these mentions have to older ones: the two ends, the weight, and whether they share an entity."""
    ties = view.ties(numbers)
    newer = numbers[kernels.locate(ties)[0]]
    own = np.flatnonzero(np.isin(ties["kind"], EDGE_KINDS) & (ties["other"] < newer))
    ends, places = np.unique(np.concatenate((ties["other"][own], newer[own])), return_inverse=True)
    entities = np.array(view.homes_of(ends.tolist()), np.int64)
    one, other = entities[places].reshape(2, -1)
    live = own[one > 0]
    return ties["other"][live], newer[live], ties["weight"][live], (one == other)[one > 0]


def _size_counts(sizes: list[int], total: int) -> list[SizeCount]:
    counts = np.bincount(np.searchsorted(_SIZE_BINS, sizes, "right") - 1) * total / max(len(sizes), 1)
    bounds = zip(_SIZE_BINS.tolist(), [*(_SIZE_BINS[1:] - 1).tolist(), None], strict=True)
    return [SizeCount(*bound, round(count)) for bound, count in zip(bounds, counts.tolist(), strict=False)]


def _weight_counts(weights: Array, together: Array, growth: float) -> list[WeightCount]:
    capped = np.clip(weights, -MAX_WEIGHT, MAX_WEIGHT)
    inside, outside = (np.histogram(capped[among], _WEIGHT_BINS)[0] * growth for among in (together, ~together))
    bins = zip(_WEIGHT_BINS.tolist(), _WEIGHT_BINS[1:].tolist(), inside.tolist(), outside.tolist(), strict=False)
    return [WeightCount(least, most, round(one), round(other)) for least, most, one, other in bins if len(weights)]


def _overlaps(view: View, entities: list[int]) -> list[Overlap]:
    config = view.settings.config
    declared = [field.columns[0] for field in in_full(config.matching.fields).values() if field.role == "source"]
    name = config.matching.duplicate_free or next(iter(declared), config.input.source_field)
    first = [mention.fields for mention in view.mentions(limit=_MEMBERS)]
    column = next(filter(None, (match_column(name, fields) for fields in first)), None)
    counts: Counter[tuple[str, ...]] = Counter()
    for numbers in view.members_of_each(entities if column else []):
        members = view.mentions_numbered(numbers[:_SOURCED])
        counts[tuple(sorted({shown_value(member.fields.get(column or ""), 40) for member in members} - {""}))] += 1
    scale = view.counters.entities / max(counts.total(), 1)
    found = [Overlap(list(sources), round(count * scale)) for sources, count in counts.most_common() if sources]
    return found[:_OVERLAPS] if len(found) > 1 or any(len(each.sources) > 1 for each in found) else []


def _largest(view: View, sizes: dict[int, int]) -> list[ListedEntity]:
    if len(sizes) < view.counters.entities:
        sizes = sizes | {number: len(view.members_of(number)) for number in large_entities(view, 2_000)}
    ranked = sorted(sizes, key=lambda number: (-sizes[number], number))[:_LISTED]
    return [_listed(view, number) for number in ranked if sizes[number] > 1]


def _doubtful(view: View) -> Iterator[ListedEntity]:
    least = {each.entity: each.margin for each in reversed(review_queue(view, 4 * _LISTED))}
    for entity, margin in sorted(least.items(), key=lambda item: item[1] or 0):
        if (listed := _listed(view, view.entity_number(entity), round(margin or 0, 2))).size > 1:
            yield listed


def _listed(view: View, number: int, margin: float | None = None) -> ListedEntity:
    entity = view.entity_numbered(number)
    members = [
        replace(m, fields=view.settings.golden.aligned(m.fields)) for m in map(view.mention, entity.members[:_MEMBERS])
    ]
    return ListedEntity(entity.id, len(entity.members), entity.record, members, margin)
