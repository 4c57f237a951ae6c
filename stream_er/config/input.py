"""The `[input]` table: how files and messages become operations."""

import codecs
from typing import Annotated, Literal

from msgspec import Meta

from stream_er.config.section import Section

FileFormat = Literal["auto", "csv", "tsv", "json", "jsonl", "parquet", "xlsx", "ntriples", "turtle"]
MessageFormat = Literal["auto", "json", "debezium", "avro", "protobuf"]
COLUMN_TYPES = r"^(date|timestamp_ms|timestamp_us|timestamp_ns|decimal(\(-?[0-9]{1,4}\))?)$"
Positive = Annotated[int, Meta(ge=1)]


class RecordShape(Section, frozen=True, kw_only=True):
    """What the fields of a record mean. `[input]` has these keys, and each source may override them."""

    id_column: str | None = None
    """The column of ids; by default the one named id, in any case."""
    id_prefix: str = ""
    """Put before every id, so that the ids of two tables do not collide."""
    group_by: str | None = None
    """The field that holds a mention's group."""
    type: str = ""
    """The type of a mention that states none."""
    type_column: str | None = None
    """The field that holds a mention's type."""
    references: tuple[str, ...] | dict[str, str] = ()
    """Fields that hold ids of other mentions; as a table, each with the `id_prefix` of those mentions."""
    nested: tuple[str, ...] = ()
    """Fields that hold lists of members, such as the authors of a paper."""
    version_field: str | None = None
    """A whole number or a timestamp that grows with each update of a record."""
    fields: dict[str, str] = {}
    """Their name of a field to ours. An empty name drops the field. The other keys use our names."""
    column_types: dict[str, Annotated[str, Meta(pattern=COLUMN_TYPES)]] = {}
    """By their name, the columns whose dates and decimals Kafka Connect has written in JSON without a schema."""


class SourceConfig(RecordShape, frozen=True, kw_only=True):
    """One `[[input.sources]]` entry: a topic, or files, with a shape of their own."""

    topic: str | None = None
    file: str | None = None
    """A pattern such as `crm-*.csv`, matched against the end of a file's path."""
    name: str | None = None
    """Written to the field `source_field` of each of its mentions."""
    format: MessageFormat = "auto"
    shares_ids: bool = False
    """An id means the same record here as in the other sources that say so."""

    def __post_init__(self) -> None:
        if not self.topic and not self.file:
            raise ValueError("a source needs a topic or a file")


class InputConfig(RecordShape, frozen=True, kw_only=True):
    columns: tuple[str, ...] = ()
    """Field names as the model spells them. A header that differs only in case, blanks, - or _ is read as these."""
    format: FileFormat = "auto"
    encoding: str | None = None
    separator: str | None = None
    header_line: Positive | None = None
    sheet: str | None = None
    source_per_file: bool = False
    """Each file is a source: its name goes before its ids and into `source_field`."""
    source_field: str = "source"
    sources: tuple[SourceConfig, ...] = ()
    schema_registry: str | None = None
    """The URL of a Confluent-style registry. Its credentials come from the environment."""
    max_record_bytes: Annotated[int, Meta(ge=1, le=2**30)] = 500_000
    max_fields: Positive = 1_000
    max_depth: Annotated[int, Meta(ge=1, le=100)] = 16
    max_members: Positive = 5_000
    """The most members of a nested message, and the most references of a mention."""
    max_improve_work: Annotated[int, Meta(ge=0)] = 2_000_000
    """The most work that an `improve` message is granted."""

    def __post_init__(self) -> None:
        if self.separator is not None and (len(self.separator) != 1 or self.separator in '"\r\n'):
            raise ValueError(f"the separator {self.separator!r} must be one character, and no quote or line break")
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
                "".encode(self.encoding)
            except LookupError:
                raise ValueError(f"the encoding {self.encoding!r} is unknown; try utf-8, utf-16 or cp1252") from None
        if self.schema_registry is not None:
            if "@" in self.schema_registry:
                raise ValueError("schema_registry must hold no password; set SCHEMA_REGISTRY_USER and _PASSWORD")
            if not self.schema_registry.startswith(("http://", "https://")):
                raise ValueError("schema_registry must start with http:// or https://")
        topics = [source.topic for source in self.sources if source.topic]
        if repeated := [topic for topic in topics if topics.count(topic) > 1]:
            raise ValueError(f"two sources have the topic {repeated[0]!r}")
