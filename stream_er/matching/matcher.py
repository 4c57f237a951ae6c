"""The matching stage of a batch: profile, block, compare and score, each once over all arrivals of a type."""

from collections.abc import Mapping, Sequence

import numpy as np

from stream_er.config.matching import MatchingConfig
from stream_er.matching.blocking.postings import KEPT
from stream_er.matching.comparing.profile_rows import Array, stored_keys
from stream_er.matching.extensions import LastWord
from stream_er.matching.interface import Matcher, Matches, Numbered, PairScore
from stream_er.matching.pipeline import Blocked, Keyed, Pipeline, coverage, crowding
from stream_er.matching.selection import Pipelines
from stream_er.matching.tables import LISTS, PROFILES, SIZES, TURNED_COMMON, indexed, remove
from stream_er.matching.trained_model import Model
from stream_er.matching.type_groups import UNSTORED, by_type, merged, with_former_neighbours
from stream_er.model import Mention
from stream_er.store.tables.mentions import MENTIONS
from stream_er.store.transaction import Transaction


def create_matcher(config: MatchingConfig, model: Model | None) -> Matcher:
    """Without a model it scores on its priors, and without fields it guesses those too."""
    return StreamMatcher(config, model)


class StreamMatcher:
    def __init__(self, config: MatchingConfig, model: Model | None) -> None:
        self._pipelines = Pipelines(config, model)
        self._last_word = LastWord(config)

    def match(self, tx: Transaction, arrivals: Sequence[Numbered], also: Mapping[int, Sequence[int]]) -> Matches:
        covered, parts = np.ones(len(arrivals)), []
        for places, numbers, mentions in by_type(arrivals):
            pipeline, earlier = self._pipelines.of(tx, mentions, "logged"), indexed(tx, mentions[0].type)
            blocked = _index(tx, pipeline, numbers, mentions, search=True)
            parts.append(self._score(tx, pipeline, numbers, mentions, blocked, also, earlier))
            covered[places] = parts[-1].coverage
        return merged(parts, covered)

    def index(self, tx: Transaction, mentions: Sequence[Numbered]) -> None:
        for _, numbers, records in by_type(mentions):
            _index(tx, self._pipelines.of(tx, records, "locally"), numbers, records, search=False)

    def unindex(self, tx: Transaction, mentions: Sequence[Numbered]) -> None:
        """By the keys that each was put under, which other settings or other data on names might not give again."""
        for _, numbers, records in by_type(mentions):
            profiles = zip(numbers.tolist(), tx[PROFILES].get_many(numbers.tolist()), strict=True)
            remove(tx, records[0].type, {number: stored_keys(profile) for number, profile in profiles if profile})

    def probe(self, tx: Transaction, mention: Mention) -> Matches:
        pipeline, numbers = self._pipelines.of(tx, [mention]), np.array([UNSTORED])
        _, blocked = _block(tx, pipeline, numbers, [mention], search=True)
        found = self._score(tx, pipeline, numbers, [mention], blocked, {}, indexed(tx, mention.type))
        return found._replace(newer=np.full(len(found.older), -1))

    def explain(self, tx: Transaction, left: Mention, right: Mention) -> PairScore:
        pair, size = [left, right], max(indexed(tx, left.type) - 1, 0)
        pipeline = self._pipelines.of(tx, pair)
        each = [_block(tx, pipeline, np.array([UNSTORED]), [mention], search=False)[1] for mention in pair]
        profiles = each[0].profiles.joined(each[1].profiles.spans())
        agreement = pipeline.compare(profiles, np.array([0]), np.array([1]), lambda: pair)
        own = pipeline.scorer.weights(agreement, np.array([size]))
        weight = float(self._last_word(own, lambda: ([left], [right]))[0])
        parts = pipeline.scorer.parts(agreement, size)
        contributions = pipeline.schema.by_field(parts.evidence.tolist(), pair)
        return PairScore(weight, parts.prior + weight - float(own[0]), contributions, parts.alternative)

    def _score(
        self, tx: Transaction, pipeline: Pipeline, numbers: Array, mentions: list[Mention], blocked: Blocked,
        also: Mapping[int, Sequence[int]], earlier: int,
    ) -> Matches:  # fmt: skip
        candidates = blocked.walk.candidates
        left, rank = np.nonzero(candidates >= 0 if numbers[0] == UNSTORED else pipeline.worth_comparing(blocked.walk))
        left, older = with_former_neighbours(tx, mentions[0].type, numbers, left, candidates[left, rank], also)
        # One mention's candidates are distinct already.
        others, right = np.unique(older, return_inverse=True) if len(numbers) > 1 else (older, np.arange(len(older)))
        profiles = blocked.profiles.joined(tx[PROFILES].required_spans(others))
        agreement = pipeline.compare(
            profiles, left, right + len(numbers), lambda: mentions + tx[MENTIONS].require(others.tolist())
        )
        weights = self._last_word(
            pipeline.scorer.weights(agreement, earlier + left),
            lambda: ([mentions[at] for at in left], tx[MENTIONS].require(older.tolist())),
        )
        capped = np.count_nonzero(blocked.walk.holders > KEPT)
        covered = coverage(crowding(blocked.walk), candidates.shape[1], left, weights)
        return Matches(numbers[left], older, weights, covered, int(capped))


def _block(
    tx: Transaction, pipeline: Pipeline, numbers: Array, mentions: list[Mention], search: bool
) -> tuple[Keyed, Blocked]:
    keyed = pipeline.key(mentions)
    return keyed, pipeline.block(keyed, numbers, tx[LISTS].spans(keyed.keys), indexed(tx, mentions[0].type), search)


def _index(tx: Transaction, pipeline: Pipeline, numbers: Array, mentions: list[Mention], search: bool) -> Blocked:
    keyed, blocked = _block(tx, pipeline, numbers, mentions, search)
    tx[LISTS].put_spans(keyed.keys, blocked.walk.lists)
    tx[PROFILES].put_spans(numbers, blocked.profiles.with_keys(keyed.hashes))
    tx[SIZES].put(mentions[0].type, indexed(tx, mentions[0].type) + len(mentions))
    if common := pipeline.turned_common(keyed, blocked):
        tx[TURNED_COMMON].put_many(common.items())
    return blocked
