"""Lining a run's inputs up with each other and with the state, before any of their rows is resolved."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from msgspec.structs import replace

from stream_er.config import Config
from stream_er.config.matching import FieldConfig, SourceMapping
from stream_er.embedded.input.inputs import Inputs
from stream_er.formats.column_names import fold, listed, match_column, reserved_columns
from stream_er.matching.alignment.mapping_text import mapping_lines
from stream_er.matching.alignment.sources import Alignment, unused_name, with_sources
from stream_er.model import Fields, Mention
from stream_er.values.aligner import Aligner, read_as
from stream_er.values.headers import is_bookkeeping

Heads = dict[str, list[Mention]]
"""The first mentions of each input."""

_NAMED_FROM = 200
_MISREAD = 0.01
"""If more of an input's records than this would be taken for another's, each must name its source."""


def line_up(
    config: Config,
    inputs: Inputs,
    read_heads: Callable[[Config], Heads],
    stored: Sequence[Mention],
    fields_of: Callable[[str], Mapping[str, FieldConfig]],
    say: Callable[[str], None],
) -> tuple[Config, Heads]:
    """The configuration with the inputs' mappings, and their first mentions as it reads them."""
    heads = read_heads(config)
    mentions = [mention for head in (stored, *heads.values()) for mention in head]
    if len({mention.type for mention in mentions}) != 1:
        return config, heads
    fields = fields_of(mentions[0].type)
    found = _aligned(config, inputs, heads, stored, fields)
    source_field = config.input.source_field
    nameable = [
        name
        for name in _mistaken(found.config, inputs, heads)
        if not any(match_column(source_field, mention.fields) for mention in heads[name])
    ]
    if nameable and not inputs.is_live:
        for name in nameable:
            reading = inputs.with_source(config.input, name, name=_entry_name(name, config, inputs, heads))
            config = replace(config, input=reading)
        heads = read_heads(config)
        found = _aligned(config, inputs, heads, stored, fields)
    for line in _lines(found, config, inputs, heads):
        say(line)
    return found.config, heads


def source_lines(source: SourceMapping, config: Config, title: str) -> Iterator[str]:
    yield f"{title} is read as:"
    yield from (f"  {line}" for line in mapping_lines(source))
    others = {fold(column) for other in config.matching.sources if other is not source for column in other.columns}
    used = others | set(map(fold, source.moved)) | reserved_columns(config) | set(map(fold, config.matching.fields))
    if source.moved and (alone := [c for c in source.columns if fold(c) not in used and not is_bookkeeping(c)]):
        yield f"  Left alone: {listed(alone)}."


def _aligned(
    config: Config, inputs: Inputs, heads: Heads, stored: Sequence[Mention], fields: Mapping[str, FieldConfig]
) -> Alignment:
    if not config.matching.align:
        return Alignment(config, [])
    samples: dict[str, list[Fields]] = {}
    for name, head in heads.items():
        if records := [mention.fields for mention in head if mention.fields]:
            samples.setdefault(_entry_name(name, config, inputs, heads), []).extend(records)
    return with_sources(config, fields, [mention.fields for mention in stored], samples)


def _entry_name(name: str, config: Config, inputs: Inputs, heads: Heads) -> str:
    """An earlier input of the same name, such as export.csv, may have been another source's."""
    own, head = inputs.source_name(name, config.input), heads[name][:_NAMED_FROM]
    if any(mention.fields.get(config.input.source_field) == own for mention in head):
        return own
    columns = {fold(column) for mention in head for column in mention.fields}
    sources = [source for source in config.matching.sources if source.columns]
    return unused_name(own, [s.name for s in sources if 2 * len(columns & set(map(fold, s.columns))) <= len(columns)])


def _mistaken(config: Config, inputs: Inputs, heads: Heads) -> Iterator[str]:
    """The inputs whose columns do not tell them from another that is read differently."""
    by_all, entries = Aligner(config.matching.sources), {source.name: source for source in config.matching.sources}
    for name, head in heads.items():
        if source := entries.get(_entry_name(name, config, inputs, heads)):
            by_own = read_as(source)
            misread = sum(
                by_all.source_of(m.fields) is not source and by_all(m.fields) != by_own(m.fields) for m in head
            )
            if misread > _MISREAD * len(head):
                yield name


def _lines(found: Alignment, before: Config, inputs: Inputs, heads: Heads) -> Iterator[str]:
    config = found.config
    titles = {_entry_name(name, config, inputs, heads): name for name in reversed(heads)}
    for source in config.matching.sources:
        if source.has_rules and source not in before.matching.sources:
            yield from source_lines(source, config, titles.get(source.name, source.name))
    for name in found.unrelated:
        yield (
            f"warning: {titles[name]} has no kind of field in common with the other records, so its own can match only "
            'each other. If a column of it holds one of their fields, say so with --rename "ITS NAME=THEIR NAME".'
        )
    for name in _mistaken(config, inputs, heads):
        yield (
            f"warning: the records of {name} cannot be told from those of another source, whose columns mean something "
            "else, and are read as those are. Give input.source_field the name of a field that no source has."
        )
