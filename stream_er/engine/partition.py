"""The partition while a batch works on it: the stored entities, with the batch's regroupings laid over them."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, compress
from operator import not_

from stream_er.model import MentionId
from stream_er.store.tables.entities import ENTITIES, ENTITY_OF, Doubt
from stream_er.store.transaction import Transaction

MAX_CAUSES = 16
"""How many operations are named for a change to an entity that none of them touched directly."""


class Partition:
    """A part is known by its entity's number until the batch regroups it, and by a negative number after."""

    def __init__(self, tx: Transaction) -> None:
        self._entities = tx[ENTITIES]
        self._entity_of = tx[ENTITY_OF]
        self._part_of: dict[int, int] = {}
        self._last_part = 0
        self.before: dict[int, tuple[int, ...]] = {}
        """The stored members of each entity that has been regrouped."""
        self.after: dict[int, tuple[int, ...]] = {}
        """The parts that stand in their place."""
        self.joined: dict[int, tuple[int, ...]] = {}
        """The entities that have only taken in newcomers, with those, the newest first."""
        self.newcomers = range(0)
        """The parts in which the batch's new mentions start, each alone."""
        self.causes: dict[int, Sequence[MentionId]] = {}
        self.doubts: dict[int, Doubt | None] = {}

    def parts_of(self, numbers: Sequence[int]) -> list[int]:
        parts = list(map(self._part_of.get, numbers))
        if None not in parts:
            return parts  # type: ignore[return-value]
        stored = iter(self._entity_of.require(list(compress(numbers, map(not_, parts)))))
        return [part or next(stored) for part in parts]

    def read_ahead(self, numbers: Sequence[int]) -> None:
        """Brings the entities of these mentions into the cache together, which is quicker than one by one."""
        self._entities.get_many([part for part in self.parts_of(numbers) if part > 0])

    def part_of(self, number: int) -> int:
        return self._part_of.get(number) or self._entity_of[number]

    def members(self, part: int) -> tuple[int, ...]:
        return self.after[part] if part < 0 else self.joined.get(part, ()) + self._entities[part].members

    def size(self, entity: int) -> int:
        return len(self.joined.get(entity, ())) + len(self._entities[entity].members)

    def groups(self, parts: Sequence[int]) -> list[tuple[int, ...]]:
        """The members of each, with one multi-get for the parts that are not cached."""
        stored, joined = iter(self._entities.require([part for part in parts if part > 0])), self.joined
        return [joined.get(part, ()) + next(stored).members if part > 0 else self.after[part] for part in parts]

    def members_of(self, parts: Iterable[int]) -> list[int]:
        return list(chain.from_iterable(self.groups(list(parts))))

    def doubt(self, part: int) -> Doubt | None:
        if part in self.doubts or part < 0:
            return self.doubts.get(part)
        return self._entities[part].doubt

    def replace_doubts(self, parts: Iterable[int], doubt: Doubt | None) -> None:
        """Of those parts that have one."""
        self.doubts.update({part: doubt for part in parts if self.doubt(part)})

    def regroup(self, parts: Iterable[int], groups: Iterable[Sequence[int]], cause: Sequence[MentionId] = ()) -> None:
        """Puts `groups` in the place of `parts`. Between them they hold the same live mentions."""
        for part in parts:
            self.doubts.pop(part, None)
            if part < 0:
                del self.after[part]
                self.causes.pop(part, None)
            else:
                self.before[part] = self._entities[part].members
                self.joined.pop(part, None)
        for group in groups:
            self.add(tuple(group), cause)

    def add(self, group: tuple[int, ...], cause: Sequence[MentionId] = ()) -> None:
        """A new part, of mentions that are new or whose part has been dissolved."""
        part = self._last_part = self._last_part - 1
        self.after[part] = group
        self._part_of.update(dict.fromkeys(group, part))
        if cause:
            self.causes[part] = cause[:MAX_CAUSES]

    def admit(self, numbers: Sequence[int]) -> None:
        """Gives each of the batch's new mentions a part of its own."""
        end = self._last_part
        for number in numbers:
            self.add((number,))
        self.newcomers = range(self._last_part, end)

    def extend(self, entity: int, newcomers: Sequence[int], doubt: Doubt | None = None) -> None:
        """Moves newcomers into a stored entity, at a cost that does not grow with it."""
        for number in newcomers:
            del self.after[self._part_of[number]]
            self.doubts.pop(self._part_of[number], None)
            self._part_of[number] = entity
        self.joined[entity] = tuple(sorted((*newcomers, *self.joined.get(entity, ())), reverse=True))
        self.doubts[entity] = doubt

    def renumber(self, successors: Mapping[int, int | None]) -> None:
        """Gives replaced mentions their new numbers where they stand, and drops those whose successor is None."""
        self.read_ahead(numbers := list(successors))
        for part in dict.fromkeys(self.parts_of(numbers)):
            kept = [new for number in self.members(part) if (new := successors.get(number, number))]
            self.regroup([part], [kept] if kept else [])
