"""The result's tables as frames of the kind that came in."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import narwhals as nw
import pyarrow
import pyarrow.compute

from stream_er.formats.column_names import fold
from stream_er.formats.output.spool import Spool
from stream_er.formats.output.writers import arrow_batches
from stream_er.model import MentionId
from stream_er.view import View

_CHUNK = 5_000


def with_entities(frame: nw.DataFrame[Any], column: str, ids: Sequence[MentionId | None], view: View) -> Any:
    """The frame with a further column, and all else as it was."""
    chunks = [view.entity_ids(ids[start : start + _CHUNK]) for start in range(0, len(ids), _CHUNK)]
    table = pyarrow.table({column: pyarrow.chunked_array(chunks, pyarrow.string())})
    entities = nw.from_arrow(table, backend=frame.implementation).get_column(column)
    if frame.implementation.is_pandas_like():  # by position, as an index may repeat its labels
        return frame.to_native().assign(**{column: entities.to_native().array})
    return frame.with_columns(entities).to_native()


def as_frame(table: Spool, like: Sequence[nw.DataFrame[Any]]) -> Any:
    """Values are stored as text. A column gets the type that it has in the input, if all of its values fit that."""
    with table:
        arrow = pyarrow.Table.from_batches(arrow_batches(table))
    originals = {fold(str(name)): frame.get_column(name) for frame in reversed(like) for name in frame.columns}
    typed = {name: originals[fold(name)] for name in arrow.column_names if fold(name) in originals}
    for name, original in typed.items():
        with suppress(pyarrow.ArrowException, TypeError, ValueError):
            kind = original.drop_nulls().head(_CHUNK).to_arrow().type
            kind = kind.value_type if pyarrow.types.is_dictionary(kind) else kind
            if not _would_lose_digits(arrow[name], kind):
                arrow = arrow.set_column(arrow.column_names.index(name), name, arrow[name].cast(kind))
    frame = nw.from_arrow(arrow, backend=like[0].implementation)
    for name, original in typed.items():
        if frame.implementation.is_pandas() and pyarrow.types.is_integer(arrow[name].type) and arrow[name].null_count:
            frame = frame.with_columns(_nullable_integers(name, arrow[name]))
        elif original.dtype in (nw.Categorical, nw.Enum) and frame.schema[name] == nw.String:
            frame = frame.with_columns(nw.col(name).cast(nw.Categorical))
    return frame.to_native()


def _would_lose_digits(column: Any, kind: Any) -> bool:
    """A postcode may be a number in one source, and have its leading zero in another."""
    if column.type != pyarrow.string() or not (pyarrow.types.is_integer(kind) or pyarrow.types.is_floating(kind)):
        return False
    return bool(pyarrow.compute.any(pyarrow.compute.match_substring_regex(column, r"^(\+|0[0-9])")).as_py())


def _nullable_integers(name: str, column: Any) -> Any:
    """NumPy's integers have no gaps, and pandas would round long ones to floats."""
    import pandas

    return nw.from_native(pandas.Series(column.to_pylist(), dtype="Int64", name=name), series_only=True)
