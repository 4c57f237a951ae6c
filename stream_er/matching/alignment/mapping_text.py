"""A mapping as lines of text."""

from collections.abc import Iterator

from stream_er.config.matching import SourceMapping


def mapping_lines(source: SourceMapping) -> Iterator[str]:
    orders = dict.fromkeys(source.month_first, " (month first)") | dict.fromkeys(source.day_first, " (day first)")
    orders |= dict.fromkeys(source.family_first, " (family name first)")
    fields = {column: field or "left out" for column, field in source.rename.items()}
    fields |= {column: ", ".join(parts.values()) for column, parts in source.split.items()}
    fields |= {" + ".join(parts.values()): field for field, parts in source.join.items()}
    fields |= {column: column for column in orders if column not in source.moved}
    width = max(map(len, fields), default=0)
    for column, field in fields.items():
        yield f"{column:{width}} -> {field}{orders.get(column, '')}"
