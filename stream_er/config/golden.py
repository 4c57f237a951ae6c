"""The `[golden]` table: which member's value stands for the entity."""

from typing import Literal

from stream_er.config.section import Section

GoldenRule = Literal["most_frequent", "newest", "longest", "source_priority"]


class GoldenConfig(Section, frozen=True):
    default: GoldenRule = "most_frequent"
    fields: dict[str, GoldenRule] = {}
    source_field: str = "source"
    source_priority: tuple[str, ...] = ()
    """Sources, the most trusted first. Those not listed come last."""

    def __post_init__(self) -> None:
        if "source_priority" in (self.default, *self.fields.values()) and not self.source_priority:
            raise ValueError("the rule source_priority needs the list golden.source_priority")
