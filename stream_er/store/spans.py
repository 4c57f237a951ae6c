"""Many byte strings as stretches of one array, which kernels read without a Python object for each."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from stream_er.runtime.jit import kernel, routine

Bytes: TypeAlias = NDArray[np.uint8]
Integers: TypeAlias = NDArray[np.int64]

_AT_ONCE = 4_096


class Spans(NamedTuple):
    """The nth string is `data[begins[n] : ends[n]]`."""

    data: Bytes
    begins: Integers
    ends: Integers

    @classmethod
    def of(cls, strings: Sequence[bytes]) -> "Spans":
        bounds = np.array([0, *map(len, strings)], np.int64).cumsum()
        return cls(np.frombuffer(bytearray().join(strings), np.uint8), bounds[:-1], bounds[1:])

    @classmethod
    def empty(cls, count: int) -> "Spans":
        return cls(np.empty(0, np.uint8), np.zeros(count, np.int64), np.zeros(count, np.int64))

    @classmethod
    def joined(cls, many: Sequence["Spans"]) -> "Spans":
        """The strings of one after those of another."""
        offsets = np.cumsum([0, *(len(each.data) for each in many[:-1])]).repeat([len(each.begins) for each in many])
        data, begins, ends = (np.concatenate(column) for column in zip(*many, strict=True))
        return cls(data, begins + offsets, ends + offsets)

    def of_places(self, places: Integers | slice) -> "Spans":
        return Spans(self.data, self.begins[places], self.ends[places])

    def followed_by(self, other: "Spans") -> "Spans":
        """Each string with the other's nth after it. They lie end to end, and fill the new `data`."""
        data, bounds = _pair(*self, *other)
        return Spans(data, bounds[:-1], bounds[1:])

    def gathered(self) -> "Spans":
        """The same strings, end to end in a `data` of their own."""
        return self.followed_by(Spans(self.data, self.begins, self.begins))

    def each(self) -> Iterator[bytes | None]:
        """As `strings`, a few at a time."""
        starts = range(0, len(self.begins), _AT_ONCE)
        return chain.from_iterable(self.of_places(slice(start, start + _AT_ONCE)).strings() for start in starts)

    def strings(self) -> list[bytes | None]:
        """None stands for an empty one."""
        data, begins, ends = self.gathered()
        raw = data.tobytes()
        return [raw[begin:end] or None for begin, end in zip(begins.tolist(), ends.tolist(), strict=True)]


def distinct(keys: Integers) -> Integers:
    """In order. Sorts its argument, and is quicker than `np.unique` at every size."""
    keys.sort()
    repeats = keys[1:] == keys[:-1]
    return keys[np.append(True, ~repeats)] if np.count_nonzero(repeats) else keys


@routine
def copy_into(target: NDArray[Any], source: NDArray[Any]) -> None:
    """A loop from zero over slices is the form that the compiler vectorises."""
    for at in range(len(source)):
        target[at] = source[at]


@kernel
def _pair(
    data: Bytes, begins: Integers, ends: Integers, other_data: Bytes, other_begins: Integers, other_ends: Integers
) -> tuple[Bytes, Integers]:
    bounds = np.empty(len(begins) + 1, np.int64)
    bounds[0] = 0
    for n in range(len(begins)):
        bounds[n + 1] = bounds[n] + ends[n] - begins[n] + other_ends[n] - other_begins[n]
    joined = np.empty(bounds[-1], np.uint8)
    for n in range(len(begins)):
        copy_into(joined[bounds[n] :], data[begins[n] : ends[n]])
        copy_into(joined[bounds[n] + ends[n] - begins[n] :], other_data[other_begins[n] : other_ends[n]])
    return joined, bounds
