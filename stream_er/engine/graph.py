"""Reading and editing the stored graph."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from stream_er.engine.tie_rows import mirrored_rows, scored_rows
from stream_er.errors import StateError
from stream_er.matching.interface import Matches
from stream_er.store.spans import Bytes, Integers, Spans
from stream_er.store.tables.ties import (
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
from stream_er.store.transaction import Transaction

Pair: TypeAlias = tuple[int, int]


class Graph:
    def __init__(self, tx: Transaction) -> None:
        self._own = tx[OWN_TIES]
        self._mirrored = tx[MIRRORED_TIES]

    def rows(self, numbers: Sequence[int] | Integers) -> Bytes:
        """Each mention's own row and then its mirrored one, end to end, as the kernels read them."""
        keys = np.asarray(numbers, np.int64)
        own = self._own.spans(keys)
        if np.count_nonzero(own.begins == own.ends):  # the kernels check no bounds
            raise StateError(
                "the state is inconsistent: an entity lists a mention that has no row in the graph. "
                "Run stream-er verify for the details, and restore the state from a backup."
            )
        return own.followed_by(self._mirrored.spans(keys)).data

    def array(self, numbers: Sequence[int] | Integers) -> Ties:
        return np.frombuffer(self.rows(numbers), TIE)

    def ties(self, number: int) -> list[Tie]:
        """A mention's edges and judgements, less the scored repulsions that newer mentions hold."""
        return [tie for rows in (self._own, self._mirrored) for tie in unpack(rows.get(number)) if tie[2] >= SCORED]

    def between(self, left: int, right: int) -> list[Tie]:
        older, newer = sorted((left, right))
        return [tie for tie in unpack(self._own.get(newer)) if tie[0] == older and tie[2] >= SCORED]

    def add(self, numbers: Sequence[int], exclusions: Sequence[Iterable[int]], matches: Matches) -> None:
        """Writes the rows of mentions whose numbers are new, with their scored edges."""
        keys = np.array(numbers, np.int64)
        self._mirrored.assume_absent(keys)
        self._insert(keys, scored_rows(numbers, exclusions, matches))

    def rescore(self, numbers: Sequence[int], exclusions: Sequence[Iterable[int]], matches: Matches) -> None:
        """Writes new rows for stored mentions. Their judgements and the user's own edges stay."""
        rows = {}
        new_rows, old_rows = scored_rows(numbers, exclusions, matches).strings(), self._own.get_many(numbers)
        for number, row, old_row in zip(numbers, new_rows, old_rows, strict=True):
            if kept := [tie for tie in unpack(old_row) if tie[2] > SCORED]:
                given = {other for other, _, kind in kept if kind == GIVEN}
                row = pack([tie for tie in unpack(row) if tie[2] != SCORED or tie[0] not in given] + kept)
            if row != old_row:
                rows[number] = row
        self.replace_rows(rows)

    def remove(self, numbers: Sequence[int]) -> dict[int, list[Tie]]:
        """Takes mentions out of the graph, and returns the ties by which their neighbours knew them."""
        removed: dict[int, list[Tie]] = {number: [] for number in numbers}
        if not removed:
            return removed
        for rows in (self._own, self._mirrored):
            for number, row in zip(numbers, rows.get_many(numbers), strict=True):
                removed[number] += [tie for tie in unpack(row) if is_mirrored(tie[1], tie[2])]
            rows.put_many((number, None) for number in numbers)
        holders: dict[bool, set[int]] = {True: set(), False: set()}
        for number, ties in removed.items():
            for other, _, _ in ties:
                if other not in removed:
                    holders[other > number].add(other)
        for rows, owners in ((self._own, list(holders[True])), (self._mirrored, list(holders[False]))):
            rows.put_many(
                (owner, pack([tie for tie in unpack(row) if tie[2] < SCORED or tie[0] not in removed]))
                for owner, row in zip(owners, rows.get_many(owners), strict=True)
            )
        return removed

    def retie(self, kinds: tuple[int, ...], ties: Mapping[Pair, tuple[float, int] | None]) -> list[Pair]:
        """Sets or drops each pair's one tie of these kinds, and returns the pairs that were not so already."""
        if not ties:
            return []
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
        self._own.put_many((owner, rows[owner]) for owner in held)
        self._mirrored.put_many(
            (other, pack([tie for tie in unpack(row) if (tie[0], tie[2]) not in gone]))
            for (other, gone), row in zip(stale.items(), self._mirrored.get_many(list(stale)), strict=True)
        )
        if fresh:
            self._append_mirrors(*_keyed(fresh))
        if new_rows := {owner: row for owner, row in rows.items() if row and owner not in held}:
            self._insert(*_keyed(new_rows))

    def _insert(self, owners: Integers, rows: Spans) -> None:
        """Writes own rows, which lie end to end, where there were none, and mirrors them all in one pass."""
        self._own.put_spans(owners, rows)
        self._append_mirrors(*mirrored_rows(np.frombuffer(rows.data, TIE)))

    def _append_mirrors(self, owners: Integers, additions: Spans) -> None:
        if len(owners):
            self._mirrored.put_spans(owners, self._mirrored.spans(owners).followed_by(additions))


def _mirrorable(row: bytes | None) -> dict[Tie, None]:
    return dict.fromkeys(tie for tie in unpack(row) if is_mirrored(tie[1], tie[2]))


def _keyed(rows: Mapping[int, bytes]) -> tuple[Integers, Spans]:
    return np.array(list(rows), np.int64), Spans.of(list(rows.values()))
