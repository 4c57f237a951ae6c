"""From agreement to log-odds: the prior odds of a match, plus each comparison's weight of evidence.

The evidence is Fellegi and Sunter's, with each value's own frequency. But two mentions that are not one entity need
not be strangers: they may be lookalikes, who share some fields for one reason. So the odds are taken against each of
these alternatives, and the lowest stand.
"""

from math import exp, log
from typing import Any, NamedTuple

import numpy as np

from stream_er.matching import priors
from stream_er.matching.comparing.agreement import Agreement
from stream_er.matching.comparing.profile_rows import Array
from stream_er.matching.priors import ABSENT, HALF, KINDS, LEVELS, LOOKALIKES, MAX_WEIGHT, NEAR
from stream_er.matching.schema import Schema
from stream_er.matching.trained_model import NO_DATA, TypeModel
from stream_er.runtime.cores import in_slices
from stream_er.runtime.jit import kernel, routine

ALTERNATIVES = ("stranger", *LOOKALIKES)
VARIANT = ALTERNATIVES.index("variant")
SAME, CHANCE, AS_VARIANT, CORRECTION = range(4)
_WORTH_A_THREAD = 1_500
"""Pairs."""
_NO_REACH = -1000.0
"""Marks the comparison whose information is that of a name's rarest shared word, which the name has counted."""
_PER_NAT = len(LEVELS)
"""The last column of the corrections. In the other tables it repeats the last level, to be read past it."""


class Parts(NamedTuple):
    """One pair's weight: the prior odds and each comparison's evidence, against the likeliest alternative."""

    prior: float
    evidence: Array
    alternative: str


class Scorer:
    def __init__(self, schema: Schema, model: TypeModel, duplicate_free: bool, left_out: int | None = None) -> None:
        """The slot that is `left_out` gives no evidence."""
        self.model, self._linked = model, model.linked * duplicate_free
        kinds, names = [each.kind for each in schema.comparisons], [each.name for each in schema.comparisons]
        learnt = [model.comparisons.get(name, NO_DATA) for name in names]
        self.tables = np.zeros((4, len(kinds), len(LEVELS) + 1))
        for at, (kind, own) in enumerate(zip(kinds, learnt, strict=True)):
            same = own.same or KINDS[kind].same
            rates = same, own.chance or KINDS[kind].chance, own.variant or priors.VARIANT.get(kind, same)
            self.tables[:CORRECTION, at] = np.log([(*rate, rate[-1]) for rate in rates])
            self.tables[CORRECTION, at] = own.correction or 0.0
        self._goes_with = np.array(
            [
                [
                    own.goes_with.get(name, priors.GOES_WITH.get((other, kind), 0.0))
                    for name, other in zip(names, kinds, strict=True)
                ]
                for kind, own in zip(kinds, learnt, strict=True)
            ]
        ).reshape(len(kinds), len(kinds))
        self._reach = np.array([_NO_REACH if kind == "addition" else KINDS[kind].reach for kind in kinds], float)
        fields = list(schema.fields.values())
        self._importance = np.array(
            [
                max(fields[field].importance or 1.0 for field in schema.slots[each.slot].fields)
                for each in schema.comparisons
            ]
        )
        self.shares = np.array(
            [[0.0] * len(kinds), *([float(each.shares.get(kind, 0)) for kind in kinds] for each in LOOKALIKES.values())]
        )
        self.shares[VARIANT, [bool(own.variant) for own in learnt]] = 1
        unheard = [each.slot == left_out for each in schema.comparisons]
        self._importance[unheard] = self.shares[:, unheard] = 0
        # Two bits for each alternative: which of its needs a comparison meets.
        needs = [
            (at, bit, group)
            for at, each in enumerate(LOOKALIKES.values(), 1)
            for bit, group in enumerate((each.needs * 2)[:2])
        ]
        self._meets = np.array(
            [sum(1 << 2 * at + bit for at, bit, group in needs if kind in group) for kind in kinds], np.int64
        )
        usual = {name: each.rate / priors.MATCH_RATE for name, each in LOOKALIKES.items()}
        if not model.vocabulary.mentions:
            usual["variant"] = priors.UNCOUNTED_VARIANTS
        lookalikes = [model.lookalikes.get(name, rate) for name, rate in usual.items()]
        self.lookalikes = dict(zip(usual, lookalikes, strict=True))
        self._odds = -np.log([1.0, *lookalikes])

    def entities(self, mentions: Array) -> Array:
        """How many there are thought to be in a store of so many mentions."""
        seen = self.model.vocabulary
        if not seen.mentions:
            return mentions + float(priors.UNTRAINED_ENTITIES)
        return np.asarray(self._growth(mentions) * seen.entities + priors.FEWEST_ENTITIES)

    def prior_odds(self, mentions: Array) -> Array:
        """That two mentions of such a store match."""
        return np.asarray(np.log(self._repeated(mentions) / self.entities(mentions)))

    def lack_of_rivals(self, mentions: Array) -> Array:
        """The more of two duplicate-free sources is linked, the fewer others a mention could match instead.

        The solver lets only each other's best candidates stand, so those need less evidence.
        """
        linked = np.minimum(self._linked * self._growth(mentions), priors.MOST_LINKED)
        return np.asarray(-2 * np.log1p(-linked))

    def weights(self, agreement: Agreement, mentions: Array) -> Array:
        """`mentions` is the store's size when each pair is scored."""
        return np.asarray(np.minimum(np.maximum(self.uncapped(agreement, mentions), -MAX_WEIGHT), MAX_WEIGHT))

    def uncapped(self, agreement: Agreement, mentions: Array) -> Array:
        odds, corrections, _ = self._weigh(agreement, mentions)
        return np.asarray(self.model.trust * odds.min(axis=1) + corrections + self._bias(mentions))

    def odds(self, agreement: Agreement, mentions: Array) -> Array:
        """The log-odds of a match against each of ALTERNATIVES, before any correction; inf where it cannot hold."""
        return self._weigh(agreement, mentions)[0]

    def nats(self, agreement: Agreement, mentions: Array) -> Array:
        """The information that counts, which chance at the store's size bounds."""
        most = np.log(self.entities(mentions))[:, None] + self._reach
        return np.asarray(np.minimum(agreement.information, np.maximum(most, 0)))

    def evidence(self, comparison: int, level: int, nats: float) -> float:
        """What one comparison adds on its own, against strangers."""
        same, chance, _, correction = self.tables[:, comparison]
        own = self._importance[comparison] * (same[level] - min(chance[level] - nats, 0.0))
        return float(self.model.trust * own + correction[level] + nats * correction[_PER_NAT])

    def parts(self, agreement: Agreement, mentions: int) -> Parts:
        """Of a single pair. What lookalikes would share is worth, together, the odds that two mentions are such."""
        odds, _, parts = self._weigh(agreement, np.array([mentions]), in_parts=True)
        likeliest, model = int(odds[0].argmin()), self.model
        prior, evidence = self.prior_odds(np.array(mentions)), parts[likeliest]
        if likeliest:
            explained = np.maximum(parts[0] - evidence, 0) + 1e-12 * (evidence != 0)
            evidence = evidence + (self._odds[likeliest] - prior) * explained / explained.sum()
        prior = model.trust * prior + self._bias(np.array(mentions))
        evidence = model.trust * evidence + parts[-1]
        total = prior + evidence.sum()
        if abs(total) > MAX_WEIGHT and (excess := np.where(evidence * total > 0, evidence, 0)).any():
            evidence -= (total - np.sign(total) * MAX_WEIGHT) * excess / excess.sum()
        return Parts(float(prior), evidence, ALTERNATIVES[likeliest])

    def _weigh(self, agreement: Agreement, mentions: Array, in_parts: bool = False) -> tuple[Array, Array, Array]:
        pairs, width = agreement.levels.shape
        odds, corrections = np.empty((pairs, len(ALTERNATIVES))), np.zeros(pairs)
        parts = np.zeros((len(ALTERNATIVES) + 1, width * in_parts))
        singling_out = np.log(self.entities(mentions))

        def weigh(some: slice) -> None:
            _weigh(
                agreement.levels[some], agreement.information[some], singling_out[some], self.tables, self._goes_with,
                self._reach, self._importance, self.shares, self._meets, self._odds, odds[some], corrections[some],
                parts, np.empty(width, np.int64), np.empty(width),
            )  # fmt: skip

        in_slices(pairs, _WORTH_A_THREAD, weigh)
        odds[:, 0] += self.prior_odds(mentions)
        return odds, corrections, parts

    def _bias(self, mentions: Array) -> Array | float:
        """The model's own allows for entities as large as the sample's, and they grow with the store."""
        bias, learnt = self.model.bias, self.model.repeated
        if priors.MOST_GROWTH * learnt > priors.LARGE_REPEATED:
            bias += outvoted(self._repeated(mentions)) - outvoted(learnt)
        return bias + self.lack_of_rivals(mentions) if self._linked else bias

    def _repeated(self, mentions: Array) -> Array:
        learnt = self.model.repeated
        grown = min(max(priors.GROWN_REPEATED, priors.MOST_GROWTH * learnt), priors.MOST_REPEATED)
        return np.asarray(np.minimum(learnt * self._growth(mentions), max(grown, learnt)))

    def _growth(self, mentions: Array) -> Array:
        return np.asarray(np.maximum(mentions / (self.model.vocabulary.mentions or np.inf), 1))


def outvoted(repeated: Array | float) -> Any:
    """What the odds gain where entities are large."""
    return priors.OUTVOTED * np.log(np.maximum(repeated / priors.LARGE_REPEATED, 1))


@routine
def _read(table: Array, level: float) -> float:
    below = int(level)
    return float(table[below] + (level - below) * (table[below + 1] - table[below]))


@kernel
def _weigh(
    levels: Array, information: Array, singling_out: Array, tables: Array, goes_with: Array, reach: Array,
    importance: Array, shares: Array, meets: Array, prior_odds: Array, odds: Array, corrections: Array, parts: Array,
    agreeing: Array, surprise: Array,
) -> None:  # fmt: skip
    """`odds` first gathers how much likelier the agreement is under each alternative than for a match."""
    for pair in range(len(levels)):
        met, count = 3, 0
        for at in range(levels.shape[1]):
            level, surprise[at] = 1.0 * levels[pair, at], information[pair, at]
            if level != ABSENT:
                met |= meets[at]
                agreeing[count] = at
                count += level <= NEAR
                surprise[at] -= _read(tables[CHANCE, at], level)
        for alternative in range(odds.shape[1]):
            odds[pair, alternative] = 1.0
        for at in range(levels.shape[1]):
            level, shared = 1.0 * levels[pair, at], 1.0 * information[pair, at]
            if level == ABSENT and not shared:
                continue
            nats = min(shared, max(singling_out[pair] + reach[at], 0.0))
            same = chance = variant = 0.0
            correction = nats * tables[CORRECTION, at, _PER_NAT]
            if level != ABSENT:
                same, chance = _read(tables[SAME, at], level), _read(tables[CHANCE, at], level)
                variant = _read(tables[AS_VARIANT, at], level) - same
                if reach[at] == _NO_REACH:
                    variant += priors.CROWDING * (max(singling_out[pair] - shared, 0.0) - priors.USUAL_CROWD)
                correction += _read(tables[CORRECTION, at], level)
            link = 0.0
            for index in range(
                count if shared or level <= HALF else 0
            ):  # of two that go together, the rarer counts in full
                other = agreeing[index]
                if surprise[other] > surprise[at] or (surprise[other] == surprise[at] and other < at):
                    link = max(link, goes_with[at, other])
            by_chance = link + (1 - link) * exp(min(chance - nats, 0.0) - same)
            if importance[at] != 1:
                by_chance **= importance[at]
            corrections[pair] += correction
            for alternative in range(odds.shape[1]):
                if met >> 2 * alternative & 3 != 3:
                    continue
                share = shares[alternative, at]
                factor = share * (exp(variant) if alternative == VARIANT and variant else 1.0) + (1 - share) * by_chance
                odds[pair, alternative] *= factor
                if parts.shape[1]:
                    parts[alternative, at], parts[-1, at] = -log(factor), correction
        for alternative in range(odds.shape[1]):
            holds = met >> 2 * alternative & 3 == 3
            odds[pair, alternative] = prior_odds[alternative] - log(odds[pair, alternative]) if holds else np.inf
