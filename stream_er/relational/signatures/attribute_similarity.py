"""Asks the matcher about pairs of signatures, and gives its evidence relative to that of two equal names."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from stream_er.matching.evidence import LOOKS_ALIKE, OTHER_NAME
from stream_er.matching.priors import ABSENT, CLOSE, EQUAL
from stream_er.model import Mention
from stream_er.relational.arrays import Floats, Integers
from stream_er.relational.signatures.encoder import Encoder, MentionType
from stream_er.relational.signatures.frequencies import ALL_TEXTS, TEXT_NAMESAKES, namesakes, rarities
from stream_er.relational.signatures.index_tables import Signature
from stream_er.store.transaction import Transaction

SURE = 3.6
"""The log-odds at which attributes need no other evidence, under the default α and threshold."""
SAME_NAME = -0.5
"""The evidence down to which two names only say more or less of the same."""
CANDIDATE = {"person": LOOKS_ALIKE + 1e-3, "text": -6.0}
"""The least evidence that relations can make up for. Names that only look alike would chain canopies together."""
CONTRADICTION = {"person": -5.0, "text": -9.0}
"""With less, no entity holds both, though a third signature be like each (J., John and Jane)."""
UNLIKE = {"person": OTHER_NAME, "text": -10.0}
"""The most that names count against a pair."""
_FAR_SHORT = 0.7
"""Texts with less than this share of `same_at` are simply unlike."""
_EVEN = 2.3
"""The log-odds at which attributes get half confidence: where a tenth of a namesake is expected."""
_SLIGHT_FOR_PEOPLE, _SLIGHT_FOR_TEXTS = 2.1, 2.6
"""The evidence against that is no conflict yet: about one typing error, and what `same_at` allows."""


class Comparer:
    def __init__(self, tx: Transaction, encoder: Encoder) -> None:
        self._tx, self._encoder = tx, encoder

    def evidence(self, signatures: Sequence[Signature], left: Sequence[int], right: Sequence[int]) -> list[float]:
        """For the pairs of these places. It costs much less for each pair when it is given many."""
        mention_types = [self._encoder.type_of(signature) for signature in signatures]
        layouts, ends = np.array([each.layout for each in mention_types]), np.array([left, right], np.int64)
        found = np.full(len(left), UNLIKE["text"])
        for layout, mention_type in {each.layout: each for each in mention_types}.items():
            own = layouts == layout
            pairs = own[ends].all(axis=0)
            alike = [signature for signature, is_own in zip(signatures, own.tolist(), strict=True) if is_own]
            one, other = (np.cumsum(own) - 1)[ends[:, pairs]]
            name, attributes = self.parts(mention_type, alike, one, other)
            found[pairs] = self.last_word(mention_type, alike, one, other, name + attributes.sum(axis=1))
        return [round(evidence, 6) for evidence in found.tolist()]

    def parts(
        self, mention_type: MentionType, signatures: Sequence[Signature], left: Integers, right: Integers
    ) -> tuple[Floats, Floats]:
        """The evidence of each pair's names, and that of its attributes by the comparisons of its schema."""
        schema, of_name = mention_type.schema, mention_type.evidence.of_name
        levels, evidence, likeness = mention_type.evidence.weigh(
            [signature.encoded for signature in signatures],
            left,
            right,
            lambda: list(map(mention_type.record, signatures)),
            partial(rarities, self._tx, total=ALL_TEXTS),
        )
        if mention_type.kind == "person":
            name = np.where((levels[:, of_name] != ABSENT).any(axis=1), evidence[:, of_name].sum(axis=1), -np.inf)
        else:
            same_at, importance = mention_type.entry.same_at, next(iter(schema.fields.values())).importance or 1.0
            name = importance * (SURE + math.log(TEXT_NAMESAKES)) * (1 - likeness) / (1 - same_at)
            name[likeness < _FAR_SHORT * same_at] = -np.inf
        evidence[:, of_name] = 0
        for field, (agree, disagree) in mention_type.weights.items():
            main, *further = mention_type.evidence.comparisons_of(field)
            level, close = levels[:, main], np.clip(evidence[:, main], disagree, (agree + disagree) / 2)
            evidence[:, main] = np.select(
                (level == ABSENT, level == EQUAL, level <= CLOSE), (0, agree, close), disagree
            )
            evidence[:, further] = 0
        return np.maximum(name, UNLIKE[mention_type.kind]), evidence

    def last_word(
        self,
        mention_type: MentionType,
        signatures: Sequence[Signature],
        left: Integers,
        right: Integers,
        evidence: Floats,
    ) -> Floats:
        """The evidence after `matching.threshold` and the user's scorer, which is shown the whole log-odds."""
        config, odds = self._encoder.config, np.zeros(len(evidence))
        if config.matching.scorer:
            others = np.array([namesakes(self._tx, each, config.relational.namesakes) for each in signatures])
            odds = -np.log(np.maximum(others[left], others[right]))

        def records() -> tuple[list[Mention], list[Mention]]:
            each = list(map(mention_type.record, signatures))
            return [each[at] for at in left], [each[at] for at in right]

        return self._encoder.last_word(evidence + odds, records) - odds


def confidence(log_odds: float) -> float:
    return 0.5 + 0.5 * math.tanh(log_odds - _EVEN)


def conflict(evidence: float, person: bool) -> float:
    """Slight evidence against only lowers confidence. More than that has to be outweighed by relations."""
    return 0.5 * max(0.0, -evidence - (_SLIGHT_FOR_PEOPLE if person else _SLIGHT_FOR_TEXTS))
