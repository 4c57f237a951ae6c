"""Measures how deep an Avro datum nests before fastavro reads it, as its compiled reader would overflow the C stack."""

from collections.abc import Mapping
from typing import Any

MAX_DEPTH = 400
"""Of records, arrays, maps and unions. Room for the highest `input.max_depth`, even with a union at every level."""

_SIZES = {"null": 0, "boolean": 1, "float": 4, "double": 8}
_LONG_BITS = 64


def check_depth(data: bytes, schema: Any, named: Mapping[str, Any]) -> None:
    """Raises ValueError or IndexError if the datum nests too deep, or is too damaged to tell. `schema` is parsed."""
    _Cursor(data, named).skip(schema, MAX_DEPTH)


class _Cursor:
    """It refuses whatever fastavro might read in another way, such as a negative length or index."""

    def __init__(self, data: bytes, named: Mapping[str, Any]) -> None:
        self._data, self._named, self._at = data, named, 0

    def skip(self, schema: Any, room: int) -> None:
        if room < 0:
            raise ValueError("the datum nests too deep")
        if isinstance(schema, list):
            self.skip(schema[self._natural()], room - 1)
            return
        if isinstance(schema, str):
            schema = self._named.get(schema, schema)
        kind = schema if isinstance(schema, str) else schema["type"]
        if kind in ("record", "error"):
            for field in schema["fields"]:
                self.skip(field["type"], room - 1)
        elif kind in ("array", "map"):
            while count := self._block():
                for _ in range(count):
                    if kind == "map":
                        self._advance(self._natural())
                    self.skip(schema["values" if kind == "map" else "items"], room - 1)
        elif kind in ("int", "long", "enum"):
            self._long()
        elif kind in ("string", "bytes"):
            self._advance(self._natural())
        else:
            self._advance(schema["size"] if kind == "fixed" else _SIZES[kind])

    def _block(self) -> int:
        """How many items follow. After a negative count comes their size in bytes."""
        if (count := self._long()) < 0:
            self._long()
        return abs(count)

    def _advance(self, size: int) -> None:
        self._at += size
        if size < 0 or self._at > len(self._data):
            raise ValueError("the datum ends early")

    def _natural(self) -> int:
        if (number := self._long()) < 0:
            raise ValueError("a length or an index is negative")
        return number

    def _long(self) -> int:
        """Seven bits a byte, in zigzag coding."""
        bits = 0
        for shift in range(0, _LONG_BITS, 7):
            byte = self._data[self._at]
            self._at += 1
            bits |= (byte & 0x7F) << shift
            if byte < 0x80 and not bits >> _LONG_BITS:
                return (bits >> 1) ^ -(bits & 1)
        raise ValueError("a number has more than 64 bits")
