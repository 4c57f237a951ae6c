"""The `[matching]` table: which fields are compared, and how."""

from stream_er.config.section import Section


class MatchingConfig(Section, frozen=True):
    model: str | None = None
    """The model file, relative to the configuration file."""
    unscored: float = -0.2
    """The weight of a pair that was never compared; -inf forbids such pairs."""
    duplicate_free: str | None = None
    """A field that names the source, where no source lists an entity twice."""
