"""Choosing the columns that are worth comparing."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import combinations
from typing import Any, TypeVar

import numpy as np

from stream_er.config.matching import MAX_FIELDS, WHOLE_OF, FieldConfig, SourceMapping
from stream_er.formats.column_names import find_column, fold
from stream_er.formats.values import is_missing
from stream_er.learning.type_fit import TINY, Fit
from stream_er.matching.priors import ABSENT, CLOSE, NEAR
from stream_er.model import Fields, Mention
from stream_er.values.field_types import guess_fields, role_of, with_role
from stream_er.values.headers import is_bookkeeping, meanings
from stream_er.values.name_field import with_one_name
from stream_er.values.text import words
from stream_er.values.value_readers import as_text

T = TypeVar("T")

_GUESSED_FROM = 500
_ID_NAME = re.compile(r"(\w*(rec|record|row|unique|source|line))?(id|uuid|guid|key|pk|index|no|number)").fullmatch
_ANY_ID_NAME = re.compile(r"(?i:(^|[\W_])(id|uuid|guid|key))$|[a-z]I[Dd]$").search
_WORDY = ("person", "organisation", "address", "text")
_GUESSED_LOOSELY = (*_WORDY, "category", "list", "number", "identifier")
_FIELD_OF: dict[str, FieldConfig] = {
    **{role: FieldConfig("person", role=role) for role in ("name", "given_name", "middle_name", "family_name")},
    **dict.fromkeys(("address", "street", "house_number"), FieldConfig("address", role="detail")),
    **dict.fromkeys(("town", "region", "country"), FieldConfig("text", role="place")),
    "postcode": FieldConfig("identifier", role="postcode"),
}
_MAY_BE_NOISE = ("code", "number", "date", "long_text")
_NEARLY_ALL = 0.95
_HARDLY_EVER = 0.02
_LABEL_NAMES = {"entity", "entityid", "cluster", "clusterid", "trueid"}


def choose_fields(
    mentions: Sequence[Mention],
    wanted: Sequence[str] | None,
    reserved: Collection[str],
    known: Mapping[str, FieldConfig] = {},
) -> tuple[dict[str, FieldConfig], dict[str, str]]:
    """The fields, and the other columns, each with the reason why it is left out. `wanted` columns are all kept.

    `known` fields are taken as they are where a guess finds nothing more than words.
    """
    columns = _columns(mentions)
    if wanted is not None:
        columns = {name: values for name, values in columns.items() if fold(name) in map(fold, wanted)}
    reasons = {
        name: reason
        for name, values in columns.items()
        if (reason := "empty" if not values else wanted is None and _uselessness(name, values, len(mentions), reserved))
    }
    by_filling = sorted((name for name in columns if name not in reasons), key=lambda name: -len(columns[name]))
    reasons |= dict.fromkeys(by_filling[MAX_FIELDS:], f"only the {MAX_FIELDS} fullest columns are compared")
    fields = guess_fields({name: _spread(values) for name, values in columns.items() if name not in reasons})
    fields |= {
        name: with_role(name, known[name], role_of(name, known[name]))
        for name, field in fields.items()
        if name in known and field.type in _GUESSED_LOOSELY and not field.columns
    }
    if wanted is None and len(mentions) >= TINY:
        reasons |= _derived(_spread(mentions), [name for name, field in fields.items() if field.type in _WORDY])
    fields = {name: field for name, field in fields.items() if name not in reasons}
    spelling = {fold(name): name for name in columns}
    rows = [
        {
            spelling[fold(name)]: as_text(value)
            for name, value in mention.fields.items()
            if fold(name) in spelling and not is_missing(value)
        }
        for mention in _spread(mentions)
    ]
    return with_one_name(fields, rows), reasons


def fields_of_parts(sources: Sequence[SourceMapping]) -> dict[str, FieldConfig]:
    """What lining up has shown of columns: one that agrees with the town of an address line holds towns."""
    split = [(field, part) for source in sources for parts in source.split.values() for part, field in parts.items()]
    joined = [(field, WHOLE_OF[part]) for source in sources for field, parts in source.join.items() for part in parts]
    return {field: _FIELD_OF[what] for field, what in (*split, *joined) if what in _FIELD_OF}


def common_columns(records: Sequence[Fields]) -> set[str]:
    """Those that enough of the records fill to judge them by, in folded spelling."""
    counts = Counter(name for record in records for name, value in record.items() if not is_missing(value))
    return {fold(name) for name, count in counts.items() if count >= min(TINY, len(records) / 10)}


def named_columns(mentions: Sequence[Mention], names: Sequence[str], option: str) -> list[str]:
    """The sample's spelling of each name. One that no mention has is an error."""
    columns = list(dict.fromkeys(column for mention in mentions for column in mention.fields))
    return [find_column(name, columns, option) for name in names]


def is_record_key(name: str, values: Sequence[str]) -> bool:
    """Whether a column that every record fills numbers the records: it counts them, or is unique and named so."""
    if len(set(values)) < max(len(values), 3) or "birth" in meanings(name):
        return False
    is_number = all(len(value) < 19 and value.isdecimal() for value in values)
    is_serial = is_number and np.ptp(list(map(int, values))) < 1.5 * len(values)
    if "own" in meanings(name):  # such as an account's number, which a few records may count up by chance
        return bool(is_serial) and len(values) >= TINY
    return bool(is_serial or _ID_NAME(fold(name)) or _ANY_ID_NAME(name))


def never_agreeing(fit: Fit) -> list[str]:
    """Fields such as record numbers and amounts, which differ even between duplicates."""
    schema, levels = fit.pairs.sample.schema, fit.pairs.agreement.levels[fit.pairs.together(fit.entities)]
    noise = []
    for slot, column in zip(schema.slots, schema.table["comparison"], strict=True):
        compared = levels[levels[:, column] != ABSENT, column]
        is_tested = slot.kind in _MAY_BE_NOISE and len(compared) >= max(TINY, len(fit.entities) / 100)
        # Amounts are near each other by chance, and texts share some words.
        if (
            is_tested
            and np.mean(compared < CLOSE) < _HARDLY_EVER
            and np.mean(compared <= NEAR + (slot.kind == "long_text")) < 10 * _HARDLY_EVER
        ):
            noise += [list(schema.fields)[field] for field in slot.fields]
    return noise


def _columns(mentions: Sequence[Mention]) -> dict[str, list[str]]:
    """The values that are not missing, under the first spelling of each column's name."""
    spelled: dict[str, list[Any]] = defaultdict(list)
    for mention in mentions:
        for name, value in mention.fields.items():
            spelled[name].append(value)
    first: dict[str, str] = {}
    columns: dict[str, list[str]] = defaultdict(list)
    for name, values in spelled.items():
        columns[first.setdefault(fold(name), name)] += _present(values)
    return columns


def _present(values: Sequence[Any]) -> list[str]:
    """Most texts come many times, and are looked at once."""
    missing = set(filter(is_missing, {value for value in values if type(value) is str}))
    present = [value for value in values if not (value in missing if type(value) is str else is_missing(value))]
    return [as_text(value).strip() for value in present]


def _spread(items: Sequence[T]) -> Sequence[T]:
    return items[:: len(items) // _GUESSED_FROM + 1]


def _uselessness(name: str, values: Sequence[str], count: int, reserved: Collection[str]) -> str | None:
    distinct = len(set(values))
    if fold(name) in reserved:
        return "names a source, a group, a type or another mention"
    if is_bookkeeping(name):
        return "bookkeeping"
    if fold(name) in _LABEL_NAMES:
        return "looks like the answer; give it with --labels"
    if distinct == 1 and len(values) >= TINY:
        return "always the same"
    return "an id of the record" if len(values) == count and is_record_key(name, values) else None


def _derived(mentions: Sequence[Mention], names: Sequence[str]) -> dict[str, str]:
    """Columns that only repeat one or two others, whose evidence would else count twice."""
    sets = {name: [frozenset(words(as_text(m.fields.get(name))[:1000])) for m in mentions] for name in names}
    reasons: dict[str, str] = {}
    for name in reversed(names):
        whole, limit = sets[name], (1 - _NEARLY_ALL) * sum(map(bool, sets[name]))
        parts = [
            other
            for other in names
            if other != name and other not in reasons
            and sum(not part <= full for part, full in zip(sets[other], whole, strict=True)) <= limit
        ]  # fmt: skip
        for one, two in (*((part, part) for part in parts), *combinations(parts, 2)):
            if limit and sum(a | b != full for a, b, full in zip(sets[one], sets[two], whole, strict=True)) <= limit:
                reasons[name] = f"repeats {one}" + (f" and {two}" if two != one else "")
                break
    return reasons
