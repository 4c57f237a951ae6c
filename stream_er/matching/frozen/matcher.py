"""The matching stage of a batch: profile, block, compare and score, each once over all arrivals of a type."""

from collections.abc import Mapping, Sequence

import numpy as np

from stream_er.config.matching import MatchingConfig
from stream_er.matching.blocking.postings import KEPT
from stream_er.matching.extensions import LastWord
from stream_er.matching.frozen.model import FrozenModel
from stream_er.matching.frozen.pipeline import Blocked, Keyed, Pipeline, coverage
from stream_er.matching.frozen.rows import Array
from stream_er.matching.frozen.selection import Pipelines
from stream_er.matching.interface import Matches, Numbered, PairScore
from stream_er.matching.tables import LISTS, PROFILES, SIZES, TURNED_COMMON, indexed, remove
from stream_er.matching.type_groups import UNSTORED, by_type, merged, with_former_neighbours
from stream_er.model import Mention
from stream_er.store.tables.mentions import MENTIONS
from stream_er.store.transaction import Transaction


class FrozenMatcher:
    def __init__(self, config: MatchingConfig, model: FrozenModel | None) -> None:
        self._pipelines = Pipelines(config, model)
        self._last_word = LastWord(config)

    def match(self, tx: Transaction, arrivals: Sequence[Numbered], also: Mapping[int, Sequence[int]]) -> Matches:
        covered, parts = np.ones(len(arrivals)), []
        for places, numbers, mentions in by_type(arrivals):
            pipeline = self._pipelines.of(tx, mentions, "logged")
            blocked = _index(tx, pipeline, numbers, mentions, search=True)
            parts.append(self._score(tx, pipeline, numbers, mentions, blocked, also))
            covered[places] = parts[-1].coverage
        return merged(parts, covered)

    def index(self, tx: Transaction, mentions: Sequence[Numbered]) -> None:
        for _, numbers, records in by_type(mentions):
            _index(tx, self._pipelines.of(tx, records, "locally"), numbers, records, search=False)

    def unindex(self, tx: Transaction, mentions: Sequence[Numbered]) -> None:
        for _, numbers, records in by_type(mentions):
            keyed = self._pipelines.of(tx, records).key(records)
            keys = [keyed.keys[slots[slots >= 0]].tolist() for slots in keyed.slots]
            remove(tx, records[0].type, dict(zip(numbers.tolist(), keys, strict=True)))

    def probe(self, tx: Transaction, mention: Mention) -> Matches:
        pipeline, numbers = self._pipelines.of(tx, [mention]), np.array([UNSTORED])
        _, blocked = _block(tx, pipeline, numbers, [mention], search=True)
        found = self._score(tx, pipeline, numbers, [mention], blocked, {})
        return found._replace(newer=np.full(len(found.older), -1))

    def explain(self, tx: Transaction, left: Mention, right: Mention) -> PairScore:
        pair = [left, right]
        pipeline = self._pipelines.of(tx, pair)
        each = [_block(tx, pipeline, np.array([UNSTORED]), [mention], search=False)[1] for mention in pair]
        profiles = each[0].profiles.joined(each[1].profiles.spans())
        features = pipeline.comparer.measure(profiles, np.array([0]), np.array([1]), lambda: pair)
        weight = float(self._last_word(pipeline.scorer.weights(features), lambda: ([left], [right]))[0])
        parts = dict(zip(pipeline.schema.fields, pipeline.scorer.contributions(features[0]).tolist(), strict=True))
        return PairScore(weight, weight - sum(parts.values()), parts)

    def _score(
        self, tx: Transaction, pipeline: Pipeline, numbers: Array, mentions: list[Mention], blocked: Blocked,
        also: Mapping[int, Sequence[int]],
    ) -> Matches:  # fmt: skip
        candidates = blocked.walk.candidates
        left, rank = np.nonzero(candidates >= 0 if numbers[0] == UNSTORED else pipeline.worth_comparing(blocked.walk))
        older = candidates[left, rank]
        # A mention's keys are worked out again to delete it, and may miss some if fields were found in between.
        profiles_of = tx[PROFILES].spans(older)
        left, older = (ends[profiles_of.begins != profiles_of.ends] for ends in (left, older))
        left, older = with_former_neighbours(tx, mentions[0].type, numbers, left, older, also)
        # One mention's candidates are distinct already.
        others, right = np.unique(older, return_inverse=True) if len(numbers) > 1 else (older, np.arange(len(older)))
        profiles = blocked.profiles.joined(tx[PROFILES].spans(others))
        weights = pipeline.weigh(
            profiles, left, right + len(numbers), lambda: mentions + tx[MENTIONS].require(others.tolist())
        )
        weights = self._last_word(
            weights, lambda: ([mentions[at] for at in left], tx[MENTIONS].require(older.tolist()))
        )
        capped = np.count_nonzero(blocked.walk.holders > KEPT)
        return Matches(numbers[left], older, weights, coverage(blocked.walk, left, weights), int(capped))


def _block(
    tx: Transaction, pipeline: Pipeline, numbers: Array, mentions: list[Mention], search: bool
) -> tuple[Keyed, Blocked]:
    keyed = pipeline.key(mentions)
    return keyed, pipeline.block(keyed, numbers, tx[LISTS].spans(keyed.keys), indexed(tx, mentions[0].type), search)


def _index(tx: Transaction, pipeline: Pipeline, numbers: Array, mentions: list[Mention], search: bool) -> Blocked:
    keyed, blocked = _block(tx, pipeline, numbers, mentions, search)
    tx[LISTS].put_spans(keyed.keys, blocked.walk.lists)
    tx[PROFILES].put_spans(numbers, blocked.profiles.spans())
    tx[SIZES].put(mentions[0].type, indexed(tx, mentions[0].type) + len(mentions))
    if (common := blocked.turned_common).any():
        columns = [field.columns[0] for field in pipeline.schema.fields.values()]
        fields = blocked.profiles.rows["field"][keyed.rows[common]]
        keys = keyed.keys[keyed.slots[common]].tolist()
        tx[TURNED_COMMON].put_many((key, columns[field]) for key, field in zip(keys, fields, strict=True))
    return blocked
