"""The pairs of one type of mention that could be asked about, and the choice of the next."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from msgspec.structs import replace
from scipy import sparse

from stream_er.config.matching import MatchingConfig
from stream_er.learning.sample import Pairs, Sample
from stream_er.learning.supervised.correction import Corrections
from stream_er.learning.supervised.merges import merges_of
from stream_er.learning.supervised.posterior import Examples, Posterior, fit_posterior
from stream_er.matching.comparing.agreement import Agreement
from stream_er.matching.comparing.profile_rows import Array
from stream_er.matching.extensions import LastWord
from stream_er.matching.priors import MAX_WEIGHT
from stream_er.matching.trained_model import TypeModel
from stream_er.model import Mention, MentionId

Ids: TypeAlias = tuple[MentionId, MentionId]
"""In sorted order."""

_MERGES = 12_000
_USUAL_ERROR = 4.0
"""About how far, in log-odds, a merge's weight may be off. It chooses which merges are kept."""
_AT_STAKE, _LEAST_SURE, _WEIGHTIEST = 1_000, 300, 100
_ONE_SIDED = 6
"""Once either answer leads by so many, the other side of the threshold gets its turn."""
_FOCUS = 1.5
"""How strongly a question whose answer is open is preferred."""


class Choice(NamedTuple):
    worth: float
    ids: Ids
    weight: float


class Pool:
    def __init__(self, mentions: Sequence[Mention], config: MatchingConfig, model: TypeModel, growth: float) -> None:
        """The mentions are part of a store that is `growth` times as large."""
        self._model, self._last_word, self._size = model, LastWord(config), len(mentions) * growth
        self._pairs = pairs = Pairs(Sample(mentions, config, model), model)
        self._sizes, self._corrections = pairs.left * growth, Corrections(pairs.sample, model)
        weights = self._weigh(model, pairs.agreement, self._sizes, mentions, pairs.left, pairs.right)
        merges = merges_of(pairs, weights)
        stakes = merges.sizes.prod(axis=1)
        kept = np.argsort((merges.weights / _USUAL_ERROR) ** 2 / 2 - np.log(stakes), kind="stable")[:_MERGES]
        self._features = self._corrections.features(pairs.agreement, self._sizes, merges.edges[kept])
        self._offsets, self._stakes = merges.weights[kept], stakes[kept]
        typical = [merges.typical(merge, weights) for merge in kept.tolist()]
        ends = zip(pairs.left[typical].tolist(), pairs.right[typical].tolist(), strict=True)
        self._ids = [in_order(mentions[left].id, mentions[right].id) for left, right in ends]
        self._places = {ids: place for place, ids in enumerate(self._ids)}
        self.mentions = {mention.id: mention for mention in mentions}

    def learn(self, answers: Mapping[Ids, tuple[Mention, Mention, bool]]) -> Posterior:
        """An answer to one of the pool's questions speaks of its merge, and any other judgement of its pair."""
        asked = [ids for ids in answers if ids in self._places]
        others = [ids for ids in answers if ids not in self._places]
        places = [self._places[ids] for ids in asked]
        features, offsets = self._features[places], self._offsets[places]
        if others:
            own_features, own_offsets = self._of_pairs([end for ids in others for end in answers[ids][:2]])
            features, offsets = np.vstack((features, own_features)), np.concatenate((offsets, own_offsets))
        signs = np.array([1.0 if answers[ids][2] else -1.0 for ids in (*asked, *others)])
        return fit_posterior(Examples(features, offsets, signs, np.ones(len(signs))))

    def choose(self, posterior: Posterior, closed: Collection[Ids], lead: int) -> Choice | None:
        """Of the merges whose outcome is open, the one that says most about others, by the pairs that they decide.

        `lead` is how many more of the answers were "same" than "different".
        """
        is_open = np.ones(len(self._ids), bool)
        is_open[[self._places[ids] for ids in closed if ids in self._places]] = False
        if not is_open.any():
            return None
        weights, variance = self._offsets + self._features @ posterior.mean, posterior.variance(self._features)
        if abs(lead) >= _ONE_SIDED and (other_side := is_open & (weights * lead < 0)).any():
            is_open = other_side
        sureness = weights**2 / variance
        at_stake = np.log(self._stakes) - (weights**2 / (variance + 1) + np.log1p(variance)) / 2
        others = np.argsort(-at_stake, kind="stable")[:_AT_STAKE]
        least_sure = np.argsort(np.where(is_open, sureness, np.inf), kind="stable")[:_LEAST_SURE]
        candidates = np.union1d(least_sure, others[:_WEIGHTIEST])
        candidates = candidates[is_open[candidates]]
        shared = posterior.covariance(self._features[candidates], self._features[others]) ** 2
        told = np.log(shared @ np.exp(at_stake[others] - at_stake.max()) / variance[candidates]) + at_stake.max()
        worth = told - _FOCUS * sureness[candidates]
        best = candidates[worth.argmax()]
        return Choice(float(worth.max()), self._ids[best], float(np.clip(weights[best], -MAX_WEIGHT, MAX_WEIGHT)))

    def model(self, posterior: Posterior) -> TypeModel:
        if not len(posterior.explained):
            return self._model
        # One or two answers may be slips, so a move that they alone suggest is made only in part.
        moves = posterior.mean * -np.expm1(-posterior.mean @ posterior.mean)
        return replace(self._corrections.model(moves), before_answers=self._model.calibration())

    def entities(self, model: TypeModel, answers: Mapping[Ids, tuple[Mention, Mention, bool]]) -> Array:
        """Of the mentions in their order, much as the engine would find them."""
        pairs, places = self._pairs, {mention: place for place, mention in enumerate(self.mentions)}
        weights = self._weigh(model, pairs.agreement, self._sizes, pairs.sample.mentions, pairs.left, pairs.right)
        weights = np.clip(weights, -MAX_WEIGHT, MAX_WEIGHT)
        for ids, (_, _, same) in answers.items():
            if all(end in places for end in ids):
                older, newer = sorted(places[end] for end in ids)
                own = slice(*np.searchsorted(pairs.left, (newer, newer + 1)))
                weights[own][pairs.right[own] == older] = MAX_WEIGHT * len(places) * (1 if same else -1)
        return pairs.cluster(weights)

    def _of_pairs(self, ends: list[Mention]) -> tuple[Array, Array]:
        """`ends` holds the two mentions of each pair side by side."""
        pipeline, left = self._pairs.sample.pipeline(self._model), np.arange(0, len(ends), 2)
        profiles = pipeline.profile(pipeline.schema.encode(ends), len(ends)).profiles
        agreement, sizes = pipeline.compare(profiles, left, left + 1, lambda: ends), np.full(len(left), self._size)
        features = self._corrections.features(agreement, sizes, sparse.identity(len(left), format="csr"))
        return features, self._weigh(self._model, agreement, sizes, ends, left, left + 1)

    def _weigh(
        self, model: TypeModel, agreement: Agreement, sizes: Array, mentions: Sequence[Mention], *ends: Array
    ) -> Array:
        def records() -> tuple[list[Mention], list[Mention]]:
            return [mentions[at] for at in ends[0].tolist()], [mentions[at] for at in ends[1].tolist()]

        return self._last_word(self._pairs.sample.scorer(model).uncapped(agreement, sizes), records)


def in_order(one: MentionId, other: MentionId) -> Ids:
    return (one, other) if one < other else (other, one)
