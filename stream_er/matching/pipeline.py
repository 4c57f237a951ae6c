"""The stages for mentions of one type, free of storage, so that streaming and training run the same code."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from stream_er.config.matching import MatchingConfig
from stream_er.matching.blocking.keys import choose_keys
from stream_er.matching.blocking.postings import Walk, walk_lists
from stream_er.matching.blocking.rules import BlockingRules, stable_hash
from stream_er.matching.comparing.agreement import Agreement, compare_pairs
from stream_er.matching.comparing.items import nickname_keys
from stream_er.matching.comparing.own import OwnComparisons
from stream_er.matching.comparing.profile_rows import Array, Profiles
from stream_er.matching.comparing.profiles import Built, build_profiles
from stream_er.matching.schema import Schema
from stream_er.matching.scoring.common_values import discount_common
from stream_er.matching.scoring.scorer import Scorer
from stream_er.matching.trained_model import TypeModel
from stream_er.model import Mention
from stream_er.store.spans import Spans

ALWAYS_COMPARED = 3
_THINNING = 1.5  # above 1, so that the coverage of an entity's members has a bounded sum however many they are


class Keyed(NamedTuple):
    built: Built
    hashes: Array
    """A line of keys for each mention, filled up with 0."""
    keys: Array
    """Every blocking key of the mentions, once."""
    places: Array
    """Each mention's keys as places in `keys`, or -1."""
    rows: Array
    """The row that each of those stands for, or -1."""
    ruled: int
    """How many of a mention's keys are for the user's rules. They come first."""


class Blocked(NamedTuple):
    profiles: Profiles
    walk: Walk
    turned_common: Array
    """For each mention and key."""


class Pipeline:
    def __init__(
        self, config: MatchingConfig, mention_type: str, model: TypeModel, schema: Schema | None = None
    ) -> None:
        fields = {name: field.config for name, field in model.fields}
        self.schema = schema or Schema(fields, config.placeholders, config.sources)
        self.scorer = Scorer(self.schema, model, bool(config.duplicate_free))
        self._config = config
        self._own = OwnComparisons(self.schema)
        self._rules = BlockingRules(config.blocking, self.schema)
        self._vocabulary = model.vocabulary
        self._counts = model.vocabulary.counts(self.schema.slot_names)
        self._nicknames = nickname_keys() if "given_name" in self.schema.slot_names else np.zeros(0, np.int64)
        self._salt = stable_hash(mention_type)

    def profile(self, encoded: bytes, count: int) -> Built:
        """Of mentions that `schema.encode` has read."""
        return build_profiles(encoded, count, self.schema.table, self._counts)

    def key(self, mentions: Sequence[Mention], encoded: bytes | None = None) -> Keyed:
        """Builds the profiles and chooses the keys. A caller that has `schema.encode(mentions)` may pass it."""
        built = self.profile(encoded or self.schema.encode(mentions), len(mentions))
        hashes, rows = choose_keys(built, self.schema.table, self._vocabulary.entities, self._salt, self._config.keys)
        by_rule = self._rules.keys(mentions)
        if by_rule.size:
            hashes, rows = np.hstack((by_rule, hashes)), np.hstack((np.full(by_rule.shape, -1), rows))
        return Keyed(built, hashes, *distinct_keys(hashes), rows, by_rule.shape[1])

    def block(self, keyed: Keyed, numbers: Array, lists: Spans, earlier: int, search: bool = True) -> Blocked:
        """Takes the mentions in turn through the lists of their keys, which `earlier` mentions have made."""
        profiles, wanted = keyed.built.profiles, self._config.candidates * search
        walk = walk_lists(lists, keyed.places, numbers, profiles.signatures(), keyed.ruled, wanted)
        common = discount_common(keyed.built, keyed.rows, walk, earlier, float(self._vocabulary.mentions))
        return Blocked(profiles, walk, common)

    def turned_common(self, keyed: Keyed, blocked: Blocked) -> dict[int, str]:
        """The keys of the values that were discounted, with the name of their column."""
        if not (common := blocked.turned_common).any():
            return {}
        columns = [field.columns[0] for field in self.schema.fields.values()]
        slots = blocked.profiles.rows["slot"][keyed.rows[common]]
        names = [columns[self.schema.slots[slot].fields[0]] for slot in slots]
        return dict(zip(keyed.hashes[common].tolist(), names, strict=True))

    def worth_comparing(self, walk: Walk) -> Array:
        """Which of the walk's candidates."""
        worth = walk.votes >= self.scorer.model.least_vote
        worth[:, :ALWAYS_COMPARED] = walk.candidates[:, :ALWAYS_COMPARED] >= 0
        return np.asarray(worth)

    def compare(
        self, profiles: Profiles, left: Array, right: Array, mentions: Callable[[], Sequence[Mention]]
    ) -> Agreement:
        """`mentions` gives the records behind the profiles, if the user's comparisons need them."""
        found = compare_pairs(profiles, left, right, self.schema.table, len(self.schema.comparisons), self._nicknames)
        self._own.apply(found, left, right, mentions)
        return found


def distinct_keys(hashes: Array) -> tuple[Array, Array]:
    """Every key of the lines once, and each line's keys as places among those, or -1."""
    used, places = hashes != 0, np.full(hashes.shape, -1)
    if len(hashes) == 1:  # its keys differ already, and a lone mention should not wait for a sort
        keys = hashes[used]
        places[used] = np.arange(len(keys))
    else:
        keys, places[used] = np.unique(hashes[used], return_inverse=True)
    return keys, places


def crowding(walk: Walk) -> Array:
    """For each arrival, the most holders that any of its keys had."""
    return np.asarray(walk.holders.max(axis=1, initial=0))


def coverage(crowds: Array, wanted: int, arrivals: Array, weights: Array) -> Array:
    """Below 1 for a mention whose candidates were half matches or more, while its keys had many more holders."""
    saturated = 2 * np.bincount(arrivals[weights > 0], minlength=len(crowds)) >= wanted
    return np.where(saturated, (wanted / np.maximum(crowds, wanted)) ** _THINNING, 1.0)
