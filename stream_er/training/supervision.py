"""What the user's labels say about the pairs of a sample, and how they are weighed against the model's guesses."""

from collections.abc import Sequence

import numpy as np

from stream_er.formats.labels import Labels
from stream_er.matching.rows import Array
from stream_er.model import Mention, MentionId
from stream_er.training.sample import Pairs

_ENOUGH = 150  # labelled pairs of each kind, with which nothing else is needed
_MOST_SAY = 20.0


def labelled_ids(labels: Labels | None) -> set[MentionId]:
    return {*labels.entities, *(end for pair in labels.pairs for end in pair[:2])} if labels else set()


class Supervision:
    def __init__(self, labels: Labels | None, mentions: Sequence[Mention]) -> None:
        entities, pairs = labels or ({}, [])
        numbers: dict[str | None, int] = {None: -1}
        self._entities = np.array([numbers.setdefault(entities.get(m.id), len(numbers) - 1) for m in mentions])
        places = {mention.id: place for place, mention in enumerate(mentions)}
        verdicts = {
            (max(places[left], places[right]), min(places[left], places[right])): same
            for left, right, same in pairs
            if left in places and right in places and left != right
        }
        self.pairs = np.array(list(verdicts), np.int64).reshape(-1, 2)
        """The labelled pairs, which must be compared whether or not blocking finds them."""
        self._verdicts = np.array(list(verdicts.values()), bool)

    def known(self, pairs: Pairs) -> tuple[Array, Array]:
        """For each pair, whether the labels cover it, and if so whether it is a match."""
        known = (self._entities[pairs.left] >= 0) & (self._entities[pairs.right] >= 0)
        same = known & pairs.together(self._entities)
        if len(self.pairs):
            count = len(self._entities)
            places = np.searchsorted(pairs.left * count + pairs.right, self.pairs @ (count, 1))
            known[places], same[places] = True, self._verdicts
        return known & pairs.allowed, same

    def reliance(self, pairs: Pairs) -> float:
        """How far the model's own guesses are still needed: 1 with no labels, and 0 with enough of both kinds."""
        known, same = self.known(pairs)
        return max(1 - int(min(np.sum(known & same), np.sum(known & ~same))) / _ENOUGH, 0.0) ** 2

    def examples(self, pairs: Pairs, guessed: Array, usable: Array) -> tuple[Array, Array]:
        """Each pair's label and how many times it counts."""
        known, same = self.known(pairs)
        matches, others = np.count_nonzero(known & same), np.count_nonzero(known & ~same)
        counts = usable * self.reliance(pairs)
        if known.any():
            # Labels for a tenth of the entities cover a tenth of the matches, and only a hundredth of the others.
            odds = (np.count_nonzero(usable[guessed]) + 1) / (np.count_nonzero(usable[~guessed]) + 1)
            balance = np.clip((matches + 1) / (others + 1) / odds / 2, 1, _MOST_SAY)
            say = np.clip(counts.sum() / known.sum(), 1, _MOST_SAY)
            counts[known] = np.maximum(say, np.where(same[known], 1, balance))
        return np.where(known, same, guessed), counts
