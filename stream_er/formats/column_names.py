"""Column names as people type them: `Site name`, `site_name` and `SITE-NAME` are one column."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

from stream_er.config import Config
from stream_er.errors import InputError
from stream_er.formats.values import shown

_SPACING = re.compile(r"(?<=.)[\s_\-]+")


def fold(name: str) -> str:
    """What the spellings of a name have in common. A leading underscore counts, as it marks a reserved key."""
    return _SPACING.sub("", unicodedata.normalize("NFKC", name).strip().casefold())


def match_column(name: str, columns: Iterable[str]) -> str | None:
    """The column with this name, or else the first that is another spelling of it."""
    names = list(columns)
    folded = fold(name)
    return name if name in names else next((column for column in names if fold(column) == folded), None)


def nearest_column(name: str, columns: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_fold = {fold(column): column for column in columns}
    nearest = difflib.get_close_matches(fold(name), by_fold, n=1, cutoff=cutoff)
    return by_fold[nearest[0]] if nearest else None


def find_column(name: str, columns: Iterable[str], option: str = "") -> str:
    """Like `match_column`, but a miss is an error that names the nearest column, and `option` if it is given."""
    names = list(columns)
    if (found := match_column(name, names)) is not None:
        return found
    nearest = nearest_column(name, names)
    hint = f" Did you mean {shown(nearest)}?" if nearest else ""
    asked = f" (named by {option})" if option else ""
    raise InputError(f"there is no column {shown(name)}{asked}.{hint}\nThe columns are {listed(names)}.", "column")


def reserved_columns(config: Config) -> set[str]:
    """The folded names of the columns that have another role than being compared."""
    shapes = (config.input, *config.input.sources)
    names = [name for shape in shapes for name in (shape.group_by, shape.type_column, *shape.references)]
    if config.input.source_per_file or any(source.name for source in config.input.sources):
        names.append(config.input.source_field)
    return {fold(name) for name in (*names, config.matching.duplicate_free) if name}


def listed(columns: Iterable[str]) -> str:
    names = list(columns)
    return ", ".join(map(shown, names[:30])) + (f" and {len(names) - 30} more" if len(names) > 30 else "")
