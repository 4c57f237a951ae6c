"""The `[relational]` table: settings of the solvers that use groups and references."""

from stream_er.config.section import Section


class RelationalConfig(Section, frozen=True):
    pass
