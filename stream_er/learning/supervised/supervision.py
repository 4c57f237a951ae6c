"""What the user's labels say about the pairs of a sample."""

from collections.abc import Sequence

import numpy as np

from stream_er.formats.files.labels import Labels
from stream_er.learning.sample import Pairs
from stream_er.matching.comparing.profile_rows import Array
from stream_er.model import Mention, MentionId

_SAY, _FEWEST = 0.5, 0.05
"""The pairs that are no match get half of their due, as clustering does best a little above the true odds."""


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
        places = self.places(pairs)
        known[places], same[places] = True, self._verdicts
        return known & pairs.allowed, same

    def places(self, pairs: Pairs) -> Array:
        """Of the labelled pairs among the compared ones."""
        count = len(self._entities)
        return np.searchsorted(pairs.left * count + pairs.right, self.pairs @ (count, 1))

    def examples(self, pairs: Pairs) -> tuple[Array, Array]:
        """Each pair's label, and how many times it counts."""
        known, same = self.known(pairs)
        labelled = self._entities >= 0
        # Labels for a tenth of the entities cover a tenth of the matches, and only a hundredth of the others.
        by_entity = labelled[pairs.left] & labelled[pairs.right] & ~same
        return same, known * np.where(by_entity, _SAY / np.clip(labelled.mean(), _FEWEST, _SAY), 1.0)
