"""The `[matching]` table: which fields are compared, and how."""

from difflib import get_close_matches
from math import isnan
from typing import Annotated, Literal, get_args

from msgspec import Meta

from stream_er.config.section import Section

FieldType = Literal[
    "person",
    "organisation",
    "address",
    "text",
    "list",
    "long_text",
    "email",
    "phone",
    "identifier",
    "category",
    "date",
    "number",
    "coordinates",
]
Role = Literal[
    "name",
    "given_name",
    "middle_name",
    "family_name",
    "suffix",
    "sex",
    "birth",
    "own_id",
    "postcode",
    "place",
    "source",
    "detail",
]
Comparison = Literal[
    "exact",
    "jaro",
    "jaro_winkler",
    "levenshtein",
    "jaccard",
    "tfidf",
    "soft_tfidf",
    "containment",
    "numbers",
    "acronym",
    "closeness",
]
Part = Literal[
    "given_name", "middle_name", "family_name", "suffix",
    "street", "house_number", "unit", "town", "region", "postcode", "country",
    "year", "month", "day",
    "latitude", "longitude",
]  # fmt: skip
Whole = Literal["name", "address", "date", "point"]
PARTS: dict[Whole, tuple[Part, ...]] = {
    "name": ("given_name", "middle_name", "family_name", "suffix"),
    "address": ("house_number", "street", "unit", "town", "region", "postcode", "country"),
    "date": ("year", "month", "day"),
    "point": ("latitude", "longitude"),
}
WHOLE_OF: dict[Part, Whole] = {part: whole for whole, parts in PARTS.items() for part in parts}
MAX_FIELDS = 64


class FieldConfig(Section, frozen=True):
    type: FieldType
    columns: tuple[str, ...] = ()
    """The columns that make up the field, such as latitude and longitude; by default the one with the field's name."""
    compare: tuple[str, ...] = ()
    """Built-in comparisons or "module:function"; by default those that suit the type."""
    importance: Annotated[float, Meta(gt=0, le=10)] | None = None
    """Multiplies the field's evidence; 1 by default."""
    month_first: bool = False
    """Whether 03/04/2001 is in March."""
    thousands: Literal[",", "."] | None = None
    """The separator of thousands, without which 1,250 and 1.250 both mean one and a quarter."""
    role: Role | None = None
    """What the field says of the entity; by default what its name and type suggest."""

    def __post_init__(self) -> None:
        for name in self.compare:
            if ":" not in name and name not in get_args(Comparison):
                nearest = get_close_matches(name, get_args(Comparison), 1, 0)[0]
                raise ValueError(f'there is no comparison "{name}". Did you mean "{nearest}"?')


class SourceMapping(Section, frozen=True):
    """One `[[matching.sources]]` entry: how the columns of a source are read as the fields that all sources share."""

    name: str
    columns: tuple[str, ...] = ()
    """A record that does not name its source is of the entry that has most of its columns, the first on a tie.
    An entry that lists none takes every record that has a column which it moves."""
    named_in: str = "source"
    """The field in which a record may name its source."""
    rename: dict[str, str] = {}
    """Column to field. Several columns give one field several values."""
    split: dict[str, dict[Part, str]] = {}
    """Column to the field of each of its parts."""
    join: dict[str, dict[Part, str]] = {}
    """Field to the column of each of its parts."""
    month_first: tuple[str, ...] = ()
    day_first: tuple[str, ...] = ()
    """Columns of dates, which are read as ISO dates."""
    family_first: tuple[str, ...] = ()
    """Columns to be split, whose names start with the family name though they have no comma."""

    def __post_init__(self) -> None:
        for name, parts in (*self.split.items(), *self.join.items()):
            if len({WHOLE_OF[part] for part in parts}) != 1:
                raise ValueError(f'the parts of "{name}" must all be of one of these: {", ".join(PARTS)}')
        if twice := [column for column in self.moved if self.moved.count(column) > 1]:
            raise ValueError(f'the column "{twice[0]}" is in more than one of rename, split and join')
        if both := set(self.month_first) & set(self.day_first):
            raise ValueError(f'the column "{min(both)}" is in both month_first and day_first')

    @property
    def moved(self) -> list[str]:
        """The columns that are read as other fields."""
        return [*self.rename, *self.split, *(column for parts in self.join.values() for column in parts.values())]

    def fields_of(self, column: str) -> list[str]:
        """The fields that one of those is read as."""
        joined = [field for field, parts in self.join.items() if column in parts.values()]
        return list(filter(None, [self.rename.get(column), *self.split.get(column, {}).values(), *joined]))

    @property
    def has_rules(self) -> bool:
        return bool(self.moved or self.month_first or self.day_first)


class MatchingConfig(Section, frozen=True):
    model: str | None = None
    """The model file, relative to the configuration file."""
    unscored: float = -0.2
    """The weight of a pair that was never compared; -inf forbids such pairs."""
    duplicate_free: str | None = None
    """A field that names the source, where no source lists an entity twice."""
    threshold: Annotated[float, Meta(gt=0, lt=1)] = 0.5
    """The probability at which a pair's weight is zero."""
    candidates: Annotated[int, Meta(ge=1, le=500)] = 16
    """The most earlier mentions that a new one is compared with."""
    keys: Annotated[int, Meta(ge=0, le=64)] = 12
    """The most blocking keys that are chosen for a mention, beside those of `blocking`."""
    blocking: tuple[tuple[str, ...] | str, ...] = ()
    """Further blocking rules: lists of fields that must all agree, or "module:function"."""
    placeholders: tuple[str, ...] = ()
    """Further values that count as missing."""
    scorer: str | None = None
    """The user's "module:function", which has the last word on the weights."""
    fields: dict[str, FieldType | FieldConfig] = {}
    """By default those of the model or, without one, every field that a mention has."""
    align: bool = True
    """Whether a source that `sources` does not know is lined up with the others, and added to it."""
    sources: tuple[SourceMapping, ...] = ()

    def __post_init__(self) -> None:
        if isnan(self.unscored) or self.unscored > 0:
            raise ValueError(f"unscored is {self.unscored}, and must be zero, negative or -inf")
        if len(self.fields) > MAX_FIELDS:
            raise ValueError(f"{len(self.fields)} fields are listed, and at most {MAX_FIELDS} can be compared")
        names = [source.name for source in self.sources]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f'two entries of sources have the name "{twice[0]}"')
        if () in self.blocking:
            raise ValueError("a blocking rule is empty, and must name at least one field")
