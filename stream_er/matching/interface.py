"""What the resolver asks of the matching stage."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from stream_er.model import Mention
from stream_er.store.transaction import Transaction

Numbered: TypeAlias = tuple[int, Mention]
"""A mention with its number. Numbers rise with arrival and are never reused: a replaced mention gets a new one."""


class Matches(NamedTuple):
    """Scored pairs as parallel arrays, sorted by `newer`. A weight is finite, and positive for "same"."""

    newer: NDArray[np.int64]
    older: NDArray[np.int64]
    weights: NDArray[np.float64]
    coverage: NDArray[np.float64]
    """For each arrival, from above 0 to 1: less than 1 when it has more matches than it could be compared with.
    A pair that was never compared weighs `unscored` times the coverage of both its ends."""
    capped_keys: int = 0


class PairScore(Struct, frozen=True, omit_defaults=True):
    """A pair's weight, which is `base`, the prior odds, plus the contributions of the fields."""

    weight: float
    base: float
    contributions: dict[str, float]
    alternative: str | None = None
    """What the two most likely are if they are not one entity, such as strangers or twins. The odds are against it."""


class Matcher(Protocol):
    """Blocks, compares and scores. All that it remembers is in the transaction, in tables that can be rebuilt."""

    def match(self, tx: Transaction, arrivals: Sequence[Numbered], also: Mapping[int, Sequence[int]]) -> Matches:
        """Indexes the arrivals, which are stored already, and scores each against candidates with lower numbers.

        `also` names further live candidates: the former neighbours of a replaced mention.
        """

    def index(self, tx: Transaction, mentions: Sequence[Numbered]) -> None:
        """Indexes without scoring, to rebuild a store from its changelog."""

    def unindex(self, tx: Transaction, mentions: Sequence[Numbered]) -> None:
        """Removes every trace of these mentions from the matcher's tables."""

    def probe(self, tx: Transaction, mention: Mention) -> Matches:
        """Scores a record against its candidates without writing anything. `newer` is all -1."""

    def explain(self, tx: Transaction, left: Mention, right: Mention) -> PairScore:
        """Scores any two records, field by field."""
