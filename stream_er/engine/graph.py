"""Reading and editing the stored graph."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from stream_er.matching.interface import Matches
from stream_er.store.ties import (
    EXCLUSIVE,
    GIVEN,
    MIRRORED_TIES,
    OWN_TIES,
    SCORED,
    SELF,
    TIE,
    Tie,
    Ties,
    is_mirrored,
    pack,
    pack_tie,
    unpack,
)
from stream_er.store.transaction import Rows, Transaction

Pair: TypeAlias = tuple[int, int]


class Graph:
    def __init__(self, tx: Transaction) -> None:
        self._own = tx[OWN_TIES]
        self._mirrored = tx[MIRRORED_TIES]

    def rows(self, numbers: Sequence[int]) -> bytes:
        """Each mention's own row and then its mirrored one, end to end, as the kernels read them."""
        both = zip(self._own.get_many(numbers), self._mirrored.get_many(numbers), strict=True)
        return b"".join(filter(None, chain.from_iterable(both)))

    def array(self, numbers: Sequence[int]) -> Ties:
        return np.frombuffer(self.rows(numbers), TIE)

    def ties(self, number: int) -> list[Tie]:
        """A mention's edges and judgements, less the scored repulsions that newer mentions hold."""
        return [tie for tie in unpack(self.rows([number])) if tie[2] >= SCORED]

    def between(self, left: int, right: int) -> list[Tie]:
        older, newer = sorted((left, right))
        return [tie for tie in unpack(self._own.get(newer)) if tie[0] == older and tie[2] >= SCORED]

    def add(self, numbers: Sequence[int], exclusions: Sequence[Iterable[int]], matches: Matches) -> None:
        """Writes the rows of mentions that have none, with their scored edges."""
        self._own.put_many(_scored_rows(numbers, exclusions, matches))
        positive = np.flatnonzero(matches.weights > 0)
        order = positive[np.argsort(matches.older[positive], kind="stable")]
        self._append_mirrors(dict(_rows_by(matches.older[order], matches.newer[order], matches.weights[order])))

    def rescore(self, numbers: Sequence[int], exclusions: Sequence[Iterable[int]], matches: Matches) -> None:
        """Writes new rows for stored mentions. Their judgements and the user's own edges stay."""
        rows = {}
        old_rows = self._own.get_many(numbers)
        for (number, row), old_row in zip(_scored_rows(numbers, exclusions, matches), old_rows, strict=True):
            if kept := [tie for tie in unpack(old_row) if tie[2] > SCORED]:
                given = {other for other, _, kind in kept if kind == GIVEN}
                row = pack([tie for tie in unpack(row) if tie[2] != SCORED or tie[0] not in given] + kept)
            if row != old_row:
                rows[number] = row
        self.replace_rows(rows)

    def remove(self, numbers: Sequence[int]) -> dict[int, list[Tie]]:
        """Takes mentions out of the graph, and returns the ties by which their neighbours knew them."""
        self.rows(numbers)
        removed = {number: [tie for tie in self.ties(number) if is_mirrored(*tie[1:])] for number in numbers}
        holders: dict[bool, set[int]] = {True: set(), False: set()}
        for number, ties in removed.items():
            self._own.delete(number)
            self._mirrored.delete(number)
            for other, _, _ in ties:
                if other not in removed:
                    holders[other > number].add(other)
        for rows, owners in ((self._own, list(holders[True])), (self._mirrored, list(holders[False]))):
            for owner, row in zip(owners, rows.get_many(owners), strict=True):
                _write(rows, owner, [tie for tie in unpack(row) if tie[2] < SCORED or tie[0] not in removed])
        return removed

    def retie(self, kinds: tuple[int, ...], ties: Mapping[Pair, tuple[float, int] | None]) -> list[Pair]:
        """Sets or drops each pair's one tie of these kinds, and returns the pairs that were not so already."""
        by_owner: dict[int, dict[int, tuple[float, int] | None]] = defaultdict(dict)
        for pair, tie in ties.items():
            by_owner[max(pair)][min(pair)] = tie
        rows: dict[int, bytes | None] = {}
        changed: list[Pair] = []
        for (owner, wanted), row in zip(by_owner.items(), self._own.get_many(list(by_owner)), strict=True):
            before = unpack(row)
            held = {other: (weight, kind) for other, weight, kind in before if kind in kinds}
            if differing := {other: tie for other, tie in wanted.items() if held.get(other) != tie}:
                kept = [tie for tie in before if tie[2] not in kinds or tie[0] not in differing]
                rows[owner] = pack(kept + [(other, *tie) for other, tie in differing.items() if tie])
                changed += [(other, owner) for other in differing]
        self.replace_rows(rows)
        return changed

    def replace_rows(self, rows: Mapping[int, bytes | None]) -> None:
        """Overwrites own rows, and brings their mirrors in line."""
        stale: dict[int, set[tuple[int, int]]] = defaultdict(set)
        fresh: dict[int, bytes] = defaultdict(bytes)
        for (owner, row), old_row in zip(rows.items(), self._own.get_many(list(rows)), strict=True):
            before, after = _mirrorable(old_row), _mirrorable(row)
            for other, _, kind in before.keys() - after.keys():
                stale[other].add((owner, kind))
            for other, weight, kind in after:
                if (other, weight, kind) not in before:
                    fresh[other] += pack_tie(owner, weight, kind)
        self._own.put_many(rows.items())
        for (other, gone), row in zip(stale.items(), self._mirrored.get_many(list(stale)), strict=True):
            _write(self._mirrored, other, [tie for tie in unpack(row) if (tie[0], tie[2]) not in gone])
        self._append_mirrors(fresh)

    def _append_mirrors(self, additions: Mapping[int, bytes]) -> None:
        held = self._mirrored.get_many(list(additions))
        self._mirrored.put_many(
            (owner, row + more if row else more) for (owner, more), row in zip(additions.items(), held, strict=True)
        )


def _scored_rows(
    numbers: Sequence[int], exclusions: Sequence[Iterable[int]], matches: Matches
) -> Iterator[tuple[int, bytes]]:
    edges = dict(_rows_by(matches.newer, matches.older, matches.weights))
    for number, coverage, keys in zip(numbers, matches.coverage.tolist(), exclusions, strict=True):
        head = pack_tie(number, coverage, SELF) + b"".join([pack_tie(key, 0.0, EXCLUSIVE) for key in keys])
        yield number, head + edges.get(number, b"")


def _mirrorable(row: bytes | None) -> dict[Tie, None]:
    return dict.fromkeys(tie for tie in unpack(row) if is_mirrored(tie[1], tie[2]))


def _write(rows: Rows[int, bytes], owner: int, ties: list[Tie]) -> None:
    rows.put_many([(owner, pack(ties) or None)])


def _rows_by(
    owners: NDArray[np.int64], others: NDArray[np.int64], weights: NDArray[np.float64]
) -> Iterator[tuple[int, bytes]]:
    """Packs scored edges that are sorted by owner into one row for each."""
    if not len(owners):
        return
    ties = np.empty(len(owners), TIE)
    ties["other"], ties["weight"], ties["kind"] = others, weights, SCORED
    raw = ties.tobytes()
    starts = [0, *(np.flatnonzero(owners[1:] != owners[:-1]) + 1).tolist()]
    for owner, start, end in zip(owners[starts].tolist(), starts, [*starts[1:], len(owners)], strict=True):
        yield owner, raw[start * TIE.itemsize : end * TIE.itemsize]
