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

    def __post_init__(self) -> None:
        if isnan(self.unscored) or self.unscored > 0:
            raise ValueError(f"unscored is {self.unscored}, and must be zero, negative or -inf")
        if len(self.fields) > MAX_FIELDS:
            raise ValueError(f"{len(self.fields)} fields are listed, and at most {MAX_FIELDS} can be compared")
        if () in self.blocking:
            raise ValueError("a blocking rule is empty, and must name at least one field")
