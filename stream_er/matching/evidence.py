"""The matcher's evidence in the form that the relational solvers take it.

They count for themselves how many entities share a name. So a name's evidence is given relative to that of an equal
name, and that of any other field is given against strangers, with no prior odds in either.
"""

from collections.abc import Callable, Mapping, Sequence
from math import log
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from stream_er.config.matching import FieldConfig, MatchingConfig
from stream_er.matching.comparing.agreement import Agreement
from stream_er.matching.comparing.profile_rows import EIGHTHS, WORD, Array, Profiles
from stream_er.matching.comparing.profiles import END_OF_MENTION, encode
from stream_er.matching.pipeline import Pipeline
from stream_er.matching.priors import ABSENT, CLOSE, DIFFERENT, DOUBLED, EQUAL, FAINT, HALF, KINDS, LONGER_NAME
from stream_er.matching.schema import Schema
from stream_er.matching.trained_model import ComparisonModel, untrained
from stream_er.model import Mention
from stream_er.values.value_readers import Value

Rarity = Callable[[list[int]], Array]
"""The information in words, given their hashes."""

_OF_A_PERSON = ("given_name", "middle_name", "family_name", "suffix")
_OF_A_TEXT = ("name", "numbers", "addition")
_LEFT_OUT = 0.03
"""The share of a name's information that counts against a spelling without it, so that an equal name ranks first."""
_ONLY_ADDS = 0.4
"""How much of their unlikeness is forgiven two texts if one only adds words to the other, and no number."""
_OTHER_NUMBER = 0.8
"""What is left of their likeness if each has a number that the other lacks."""
_MOST_CELLS = 1 << 21


def _cost(kind: str, level: int) -> float:
    return log(KINDS[kind].same[level] / KINDS[kind].same[EQUAL])


LOOKS_ALIKE = max(_cost("given_name", HALF), _cost("family_name", HALF))
"""The evidence of people's names that only look or sound alike."""
OTHER_NAME = -6.0
"""And of those that plainly differ, if only in an initial, but for a middle name. An attribute can outweigh it."""


class Weighed(NamedTuple):
    """A line for each pair."""

    levels: Array
    evidence: Array
    """For each comparison. Those of a person's name are 0 if the names are equal, and less otherwise."""
    likeness: Array
    """Of two names that are texts, from 0 to 1."""


class Evidence:
    def __init__(self, config: MatchingConfig, fields: Mapping[str, FieldConfig]) -> None:
        self.schema = schema = Schema(fields, config.placeholders)
        # The priors allow for the strangers who have a similar name, and the solvers count those in the store.
        alike = {
            each.name: ComparisonModel(chance=tuple(min(rate, 1.0) for rate in KINDS[each.kind].chance))
            for each in schema.comparisons
            if each.kind in _OF_A_PERSON
        }
        model = replace(untrained(schema.fields), comparisons=alike)
        self._pipeline = Pipeline(replace(config, blocking=()), "", model, schema)
        kinds = np.array([each.kind for each in schema.comparisons])
        self._of_person = np.isin(kinds, _OF_A_PERSON)
        self._decides = self._of_person & (kinds != "middle_name")
        self.of_name = self._of_person | np.isin(kinds, _OF_A_TEXT)
        """Which comparisons are the name's."""
        self._text = next((at for at, each in enumerate(schema.comparisons) if each.kind == "name"), None)
        self._so_far = np.tri(len(kinds) + 1, len(kinds), -1, bool)

    def encode(self, values: Sequence[Sequence[Value]]) -> bytes:
        """A record, from the `schema.values` of each of its fields."""
        fields = [
            b"".join([encode(slots[each.kind], each) for each in own if each.kind in slots])
            for slots, own in zip(self.schema.slots_of, values, strict=True)
        ]
        return b"".join(self.schema.within_bounds(fields))

    def comparisons_of(self, field: int) -> list[int]:
        """Those of its main slot, the main one first."""
        slot = next(iter(self.schema.slots_of[field].values()))
        return [at for at, each in enumerate(self.schema.comparisons) if each.slot == slot]

    def words(self, encoded: Sequence[bytes]) -> list[int]:
        """The hashes by which `weigh` asks for the rarity of these records' words, once for each record."""
        profiles = self._profiles(encoded)
        places, owners = profiles.entries()
        wanted = self._is_word(profiles.rows[places])
        held = set(zip(owners[wanted].tolist(), profiles.rows["hash"][places[wanted]].tolist(), strict=True))
        return [word for _, word in held]

    def weigh(
        self, encoded: Sequence[bytes], left: Array, right: Array, mentions: Callable[[], list[Mention]], rarity: Rarity
    ) -> Weighed:
        """`left` and `right` are places among the records. `mentions` gives those to the user's comparisons."""
        profiles, count, each = self._profiles(encoded), len(left), np.arange(len(encoded))
        if self._text is not None:
            places, _ = profiles.entries()
            places = places[self._is_word(profiles.rows[places])]
            hashes, back = np.unique(profiles.rows["hash"][places], return_inverse=True)
            profiles.rows["rarity"][places] = np.clip(EIGHTHS * rarity(hashes.tolist()), 1, 255)[back]
        found = self._pipeline.compare(profiles, np.concatenate((left, each)), np.concatenate((right, each)), mentions)
        evidence, is_lookalike = self._by_comparison(found)
        levels, evidence, alone = found.levels[:count], evidence[:count], evidence[count:]
        vaguer, gap = np.minimum(alone[left], alone[right]), np.abs(alone[left] - alone[right])
        # A name that has moved to another part is no better than one that is mistyped.
        most = np.select(
            (((levels >= DIFFERENT) | (levels == DOUBLED)) & self._decides, levels == FAINT),
            (OTHER_NAME, _cost("given_name", CLOSE)),
            0.0,
        )
        relative = np.minimum(evidence - vaguer, most) * (levels != ABSENT) - _LEFT_OUT * gap
        # What relatives or neighbours would share does not speak for a match where they are the likelier.
        evidence = np.where(is_lookalike[:count, None], np.minimum(evidence, 0.0), evidence)
        return Weighed(levels, np.where(self._of_person, relative, evidence), self._likeness(levels))

    def _profiles(self, encoded: Sequence[bytes]) -> Profiles:
        return self._pipeline.profile(END_OF_MENTION.join([*encoded, b""]), len(encoded)).profiles

    def _is_word(self, rows: Array) -> Array:
        slot = -1 if self._text is None else self.schema.comparisons[self._text].slot
        return np.asarray((rows["flags"] & WORD != 0) & (rows["slot"] == slot))

    def _by_comparison(self, found: Agreement) -> tuple[Array, Array]:
        """What each adds to the odds of those before it, and whether lookalikes are likelier than a match."""
        steps, width = self._so_far.shape
        evidence, is_lookalike, at_once = [], [], max(1, _MOST_CELLS // self._so_far.size)
        for first in range(0, len(found.levels), at_once):
            levels, information = (part[first : first + at_once, None] for part in found)
            levels = np.where(self._so_far, levels, np.float32(ABSENT)).reshape(-1, width)
            growing = Agreement(levels, (information * self._so_far).reshape(-1, width))
            odds = self._pipeline.scorer.odds(growing, np.zeros(len(levels))).reshape(len(information), steps, -1)
            evidence.append(odds[:, 1:, 0] - odds[:, :-1, 0])
            is_lookalike.append(odds[:, -1, 1:].min(axis=1) < 0)
        return np.concatenate(evidence), np.concatenate(is_lookalike)

    def _likeness(self, levels: Array) -> Array:
        """The cosine of the words that were matched, read back from the levels."""
        if self._text is None:
            return np.zeros(len(levels))
        words, numbers, addition = levels[:, self._text : self._text + len(_OF_A_TEXT)].T.astype(float)
        mixed, kept = (np.clip((DIFFERENT - level) / (DIFFERENT - CLOSE), 0, 1) for level in (words, addition))
        most = mixed / (1 - LONGER_NAME * (1 - kept))
        cosine = most * np.sqrt(kept)
        only_adds_words = np.isclose(most, 1) & (numbers <= EQUAL)
        likeness = cosine + _ONLY_ADDS * (1 - cosine) * only_adds_words
        likeness *= np.where(numbers >= HALF, _OTHER_NUMBER, 1.0)
        return np.asarray(np.where(words == EQUAL, 1.0, likeness * (words != ABSENT)))
