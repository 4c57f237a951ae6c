"""What a sample's values say about the part that a field can play."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from stream_er.model import Mention
from stream_er.relational.signatures.context_words import text_of, words
from stream_er.values.field_types import HALF, MOST, share

_INSPECTED = 2_000
_NEARLY_ALL = 0.9
_SHORT = 3
"""The most words, on average, of a value that is compared as a whole."""
_VARIED = 0.1
"""The chance of agreement below which a column tells groups apart."""
_YEAR_DIGITS = 4


@dataclass
class Column:
    values: dict[int, str]
    """Those that are not missing, by the mention's place in the sample."""
    groups: list[list[str]]
    """Its values in each group that has several."""

    @cached_property
    def inspected(self) -> list[str]:
        return list(islice(self.values.values(), _INSPECTED))

    def share(self, test: Callable[[str], object]) -> float:
        return share(self.inspected, test)

    @cached_property
    def mean_words(self) -> float:
        return sum(len(value.split()) for value in self.inspected) / len(self.inspected)

    @cached_property
    def distinct(self) -> int:
        return len(set(self.values.values()))

    @cached_property
    def chance(self) -> float:
        """That two mentions agree on it."""
        agreeing = sum(count * (count - 1) for count in Counter(self.values.values()).values())
        return agreeing / len(self.values) ** 2

    @cached_property
    def shared(self) -> bool:
        """Whether it describes the group rather than the member."""
        return bool(self.groups) and sum(len(set(values)) == 1 for values in self.groups) >= _NEARLY_ALL * len(
            self.groups
        )

    @cached_property
    def is_position(self) -> bool:
        """Whether it only counts the members of a group."""
        if self.groups:
            counting = [values for values in self.groups if {*values} <= set(map(str, range(len(values) + 1)))]
            return sum(len(set(values)) == len(values) for values in counting) >= MOST * len(self.groups)
        return False

    @property
    def is_number(self) -> bool:
        return self.share(lambda value: not any(map(str.isalpha, value))) > _NEARLY_ALL

    @property
    def may_be_attribute(self) -> bool:
        return not self.shared and not self.is_position and self.mean_words <= _SHORT

    @property
    def may_be_context(self) -> bool:
        """Words are, and so are a group's codes (a postcode, a phone). Years, prices and flags are not."""
        if self.is_number:
            return self.shared and self.share(lambda value: len(value) > _YEAR_DIGITS) > HALF and self.chance < _VARIED
        return self.share(lambda value: " " in value) > HALF or (
            self.chance < _VARIED and self.distinct < len(self.values)
        )

    def repeats(self, name: Sequence["Column"]) -> bool:
        """Whether it is the name again, in another spelling."""
        within = []
        for place, value in islice(self.values.items(), _INSPECTED):
            known = {word for column in name for word in words(column.values.get(place, ""))}
            within.append(known.issuperset(words(value)))
        return sum(within) >= MOST * len(within)

    def is_part_of(self, name: "Column") -> bool:
        """Whether it holds words that other records fold into their name, as with a product's maker."""
        if self.mean_words > _SHORT or self.is_number or self.chance > 2 * _VARIED:
            return False
        openings = {word for value in name.values.values() for word in words(value)[:1]}
        return self.share(lambda value: openings.intersection(words(value)[:1])) > HALF


def columns_of(mentions: Sequence[Mention]) -> dict[str, Column]:
    values: dict[str, dict[int, str]] = defaultdict(dict)
    grouped: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for place, mention in enumerate(mentions):
        for field, value in mention.fields.items():
            if text := text_of(value).strip():
                values[field][place] = text
                if mention.group is not None:
                    grouped[field][mention.group].append(text)
    return {field: Column(values[field], [v for v in grouped[field].values() if len(v) > 1]) for field in values}
