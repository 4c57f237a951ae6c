"""The matching stage of a batch: profile, block, compare and score, each once over all arrivals of a type."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import log

import numpy as np

from stream_er.config.matching import MatchingConfig
from stream_er.matching.extensions import Extension
from stream_er.matching.interface import Matcher, Matches, Numbered, PairScore
from stream_er.matching.model import Model
from stream_er.matching.pipeline import Blocked, Keyed, Pipeline, coverage
from stream_er.matching.postings import KEPT, count_of, without
from stream_er.matching.rows import Array
from stream_er.matching.selection import Pipelines
from stream_er.matching.sharing import FEW_STRANGERS
from stream_er.matching.tables import LISTS, PROFILES, SIZES, TURNED_COMMON
from stream_er.model import Mention
from stream_er.store.mentions import MENTIONS
from stream_er.store.transaction import Transaction

_UNSTORED = 2**62  # the number of a record that is only asked about
_MOST_FORMER_NEIGHBOURS = 256
_MOST_OWN_WEIGHT = 1e6


def create_matcher(config: MatchingConfig, model: Model | None) -> Matcher:
    """Without a model it scores by defaults for each type of field, and without fields it guesses those too."""
    return StreamMatcher(config, model)


class StreamMatcher:
    def __init__(self, config: MatchingConfig, model: Model | None) -> None:
        self._pipelines = Pipelines(config, model)
        self._own_scorer = Extension(config.scorer, "scorer") if config.scorer else None
        self._threshold = log(config.threshold / (1 - config.threshold))

    def match(self, tx: Transaction, arrivals: Sequence[Numbered], also: Mapping[int, Sequence[int]]) -> Matches:
        covered, parts = np.ones(len(arrivals)), []
        for places, numbers, mentions in _by_type(arrivals):
            pipeline = self._pipelines.of(tx, mentions, keep=True)
            blocked = _index(tx, pipeline, numbers, mentions, search=True)
            parts.append(self._score(tx, pipeline, numbers, mentions, blocked, also))
            covered[places] = parts[-1].coverage
        return _merged(parts, covered)

    def index(self, tx: Transaction, mentions: Sequence[Numbered]) -> None:
        for _, numbers, records in _by_type(mentions):
            _index(tx, self._pipelines.of(tx, records, keep=True), numbers, records, search=False)

    def unindex(self, tx: Transaction, mentions: Sequence[Numbered]) -> None:
        for _, numbers, records in _by_type(mentions):
            keyed = self._pipelines.of(tx, records, keep=False).key(records)
            leaving: list[set[int]] = [set() for _ in range(len(keyed.keys) + 1)]  # the last is for unused slots
            for number, slots in zip(numbers.tolist(), keyed.slots.tolist(), strict=True):
                for slot in slots:
                    leaving[slot].add(number)
            keys = keyed.keys.tolist()
            before = tx[LISTS].get_many(keys)
            after = list(map(without, before, leaving))
            tx[LISTS].put_many(zip(keys, after, strict=True))
            counts = zip(keys, map(count_of, before), map(count_of, after), strict=True)
            tx[TURNED_COMMON].put_many((key, None) for key, old, new in counts if new <= FEW_STRANGERS < old)
            tx[PROFILES].put_many((number, None) for number in numbers.tolist())
            tx[SIZES].put(records[0].type, max(_size(tx, records) - len(records), 0))

    def probe(self, tx: Transaction, mention: Mention) -> Matches:
        pipeline, numbers = self._pipelines.of(tx, [mention], keep=False), np.array([_UNSTORED])
        _, blocked = _block(tx, pipeline, numbers, [mention], search=True)
        found = self._score(tx, pipeline, numbers, [mention], blocked, {})
        return found._replace(newer=np.full(len(found.older), -1))

    def explain(self, tx: Transaction, left: Mention, right: Mention) -> PairScore:
        pair = [left, right]
        pipeline = self._pipelines.of(tx, pair, keep=False)
        each = [_block(tx, pipeline, np.array([_UNSTORED]), [mention], search=False)[1] for mention in pair]
        profiles = each[0].profiles.joined(each[1].profiles.spans())
        features = pipeline.comparer.measure(profiles, np.array([0]), np.array([1]), lambda: pair)
        weight = float(self._last_word(pipeline.scorer.weights(features), [left], [right])[0])
        parts = dict(zip(pipeline.schema.fields, pipeline.scorer.contributions(features[0]).tolist(), strict=True))
        return PairScore(weight, weight - sum(parts.values()), parts)

    def _score(
        self, tx: Transaction, pipeline: Pipeline, numbers: Array, mentions: list[Mention], blocked: Blocked,
        also: Mapping[int, Sequence[int]],
    ) -> Matches:  # fmt: skip
        candidates = blocked.walk.candidates
        left, rank = np.nonzero(candidates >= 0 if numbers[0] == _UNSTORED else pipeline.worth_comparing(blocked.walk))
        older = candidates[left, rank]
        if also:
            left, older = _with_former_neighbours(tx, mentions[0].type, numbers, left, older, also)
        # One mention's candidates are distinct already.
        others, right = np.unique(older, return_inverse=True) if len(numbers) > 1 else (older, np.arange(len(older)))
        profiles = blocked.profiles.joined(tx[PROFILES].spans(others))
        weights = pipeline.weigh(
            profiles, left, right + len(numbers), lambda: mentions + tx[MENTIONS].require(others.tolist())
        )
        if self._own_scorer:
            weights = self._last_word(weights, [mentions[at] for at in left], tx[MENTIONS].require(older.tolist()))
        elif self._threshold:
            weights -= self._threshold
        capped = np.count_nonzero(blocked.walk.holders > KEPT)
        return Matches(numbers[left], older, weights, coverage(blocked.walk, left, weights), int(capped))

    def _last_word(self, weights: Array, lefts: Sequence[Mention], rights: Sequence[Mention]) -> Array:
        if scorer := self._own_scorer:
            pairs = zip(lefts, rights, weights.tolist(), strict=True)
            own = [scorer.number(left.fields, right.fields, weight) for left, right, weight in pairs]
            weights = np.clip(own, -_MOST_OWN_WEIGHT, _MOST_OWN_WEIGHT)
        return weights - self._threshold


def _by_type(arrivals: Sequence[Numbered]) -> list[tuple[list[int], Array, list[Mention]]]:
    """For each type: the places, the numbers and the mentions of the arrivals that have any field."""
    groups: dict[str, list[int]] = defaultdict(list)
    for place, (_, mention) in enumerate(arrivals):
        if mention.fields:
            groups[mention.type].append(place)
    return [
        (places, np.array([arrivals[at][0] for at in places]), [arrivals[at][1] for at in places])
        for places in groups.values()
    ]


def _size(tx: Transaction, mentions: Sequence[Mention]) -> int:
    return tx[SIZES].get(mentions[0].type) or 0


def _block(
    tx: Transaction, pipeline: Pipeline, numbers: Array, mentions: list[Mention], search: bool
) -> tuple[Keyed, Blocked]:
    keyed = pipeline.key(mentions)
    return keyed, pipeline.block(keyed, numbers, tx[LISTS].spans(keyed.keys), _size(tx, mentions), search)


def _index(tx: Transaction, pipeline: Pipeline, numbers: Array, mentions: list[Mention], search: bool) -> Blocked:
    keyed, blocked = _block(tx, pipeline, numbers, mentions, search)
    tx[LISTS].put_spans(keyed.keys, blocked.walk.lists)
    tx[PROFILES].put_spans(numbers, blocked.profiles.spans())
    tx[SIZES].put(mentions[0].type, _size(tx, mentions) + len(mentions))
    if (common := blocked.turned_common).any():
        columns = [field.columns[0] for field in pipeline.schema.fields.values()]
        fields = blocked.profiles.rows["field"][keyed.rows[common]]
        keys = keyed.keys[keyed.slots[common]].tolist()
        tx[TURNED_COMMON].put_many((key, columns[field]) for key, field in zip(keys, fields, strict=True))
    return blocked


def _with_former_neighbours(
    tx: Transaction, kind: str, numbers: Array, left: Array, older: Array, also: Mapping[int, Sequence[int]]
) -> tuple[Array, Array]:
    further: list[tuple[int, int]] = []
    bounds = np.searchsorted(left, np.arange(len(numbers) + 1))
    for place, number in enumerate(numbers.tolist()):
        if number in also:
            others = sorted(set(also[number]).difference(older[bounds[place] : bounds[place + 1]].tolist()))
            further += [(place, other) for other in others[-_MOST_FORMER_NEIGHBOURS:]]
    stored = tx[MENTIONS].require([other for _, other in further])
    usable = [pair for pair, mention in zip(further, stored, strict=True) if mention.fields and mention.type == kind]
    left, older = np.hstack(((left, older), np.array(usable, np.int64).reshape(-1, 2).T))
    order = np.argsort(left, kind="stable")
    return left[order], older[order]


def _merged(parts: list[Matches], covered: Array) -> Matches:
    if len(parts) == 1:
        return parts[0]._replace(coverage=covered)
    if not parts:
        return Matches(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), covered)
    newer, older, weights = (np.concatenate([part[column] for part in parts]) for column in range(3))
    order = np.argsort(newer, kind="stable")
    return Matches(newer[order], older[order], weights[order], covered, sum(part.capped_keys for part in parts))
