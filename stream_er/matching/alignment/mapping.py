"""One source's mapping onto the columns of the sources before it. A column that is in doubt is left alone."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from stream_er.config.matching import WHOLE_OF, FieldConfig, Part, SourceMapping
from stream_er.formats.column_names import fold
from stream_er.matching.alignment.anchors import find_anchors
from stream_er.matching.alignment.column_profiles import Column, columns_of, unfilled_columns
from stream_er.matching.alignment.likeness import POOLED, PROVEN, Likeness
from stream_er.model import Fields
from stream_er.values.dates_and_numbers import parse_date
from stream_er.values.field_types import HALF, MOST, NUMERIC_DATE, is_month_first

_CLEARLY = 0.05
"""A likeness that rests on no records must lead its rival by this much."""
_MAIN_PARTS = {"family_name", "street", "year", "latitude"}


class Reference(NamedTuple):
    """What a source is lined up with."""

    records: Sequence[Fields]
    """Of the earlier sources, as they are aligned."""
    fields: Mapping[str, FieldConfig]
    """The configured ones, in full. Without any, fields are still to be chosen."""
    reserved: set[str]
    """Folded names of columns that have another role than being compared."""
    pinned: set[str]
    """And of those that the user has renamed a column to. They keep their name."""


class Aligned(NamedTuple):
    source: SourceMapping
    shares_a_field: bool


class _Match(NamedTuple):
    """Two columns, or one column's parts with the columns that hold them."""

    likeness: float
    pairs: list[tuple[Column, Column]]
    family_first: bool = False

    @property
    def columns(self) -> set[tuple[int, str]]:
        return {(side, column.name) for pair in self.pairs for side, column in enumerate(pair)}


def map_source(source: SourceMapping, records: Sequence[Fields], reference: Reference) -> Aligned:
    """`source` with the rules that its records call for."""
    ours = columns_of(reference.records, reference.fields, reference.reserved)
    held, own = {fold(column.name) for column in ours}, {fold(name) for record in records for name in record}
    # A configured field that this source fills under a name of its own has been mapped by the user.
    given = [field for field in reference.fields.values() if own.intersection(map(fold, field.columns)) - held]
    settled = {fold(column) for field in given for column in field.columns}
    theirs = columns_of(records, {}, reference.reserved | settled)
    ours += [c for c in unfilled_columns(reference.fields, len(reference.records)) if fold(c.name) not in held]
    ours = [column for column in ours if fold(column.name) not in settled | reference.reserved]
    likeness = Likeness(find_anchors(theirs, ours))
    pinned = reference.pinned & own
    matches = [_Match(PROVEN, [(a, b)]) for a in theirs for b in ours if fold(a.name) == fold(b.name) in pinned]
    theirs, free = ([column for column in side if fold(column.name) not in pinned] for side in (theirs, ours))
    matches += _chosen(theirs, free, likeness)
    return Aligned(_with_rules(source, matches, theirs, ours, likeness, reference.fields), bool(matches or given))


def with_iso_dates(source: SourceMapping, records: Sequence[Fields]) -> SourceMapping:
    """For the first source, so that a field of dates has one form in all."""
    dates = [column for column in columns_of(records, {}, set()) if column.whole == "date"]
    return _with_orders(source, {column.name: is_month_first(column.texts) for column in dates})


def _chosen(theirs: Sequence[Column], ours: Sequence[Column], likeness: Likeness) -> list[_Match]:
    """The likeliest first, with each column in one match at most."""
    plain = [_Match(score, [(a, b)]) for a in theirs for b in ours if (score := likeness(a, b))]
    candidates = list(plain)
    # A column that agrees with another as it is need not be taken apart.
    whole_already = {column for match in plain if match.likeness > PROVEN + MOST for column in match.pairs[0]}
    for side, (columns, others) in enumerate(((theirs, ours), (ours, theirs))):
        for column in (column for column in columns if column.whole or column not in whole_already):
            ways = [(whole, order) for whole in column.may_be for order in (False, True)[: 1 + (whole == "name")]]
            splits = [
                (column.parts(whole, likeness.rows[side], order), order)
                for whole, order in ways
                if likeness.rows[side] or (whole == column.whole and not order)
            ]
            found = [
                _in_parts(column, parts, others, side, likeness, plain)._replace(family_first=order)
                for parts, order in splits
            ]
            # Family names come last unless the records show otherwise.
            best = max(found, key=lambda match: match.likeness - PROVEN * match.family_first / 2, default=None)
            candidates += [best] if best and best.pairs else []
    chosen: list[_Match] = []
    candidates.sort(key=lambda match: -match.likeness)
    while candidates:
        best = candidates.pop(0)
        rivals = [match for match in candidates if match.columns & best.columns]
        candidates = [match for match in candidates if not match.columns & best.columns]
        is_sure = best.likeness > PROVEN or best.pairs[0][1].kind in POOLED or _keeps_its_name(best)
        if is_sure or not rivals or best.likeness - rivals[0].likeness >= _CLEARLY:
            chosen.append(best)
        else:
            candidates = [match for match in candidates if not match.columns & rivals[0].columns]
    return chosen


def _keeps_its_name(match: _Match) -> bool:
    return len(match.pairs) == 1 and fold(match.pairs[0][0].name) == fold(match.pairs[0][1].name)


def _in_parts(
    whole: Column,
    parts: Sequence[Column],
    others: Sequence[Column],
    side: int,
    likeness: Likeness,
    plain: Sequence[_Match],
) -> _Match:
    """The columns of the other source that hold parts of this one, and have no better match.

    If it is not known to be made of such parts, only records that agree can show that.
    """
    otherwise = {
        other: max((m.likeness for m in plain if m.pairs[0][1 - side] is other and whole not in m.pairs[0]), default=0)
        for other in others
    }
    candidates = []
    for part in parts:
        for other in others:
            pair = (other, part) if side else (part, other)
            if (score := likeness(*pair)) > max(otherwise[other] + _CLEARLY, 0 if whole.whole else PROVEN + HALF):
                candidates.append((score, part, other, pair))
    total, pairs, taken = 0.0, [], set[Column]()
    for score, part, other, pair in sorted(candidates, key=lambda candidate: -candidate[0]):
        if taken.isdisjoint((part, other)):
            total, taken = total + score, taken | {part, other}
            pairs.append(pair)
    is_whole = len(pairs) > 1 and any(pair[side].part in _MAIN_PARTS for pair in pairs)
    return _Match(total, pairs) if is_whole else _Match(0.0, [])


def _with_rules(
    source: SourceMapping,
    matches: Sequence[_Match],
    theirs: Sequence[Column],
    ours: Sequence[Column],
    likeness: Likeness,
    fields: Mapping[str, FieldConfig],
) -> SourceMapping:
    targets: dict[Column, Column] = {}
    split: dict[str, dict[Part, str]] = {}
    join: dict[str, dict[Part, str]] = {}
    for a, b in (pair for match in matches for pair in match.pairs):
        if a.part:
            split.setdefault(a.name, {})[a.part] = b.name
        elif b.part:
            join.setdefault(b.name, {})[b.part] = a.name
        else:
            targets[a] = b
    matched = {pair[0].name for match in matches for pair in match.pairs}
    spare = [column for column in theirs if column.name not in matched]
    for column in spare:
        if column.kind in POOLED and (same := [other for other in ours if other.kind == column.kind]):
            targets[column] = max(same, key=lambda other: likeness(column, other))
    rename = {a.name: targets[a].name for a in theirs if a in targets and fold(a.name) != fold(targets[a].name)}
    # A column that has the name of a field, and holds something else, must keep out of it.
    names = {fold(column.name) for column in ours}
    rename |= {c.name: f"{source.name}.{c.name}" for c in spare if c not in targets and fold(c.name) in names}
    _keep_other_parts(split, theirs, names)
    family_first = tuple(m.pairs[0][0].name for m in matches if m.family_first and m.pairs[0][0].part)
    source = replace(source, rename=rename, split=_in_order(split), join=_in_order(join), family_first=family_first)
    dates = {a: b for a, b in targets.items() if a.whole == "date"}
    orders = {a.name: _month_first(a, b, likeness) for a, b in dates.items()}
    orders |= {c.name: is_month_first(c.texts) for c in theirs if c.name in split and c.whole == "date"}
    if not source.has_rules:  # then only a date that would be misread is a reason for one
        orders = {a.name: orders[a.name] for a, b in dates.items() if _read_as(b, fields) != orders[a.name]}
    return _with_orders(source, orders)


def _keep_other_parts(split: dict[str, dict[Part, str]], theirs: Sequence[Column], taken: Collection[str]) -> None:
    """A town or a postcode that no other source has becomes a field of its own."""
    for column in theirs:
        if fields := split.get(column.name):
            own = {fold(other.name) for other in theirs}
            for part in (
                each.part
                for each in column.parts(WHOLE_OF[next(iter(fields))])
                if each.kind in ("place", "postcode") and each.part
            ):
                fields.setdefault(part, f"{column.name}.{part}" if part in taken or part in own else part)


def _in_order(wholes: Mapping[str, Mapping[Part, str]]) -> dict[str, dict[Part, str]]:
    return {name: {part: parts[part] for part in WHOLE_OF if part in parts} for name, parts in wholes.items()}


def _month_first(theirs: Column, ours: Column, likeness: Likeness) -> bool | None:
    """By a day above 12, or else by the order in which the dates are those of the same people in the other source."""
    if (order := is_month_first(theirs.texts)) is not None:
        return order
    lead, our_order = 0, bool(is_month_first(ours.texts))
    for row, other in zip(*likeness.rows, strict=True):
        if NUMERIC_DATE(text := theirs.texts[row]) and (date := parse_date(ours.texts[other], our_order)):
            lead += (parse_date(text, True) == date) - (parse_date(text, False) == date)
    return lead > 0 if lead else None


def _read_as(column: Column, fields: Mapping[str, FieldConfig]) -> bool:
    """Whether the matcher takes the dates of one of our columns month first."""
    configured = [field for field in fields.values() if fold(column.name) in map(fold, field.columns)]
    return configured[0].month_first if configured else bool(is_month_first(column.texts))


def _with_orders(source: SourceMapping, orders: Mapping[str, bool | None]) -> SourceMapping:
    month_first, day_first = (tuple(name for name, own in orders.items() if own is order) for order in (True, False))
    return replace(source, month_first=month_first, day_first=day_first)
