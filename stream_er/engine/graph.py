"""Reading and editing the stored graph."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import TypeAlias

import numpy as np

from stream_er.engine.packing import mirrored_rows, scored_rows
from stream_er.matching.interface import Matches
from stream_er.store.ties import (
    GIVEN,
    MIRRORED_TIES,
    OWN_TIES,
    SCORED,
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

    def rows(self, numbers: Sequence[int], after: bytes = b"") -> bytes:
        """Each mention's own row and then its mirrored one, end to end, as the kernels read them."""
        both = zip(self._own.get_many(numbers), self._mirrored.get_many(numbers), strict=True)
        return b"".join([after, *filter(None, chain.from_iterable(both))])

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
        self._insert(dict(scored_rows(numbers, exclusions, matches)))

    def rescore(self, numbers: Sequence[int], exclusions: Sequence[Iterable[int]], matches: Matches) -> None:
        """Writes new rows for stored mentions. Their judgements and the user's own edges stay."""
        rows = {}
        old_rows = self._own.get_many(numbers)
        for (number, row), old_row in zip(scored_rows(numbers, exclusions, matches), old_rows, strict=True):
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
        held = {owner: row for owner, row in zip(rows, self._own.get_many(list(rows)), strict=True) if row}
        stale: dict[int, set[tuple[int, int]]] = defaultdict(set)
        fresh: dict[int, bytes] = defaultdict(bytes)
        for owner, old_row in held.items():
            before, after = _mirrorable(old_row), _mirrorable(rows[owner])
            for other, _, kind in before.keys() - after.keys():
                stale[other].add((owner, kind))
            for other, weight, kind in after:
                if (other, weight, kind) not in before:
                    fresh[other] += pack_tie(owner, weight, kind)
            self._own.put_many([(owner, rows[owner])])
        for (other, gone), row in zip(stale.items(), self._mirrored.get_many(list(stale)), strict=True):
            _write(self._mirrored, other, [tie for tie in unpack(row) if (tie[0], tie[2]) not in gone])
        self._append_mirrors(fresh)
        if new_rows := {owner: row for owner, row in rows.items() if row and owner not in held}:
            self._insert(new_rows)

    def _insert(self, rows: Mapping[int, bytes]) -> None:
        """Writes own rows where there were none, and mirrors them all in one pass."""
        self._own.put_many(rows.items())
        self._append_mirrors(mirrored_rows(rows.values()))

    def _append_mirrors(self, additions: Mapping[int, bytes]) -> None:
        held = self._mirrored.get_many(list(additions))
        self._mirrored.put_many(
            (owner, row + more if row else more) for (owner, more), row in zip(additions.items(), held, strict=True)
        )


def _mirrorable(row: bytes | None) -> dict[Tie, None]:
    return dict.fromkeys(tie for tie in unpack(row) if is_mirrored(tie[1], tie[2]))


def _write(rows: Rows[int, bytes], owner: int, ties: list[Tie]) -> None:
    rows.put_many([(owner, pack(ties) or None)])
