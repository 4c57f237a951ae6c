"""What the latest mentions hold: how full and how varied each compared field is, and which columns are not compared."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from stream_er.formats.column_names import fold, reserved_columns
from stream_er.formats.values import is_missing
from stream_er.learning.field_choice import common_columns
from stream_er.model import Fields
from stream_er.settings import Settings
from stream_er.values.aligner import Aligner
from stream_er.values.headers import is_bookkeeping
from stream_er.values.value_readers import as_text
from stream_er.view import View

_LATEST, _OLDEST = 300, 1_000
_FEW = 30
_MOST_COLUMNS = 64


class Columns(NamedTuple):
    filled: dict[str, float]
    """For each compared column, the share of the latest mentions that have a value."""
    commonest: dict[str, float]
    """And the share of those that its commonest value has."""
    uncompared: dict[str, float]
    """The share that fill each column which is stored only, and which training has not seen."""


def all_compared_columns(settings: Settings) -> list[str]:
    """Of every type of mention. One that several fields read comes several times."""
    kinds = settings.model.types if settings.model else [""]
    return [column for kind in kinds for field in settings.fields_of(kind).values() for column in field.columns]


def aligner_for_training(settings: Settings) -> Aligner:
    """Training lines sources up even where the scorer in use, and so the golden record, does not."""
    return settings.golden.aligned if settings.can_align else Aligner(settings.config.matching.sources)


def usual_columns(view: View) -> set[str]:
    """Those that training has seen. Without a model that says, they are those of the oldest mentions."""
    model = view.settings.model
    if model and not view.settings.is_frozen:
        return {column for own in model.types.values() for column in own.columns_seen}
    return common_columns(_read(view, 0, _OLDEST))


def latest_columns(view: View, usual: set[str]) -> Columns:
    settings = view.settings
    compared = {fold(column): column for column in all_compared_columns(settings)}
    records = _read(view, max(view.counters.last_mention - _LATEST, 0), _LATEST)
    if not compared or len(records) < _FEW:
        return Columns({}, {}, {})
    values: dict[str, Counter[str]] = {name: Counter() for name in compared.values()}
    others: Counter[str] = Counter()
    for record in records:
        for name, value in record.items():
            if (column := compared.get(fold(name))) is not None:
                values[column][as_text(value)] += 1
            else:
                others[name] += 1
    known = usual | reserved_columns(settings.config)
    new = [(name, n) for name, n in others.most_common() if n >= _FEW and fold(name) not in known]
    return Columns(
        {name: own.total() / len(records) for name, own in values.items()},
        {name: own.most_common(1)[0][1] / own.total() for name, own in values.items() if own.total() >= _FEW},
        {name: count / len(records) for name, count in new[:_MOST_COLUMNS] if not is_bookkeeping(name)},
    )


def _read(view: View, start: int, count: int) -> list[Fields]:
    aligned = aligner_for_training(view.settings)
    records: Iterable[Fields] = (aligned(mention.fields) for mention in view.mentions(start, count))
    return [{name: value for name, value in record.items() if not is_missing(value)} for record in records if record]
