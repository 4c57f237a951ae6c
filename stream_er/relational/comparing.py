"""The evidence of attributes: log-odds that two signatures are one entity, relative to two equal names."""

import math

from rapidfuzz.distance import OSA

from stream_er.config.relational import RelationalConfig
from stream_er.relational import person_names
from stream_er.relational.frequencies import ALL_TEXTS, TEXT_NAMESAKES, rarities
from stream_er.relational.tables import Signature, digest
from stream_er.relational.words import trigram_hashes
from stream_er.store.transaction import Transaction

SURE = 3.6
"""The log-odds at which attributes need no other evidence, under the default α and threshold."""

SAME_NAME = -0.5
"""The evidence down to which two names differ only by abbreviation."""

_CANDIDATE = {"person": -3.4, "text": -6.0}
_CONTRADICTION = {"person": -5.0, "text": -9.0}
_UNLIKE_TEXT = -10.0
_KEY_ATTRIBUTE = 4.0
"""An attribute whose agreement weighs this much finds candidates by itself."""


class Comparer:
    """For one batch: it remembers the trigrams' weights, which the next batch changes."""

    def __init__(self, tx: Transaction, config: RelationalConfig) -> None:
        self._tx = tx
        self._weights = {entry.type: entry.attributes for entry in config.types}
        self._same_at = {entry.type: entry.same_at for entry in config.types}
        self._vectors: dict[tuple[str, ...], dict[int, float]] = {}

    def blocking_keys(self, signature: Signature) -> list[int]:
        name, weights = signature.name, self._weights.get(signature.type, {})
        if signature.kind == "person":
            keys = person_names.blocking_keys(name) if name else []
        else:
            keys = [*name, " ".join(name[:4]), "".join(name)[:6] + "<"] if name else []
        keys += [f"{field}={value}" for field, value in signature.values if weights[field][0] >= _KEY_ATTRIBUTE]
        return [digest("block", signature.type, key) for key in dict.fromkeys(keys)]

    def candidate(self, left: Signature, right: Signature) -> float | None:
        """The evidence, if relations could make up for what it lacks."""
        evidence = self.evidence(left, right)
        return evidence if evidence > _CANDIDATE[left.kind] else None

    def contradict(self, left: Signature, right: Signature) -> bool:
        """Whether no entity should hold both, though a third signature be like each (J., John and Jane)."""
        return bool(left.name and right.name) and self.evidence(left, right) <= _CONTRADICTION[left.kind]

    def evidence(self, left: Signature, right: Signature) -> float:
        names = self.name_evidence(left, right)
        return names + sum(self.attribute_evidence(left, right).values()) if left.values else names

    def name_evidence(self, left: Signature, right: Signature) -> float:
        if not left.name or not right.name or left.kind != right.kind:
            return person_names.DIFFERENT
        if left.kind == "person":
            return person_names.evidence(left.name, right.name)
        same_at, likeness = self._same_at.get(left.type, 0.85), self._likeness(left.name, right.name)
        if likeness < 0.7 * same_at:
            return _UNLIKE_TEXT
        return max(_UNLIKE_TEXT, (SURE + math.log(TEXT_NAMESAKES)) * (1 - likeness) / (1 - same_at))

    def attribute_evidence(self, left: Signature, right: Signature) -> dict[str, float]:
        theirs, evidence = dict(right.values), {}
        for field, value in left.values:
            if other := theirs.get(field):
                agree, disagree = self._weights[left.type][field]
                mistyped = len(value) >= 6 and OSA.distance(value, other, score_cutoff=1) == 1
                evidence[field] = agree if value == other else (agree + disagree) / 3 if mistyped else disagree
        return evidence

    def _likeness(self, left: tuple[str, ...], right: tuple[str, ...]) -> float:
        """The cosine of their trigrams; more if one only adds words, and less if they differ in a number."""
        if left == right:
            return 1.0
        ours, theirs = self._vector(left), self._vector(right)
        cosine = sum([weight * theirs[gram] for gram, weight in ours.items() if gram in theirs])
        only_ours, only_theirs = set(left).difference(right), set(right).difference(left)
        if not only_ours or not only_theirs:
            return cosine + 0.4 * (1 - cosine)
        return cosine * (0.8 if any(map(str.isdigit, only_ours)) and any(map(str.isdigit, only_theirs)) else 1.0)

    def _vector(self, name: tuple[str, ...]) -> dict[int, float]:
        if name not in self._vectors:
            grams = list(trigram_hashes(name))
            weights = rarities(self._tx, grams, ALL_TEXTS).tolist()
            length = math.hypot(*weights)
            self._vectors[name] = {gram: weight / length for gram, weight in zip(grams, weights, strict=True)}
        return self._vectors[name]
