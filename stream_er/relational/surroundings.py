"""Reads what surrounds mentions: their neighbours, their namesakes, and how ambiguous their names are."""

import math
from collections.abc import Iterable, Sequence

from stream_er.config.relational import RelationalConfig
from stream_er.relational.comparing import Comparer
from stream_er.relational.frequencies import ALL_MENTIONS, ALL_NAMES, namesakes
from stream_er.relational.similarity import conflict, trust
from stream_er.relational.tables import BEARERS, CIRCLES, COUNTS, PROFILES, SIGNATURES, SIMILAR, Profile, Signature
from stream_er.store.mentions import NUMBERS
from stream_er.store.transaction import Transaction

_LEAST_POPULATION = 100


class Surroundings:
    """For one batch or one view: it remembers what it has worked out."""

    def __init__(self, tx: Transaction, config: RelationalConfig) -> None:
        self.tx = tx
        self.config = config
        self.profiles = tx[PROFILES]
        self.comparer = Comparer(tx, config)
        self._neighbours: dict[int, list[int]] = {}
        self._namesakes: dict[int, float] = {}
        self._likeness: dict[int, list[tuple[int, tuple[float, float, float]]]] = {}
        self._named: dict[int, list[tuple[float, int]]] = {}
        self._surprises: dict[int, float] = {}

    def neighbours(self, numbers: Sequence[int]) -> list[list[int]]:
        """For each mention: the rest of its group, what it refers to, and what refers to it."""
        known = self._neighbours
        if missing := [number for number in numbers if number not in known]:
            profiles = self.profiles.require(missing)
            self.tx[CIRCLES].get_many([key for profile in profiles for key in (profile.group, profile.identity)])
            for number, profile in zip(missing, profiles, strict=True):
                known[number] = [other for other in self.around(profile) if other != number]
        return [known[number] for number in numbers]

    def around(self, profile: Profile) -> list[int]:
        """As `neighbours`, for a mention that may have gone. One that is stored is in its own group."""
        hub = self.config.hub
        group, referrers = self.tx[CIRCLES].get_many((profile.group, profile.identity))
        found = list(group.numbers) if group and group.count <= hub else []
        if referrers:
            found += referrers.numbers[-hub:]
        if profile.refs:
            found += filter(None, self.tx[NUMBERS].get_many(profile.refs[:hub]))
        return list(dict.fromkeys(found)) if referrers or profile.refs else found

    def signatures(self, numbers: Sequence[int]) -> list[int]:
        return [profile.signature for profile in self.profiles.require(numbers)]

    def similar(self, signature: int) -> dict[int, float]:
        return self.tx[SIMILAR].get(signature) or {}

    def bearers(self, signature: int) -> tuple[int, ...]:
        """Oldest first."""
        posting = self.tx[BEARERS].get(signature)
        return posting.numbers if posting else ()

    def is_person(self, signature: int) -> bool:
        return self.tx[SIGNATURES][signature].kind == "person"

    def namesakes(self, signature: int) -> float:
        """How many other entities are expected to have this signature's name."""
        if signature not in self._namesakes:
            self._namesakes[signature] = namesakes(self.tx, self.tx[SIGNATURES][signature], self.config.namesakes)
        return self._namesakes[signature]

    def log_odds(self, left: int, right: int, evidence: float) -> float:
        """That two signatures are one entity, by attributes alone. The vaguer name decides."""
        return evidence - math.log(max(self.namesakes(left), self.namesakes(right)))

    def likeness(self, signature: int) -> list[tuple[int, tuple[float, float, float]]]:
        """Its similar signatures, each with what a pair of their mentions adds to the matrices of `Similarity`."""
        if signature not in self._likeness:
            person, found = self.is_person(signature), []
            for other, evidence in self.similar(signature).items():
                if self.tx[SIGNATURES].get(other):
                    similarity = trust(self.log_odds(signature, other, evidence)) - conflict(evidence, person)
                    found.append((other, (1.0, similarity, person * math.exp(-max(0.0, evidence)))))
            self._likeness[signature] = found
        return self._likeness[signature]

    def named_neighbours(self, number: int) -> list[tuple[float, int]]:
        """The names of a mention's neighbours, each after its surprise, the most surprising first."""
        if number not in self._named:
            profiles = self.profiles.require(self.neighbours([number])[0])
            found = {profile.name: self._surprise(profile.signature) for profile in profiles if profile.name}
            self._named[number] = sorted(zip(found.values(), found, strict=True), reverse=True)
        return self._named[number]

    def _surprise(self, signature: int) -> float:
        """Minus the log of the chance that a stranger's neighbour has this name."""
        if signature not in self._surprises:
            if self.is_person(signature):
                expected, population = self.namesakes(signature), self.tx[COUNTS].get(ALL_NAMES)
            else:
                expected, population = self.tx[BEARERS][signature].count, self.tx[COUNTS].get(ALL_MENTIONS)
            self._surprises[signature] = math.log(max(population or 0, _LEAST_POPULATION) / expected)
        return self._surprises[signature]

    def contradict(self, ours: Iterable[int], theirs: Iterable[int]) -> bool:
        """Whether the fullest signatures of two clusters cannot be one entity's, though an abbreviation suits both."""
        signatures = self.tx[SIGNATURES]
        left, right = (max(set(side), key=lambda key: (_fullness(signatures[key]), key)) for side in (ours, theirs))
        return right not in self.similar(left) and self.comparer.contradict(signatures[left], signatures[right])


def _fullness(signature: Signature) -> tuple[int, int]:
    return sum(map(len, signature.name)), len(signature.values)
