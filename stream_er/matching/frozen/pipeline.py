"""The stages for mentions of one type, free of storage, so that streaming and training run the same code."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from stream_er.config.matching import MatchingConfig
from stream_er.matching.blocking.postings import Walk, walk_lists
from stream_er.matching.blocking.rules import BlockingRules, stable_hash
from stream_er.matching.frozen.features import Comparer
from stream_er.matching.frozen.keys import choose_keys
from stream_er.matching.frozen.model import TypeModel
from stream_er.matching.frozen.profiles import Built, build_profiles
from stream_er.matching.frozen.rows import Array, Profiles
from stream_er.matching.frozen.schema import Schema
from stream_er.matching.frozen.scoring import Scorer
from stream_er.matching.frozen.sharing import discount_common
from stream_er.model import Mention
from stream_er.store.spans import Spans

ALWAYS_COMPARED = 3
STRONG_VOTE = 14.0
_THINNING = 1.5  # above 1, so that the coverage of an entity's members has a bounded sum however many they are


class Keyed(NamedTuple):
    built: Built
    keys: Array
    """Every blocking key of the mentions, once."""
    slots: Array
    """Each mention's keys as places in `keys`, or -1."""
    rows: Array
    """The row that each of those stands for, or -1."""
    ruled: int
    """How many of a mention's slots are for the user's rules. They come first."""


class Blocked(NamedTuple):
    profiles: Profiles
    walk: Walk
    turned_common: Array
    """For each mention and key."""


class Pipeline:
    def __init__(self, config: MatchingConfig, mention_type: str, model: TypeModel) -> None:
        self.schema = Schema({name: field.config for name, field in model.fields}, config.placeholders)
        self.comparer = Comparer(self.schema)
        self.scorer = Scorer(self.schema, model)
        self._config = config
        self._rules = BlockingRules(config.blocking, self.schema)
        self._counts = model.vocabulary.counts()
        self._salt = stable_hash(mention_type)

    def key(self, mentions: Sequence[Mention], encoded: bytes | None = None) -> Keyed:
        """Builds the profiles and chooses the keys. A caller that has `schema.encode(mentions)` may pass it."""
        kinds = self.schema.kinds
        built = build_profiles(encoded or self.schema.encode(mentions), len(mentions), kinds, self._counts)
        hashes, rows = choose_keys(built, kinds, self._counts.all_entities, self._salt, self._config.keys)
        by_rule = self._rules.keys(mentions)
        if by_rule.size:
            hashes, rows = np.hstack((by_rule, hashes)), np.hstack((np.full(by_rule.shape, -1), rows))
        used = hashes != 0
        slots = np.full(hashes.shape, -1)
        if len(mentions) == 1:  # its keys differ already, and a lone mention should not wait for a sort
            keys = hashes[used]
            slots[used] = np.arange(len(keys))
        else:
            keys, slots[used] = np.unique(hashes[used], return_inverse=True)
        return Keyed(built, keys, slots, rows, by_rule.shape[1])

    def block(self, keyed: Keyed, numbers: Array, lists: Spans, earlier: int, search: bool = True) -> Blocked:
        """Takes the mentions in turn through the lists of their keys, which `earlier` mentions have made."""
        rows, starts = profiles = keyed.built.profiles
        signatures = rows.view(np.int64)[2 * starts[:-1]]
        walk = walk_lists(lists, keyed.slots, numbers, signatures, keyed.ruled, self._config.candidates * search)
        common = discount_common(keyed.built, keyed.rows, walk, self.schema.kinds, earlier, self._counts.all_mentions)
        return Blocked(profiles, walk, common)

    def worth_comparing(self, walk: Walk) -> Array:
        """Which of the walk's candidates."""
        model, votes = self.scorer.model, walk.votes
        worth = votes >= model.least_vote
        if model.least_share:
            worth &= votes >= np.minimum(model.least_share * votes[:, :1], STRONG_VOTE)
        worth[:, :ALWAYS_COMPARED] = walk.candidates[:, :ALWAYS_COMPARED] >= 0
        return np.asarray(worth)

    def weigh(self, profiles: Profiles, left: Array, right: Array, mentions: Callable[[], Sequence[Mention]]) -> Array:
        return self.scorer.weights(self.comparer.measure(profiles, left, right, mentions))


def coverage(walk: Walk, arrivals: Array, weights: Array) -> Array:
    """Below 1 for a mention whose candidates were half matches or more, while its keys had many more holders."""
    count, wanted = walk.candidates.shape
    saturated = 2 * np.bincount(arrivals[weights > 0], minlength=count) >= wanted
    return np.where(saturated, (wanted / walk.holders.max(axis=1, initial=wanted)) ** _THINNING, 1.0)
