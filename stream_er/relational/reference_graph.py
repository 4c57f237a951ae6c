"""The reference graph of Bhattacharya and Getoor: each mention's neighbours and namesakes, and its name's ambiguity."""

import math
from collections.abc import Sequence, Set
from functools import cached_property

from stream_er.relational.signatures.attribute_similarity import (
    CONTRADICTION,
    SAME_NAME,
    Comparer,
    confidence,
    conflict,
)
from stream_er.relational.signatures.encoder import Encoder
from stream_er.relational.signatures.frequencies import (
    ALL_MENTIONS,
    ALL_NAMES,
    name_collisions,
    namesakes,
    with_given_name,
)
from stream_er.relational.signatures.index_tables import (
    COUNTS,
    HYPEREDGES,
    PROFILES,
    SIGNATURE_MENTIONS,
    SIGNATURES,
    SIMILAR,
    Profile,
)
from stream_er.store.tables.mentions import NUMBERS
from stream_er.store.transaction import Transaction

_LEAST_POPULATION = 100
"""A smaller store is taken for the start of one this large."""
_MAX_REFERRED = 4
"""How many of the things that a person refers to add their words to its context."""
_COMMON_NAME = 0.1
"""With this many namesakes expected, a name is one in its own right."""
_FADING = 1.5
"""How fast a pair loses its weight with evidence against it, or one misspelt member would hold its cluster back."""


class ReferenceGraph:
    """For one batch or one view: it remembers what it has worked out."""

    def __init__(self, tx: Transaction, encoder: Encoder) -> None:
        self.tx = tx
        self.encoder = encoder
        self.config = encoder.config.relational
        self.profiles = tx[PROFILES]
        self._signatures, self._mentions = tx[SIGNATURES], tx[SIGNATURE_MENTIONS]
        self._hyperedges, self._counts = tx[HYPEREDGES], tx[COUNTS]
        self._contradictions: dict[tuple[int, int], bool] = {}
        self._neighbours: dict[int, list[int]] = {}
        self._namesakes: dict[int, float] = {}
        self._collision_counts: dict[int, float] = {}
        self._similar: dict[int, dict[int, float]] = {}
        self._pair_terms: dict[int, list[tuple[int, tuple[float, float, float]]]] = {}

    def neighbours(self, numbers: Sequence[int]) -> list[list[int]]:
        """For each mention: the rest of its group, what it refers to, and what refers to it."""
        known = self._neighbours
        if missing := [number for number in numbers if number not in known]:
            profiles, hub = self.profiles.require(missing), self.config.hub
            groups = self._hyperedges.get_many([profile.group for profile in profiles])
            referrers = self._hyperedges.get_many([profile.identity for profile in profiles])
            for number, profile, group, referring in zip(missing, profiles, groups, referrers, strict=True):
                if referring or profile.refs:
                    known[number] = [other for other in self.neighbours_of(profile) if other != number]
                else:
                    known[number] = [n for n in group.numbers if n != number] if group and group.count <= hub else []
        return [known[number] for number in numbers]

    def neighbours_of(self, profile: Profile) -> list[int]:
        """As `neighbours`, for a mention that may have gone. One that is stored is in its own group."""
        hub = self.config.hub
        group, referrers = self._hyperedges.get_many((profile.group, profile.identity))
        found = list(group.numbers) if group and group.count <= hub else []
        found += referrers.numbers[-hub:] if referrers else ()
        found += filter(None, self.tx[NUMBERS].get_many(profile.refs[:hub]))
        return list(dict.fromkeys(found))

    def contexts(self, numbers: Sequence[int]) -> list[bytes]:
        """Each mention's words. A person also has those of the things it refers to, such as a paper's title."""
        profiles = self.profiles.require(numbers)
        return [self._with_referred(profile) if profile.refs else profile.words for profile in profiles]

    def _with_referred(self, profile: Profile) -> bytes:
        if profile.name_words:
            return profile.words
        referred = self.profiles.require([n for n in self.tx[NUMBERS].get_many(profile.refs[:_MAX_REFERRED]) if n])
        return profile.words + b"".join([other.name_words + other.words for other in referred if other.name_words])

    def signatures(self, numbers: Sequence[int]) -> list[int]:
        return [profile.signature for profile in self.profiles.require(numbers)]

    def similar(self, signature: int) -> dict[int, float]:
        """With the evidence. Two common names are not taken for misspellings of each other (Zhang and Zheng)."""
        if signature not in self._similar:
            stored = self.tx[SIMILAR].get(signature) or {}
            self._similar[signature] = (
                stored
                if stored.keys() <= {signature}
                else {
                    other: evidence
                    for (other, evidence), held in zip(
                        stored.items(), self._signatures.get_many(list(stored)), strict=True
                    )
                    if held and (evidence >= SAME_NAME or not self._both_common(signature, other))
                }
            )
        return self._similar[signature]

    def _both_common(self, left: int, right: int) -> bool:
        common = min(self._collisions(left), self._collisions(right)) > _COMMON_NAME
        return common and self._signatures[left].name != self._signatures[right].name

    def _collisions(self, signature: int) -> float:
        if signature not in self._collision_counts:
            self._collision_counts[signature] = name_collisions(self.tx, self._signatures[signature])
        return self._collision_counts[signature]

    def mentions_with(self, signature: int) -> tuple[int, ...]:
        """Oldest first."""
        posting = self._mentions.get(signature)
        return posting.numbers if posting else ()

    def is_person(self, signature: int) -> bool:
        return self._signatures[signature].kind == "person"

    def namesakes(self, signature: int) -> float:
        """How many other entities are expected to have this signature's name."""
        if signature not in self._namesakes:
            held, least = self._signatures[signature], self.config.namesakes
            self._namesakes[signature] = namesakes(self.tx, held, least, self._collisions(signature))
        return self._namesakes[signature]

    def log_odds(self, left: int, right: int, evidence: float) -> float:
        """That two signatures are one entity, by attributes alone. The vaguer name decides."""
        return evidence - math.log(max(self.namesakes(left), self.namesakes(right)))

    def pair_terms(self, signature: int) -> list[tuple[int, tuple[float, float, float]]]:
        """Its similar signatures, each with what a pair of their mentions adds to `ClusterSimilarity`."""
        if signature not in self._pair_terms:
            person, found = self.is_person(signature), []
            for other, evidence in self.similar(signature).items():
                similarity = confidence(self.log_odds(signature, other, evidence)) - conflict(evidence, person)
                weight = math.exp(_FADING * min(0.0, evidence))
                found.append((other, (weight, weight * similarity, weight * person * math.exp(-max(0.0, evidence)))))
            self._pair_terms[signature] = found
        return self._pair_terms[signature]

    @cached_property
    def _population(self) -> list[int]:
        return [max(count or 0, _LEAST_POPULATION) for count in self._counts.get_many((ALL_NAMES, ALL_MENTIONS))]

    def surprisal(self, signature: int, beside: int, share: float) -> float:
        """Minus the log of the chance that another person named as `beside` has a neighbour with this name.

        `share` is the part of the mentions of `beside` that have such a neighbour.
        """
        held, own = self._signatures[signature], self._signatures[beside]
        names, mentions = self._population
        seen = self._mentions[signature].count
        if held.kind != "person":
            return math.log(mentions / seen)
        relatives = own.kind == "person" and held.name[:1] == own.name[:1]  # who differ only in their given names
        others = with_given_name(self.tx, held) if relatives else self.namesakes(signature)
        # However rare the name, somebody else may know this very person: the likelier, the more it is seen elsewhere.
        elsewhere = max(0.0, seen - share * self._mentions[beside].count)
        return -math.log(others / names + elsewhere / mentions)

    def contradict(self, ours: Set[int], theirs: Set[int]) -> bool:
        """Whether the usual full signatures of two clusters cannot be one entity's, though an initial suits both."""
        if ours == theirs:
            return False
        left, right = (max(side, key=self._completeness) for side in (ours, theirs))
        if left == right or right in self.similar(left):
            return False
        if (left, right) not in self._contradictions:
            pair = self._signatures.require((left, right))
            [evidence] = Comparer(self.tx, self.encoder).evidence(pair, [0], [1])
            named = all(signature.name for signature in pair)
            self._contradictions[left, right] = named and evidence <= CONTRADICTION[pair[0].kind]
        return self._contradictions[left, right]

    def _completeness(self, key: int) -> tuple[int, ...]:
        signature = self._signatures[key]
        given = signature.name[1:] if signature.kind == "person" else ()
        in_full = bool(given) and len(given[0]) > 1
        return in_full, min(len(given), 2), len(signature.keys), self._mentions[key].count, key
