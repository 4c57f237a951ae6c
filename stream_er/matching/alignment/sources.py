"""The entries of `[[matching.sources]]`: adding those of new sources, and keeping those that a state has found."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, count, islice
from typing import NamedTuple

from msgspec.structs import replace

from stream_er.config import Config
from stream_er.config.matching import FieldConfig, MatchingConfig, SourceMapping
from stream_er.formats.column_names import fold, reserved_columns
from stream_er.matching.alignment.mapping import Reference, map_source, with_iso_dates
from stream_er.matching.schema import in_full
from stream_er.model import Fields, Mention
from stream_er.store.tables.mentions import MENTIONS
from stream_er.store.tables.meta import read_counters
from stream_er.store.transaction import Transaction
from stream_er.values.aligner import Aligner, read_as
from stream_er.values.field_types import is_month_first

_COMPARED_RECORDS = 20_000
"""Of a source, and of all before it."""
_SHAPE_RECORDS, _SHAPE_COLUMNS = 500, 200


class Alignment(NamedTuple):
    config: Config
    unrelated: list[str]
    """The sources that have no field in common with those before them."""


def with_sources(
    config: Config,
    fields: Mapping[str, FieldConfig],
    earlier: Sequence[Fields],
    samples: Mapping[str, Sequence[Fields]],
) -> Alignment:
    """Lines each sample up with the `earlier` records, the samples before it and the compared `fields`.

    All records are of one type. Where every source can be read as it is, no entry is added.
    """
    given, named_in = config.matching.sources, config.input.source_field
    shapes = (config.input, *config.input.sources)
    reserved, pinned = reserved_columns(config), {fold(ours) for shape in shapes for ours in shape.fields.values()}
    aligner, added, unrelated = Aligner(given), [], []
    if columns := _columns(record for record in earlier if not _is_known(record, aligner)):
        added.append(
            SourceMapping(_name_of(earlier, named_in, [*samples, *(s.name for s in given)]), columns, named_in)
        )
    aligned = [list(map(aligner, earlier))] if earlier else []
    as_they_are = {_shape(earlier)}
    for name, sample in samples.items():
        records = sample[:_COMPARED_RECORDS]
        source = next((source for source in given if source.name == name), None)
        source = source or _mapped_like(records, Aligner([*given, *added]))
        if source is None and _shape(records) in as_they_are:
            continue
        if source is None:
            source = SourceMapping(name, _columns(sample), named_in)
            if aligned or fields:
                reference = [record for each in aligned for record in each[: _COMPARED_RECORDS // len(aligned)]]
                source, is_related = map_source(source, records, Reference(reference, fields, reserved, pinned))
                unrelated += [name] * (not is_related)
            added.append(source)
        if not source.has_rules:
            as_they_are.add(_shape(records))
        aligned.append(list(map(read_as(source), records)))
    if not (added and any(source.has_rules for source in (*given, *added))):
        return Alignment(config, unrelated)
    if not (earlier or fields or given):
        added[0] = with_iso_dates(added[0], samples[added[0].name][:_COMPARED_RECORDS])
    return Alignment(replace(config, matching=replace(config.matching, sources=(*given, *added))), unrelated)


def stored_sample(tx: Transaction, size: int) -> list[Mention]:
    """The oldest mentions and the latest, as sources tend to arrive one after another."""
    oldest = dict(islice(tx[MENTIONS].scan(), size // 2))
    return list((oldest | dict(tx[MENTIONS].scan(max(read_counters(tx).last_mention - size // 2, 0)))).values())


def with_found_sources(given: MatchingConfig, stored: MatchingConfig, rescoring: bool = False) -> MatchingConfig:
    """A configuration that was written before a source arrived does not know it, and must not lose its mapping.

    A rescore drops the mappings that the new configuration has replaced, and with `align` off, all of them.
    """
    names = {source.name for source in given.sources}
    kept = [source for source in stored.sources if source.name not in names]
    if rescoring:
        kept = [source for source in kept if given.align and not _is_replaced(source, given)]
    return replace(given, sources=(*given.sources, *kept))


def unused_name(stem: str, taken: Iterable[str]) -> str:
    names = set(taken)
    return next(name for name in chain([stem], (f"{stem} {number}" for number in count(2))) if name not in names)


def _is_replaced(source: SourceMapping, given: MatchingConfig) -> bool:
    compared = {fold(column) for field in in_full(given.fields).values() for column in field.columns}
    own_names = set(map(fold, source.moved)) - {fold(f) for column in source.moved for f in source.fields_of(column)}
    return bool(own_names & compared) or any(_covers(other, source.columns) for other in given.sources)


def _covers(source: SourceMapping, columns: Iterable[str]) -> bool:
    return set(map(fold, columns)) <= set(map(fold, (*source.columns, *source.moved)))


def _columns(records: Iterable[Fields]) -> tuple[str, ...]:
    """In the order of the fullest record, as an empty value leaves its column out."""
    headers = sorted(dict.fromkeys(map(tuple, records)), key=lambda header: -len(header))
    return tuple(dict.fromkeys(chain.from_iterable(headers)))


def _is_known(record: Fields, aligner: Aligner) -> bool:
    """A rare column beside those that an entry moves does not make a record another source's."""
    source = aligner.source_of(record)
    return source is not None and (_covers(source, record) or not set(record).isdisjoint(source.moved))


def _mapped_like(records: Sequence[Fields], aligner: Aligner) -> SourceMapping | None:
    """The entry of an earlier file of the same source, or one that the user wrote for some of these columns."""
    columns = _columns(records)
    source = aligner.source_of(dict.fromkeys(columns))
    if not (source and source.moved):
        return None
    only_adds = set(map(fold, source.columns)) <= set(map(fold, columns))
    if not (_covers(source, columns) or only_adds):
        return None
    contrary = {(column, column in source.day_first) for column in (*source.day_first, *source.month_first)}
    return None if source.columns and contrary & _shape(records) else source


def _shape(records: Sequence[Fields]) -> frozenset[tuple[str, bool | None]]:
    """Each column, with the order of day and month if it has dates that show one."""
    first = records[:_SHAPE_RECORDS]
    return frozenset(
        (c, is_month_first([str(record.get(c)) for record in first])) for c in _columns(records)[:_SHAPE_COLUMNS]
    )


def _name_of(records: Sequence[Fields], named_in: str, taken: Iterable[str]) -> str:
    names = {str(record.get(named_in, "first")) for record in records}
    return unused_name(names.pop() if len(names) == 1 else "first", taken)
