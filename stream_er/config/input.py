"""The `[input]` table: how files and messages become operations."""

from stream_er.config.section import Section


class InputConfig(Section, frozen=True):
    id_column: str | None = None
    """The column of ids; by default the one named id, in any case."""
    group_by: str | None = None
    """The field that holds a mention's group."""
