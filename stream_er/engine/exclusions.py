"""The constraints: one mention for each group, and for each duplicate-free source, in an entity."""

from functools import lru_cache
from hashlib import blake2b
from typing import Literal, TypeAlias

from stream_er.formats.column_names import match_column
from stream_er.formats.values import is_missing
from stream_er.model import Mention

Claim: TypeAlias = tuple[Literal["same_source", "same_group"], str]


def claims(mention: Mention, source_field: str | None) -> list[Claim]:
    """What no two mentions of one entity may share."""
    found: list[Claim] = [] if mention.group is None else [("same_group", mention.group)]
    column = source_field and match_column(source_field, mention.fields)
    if column and not is_missing(source := mention.fields[column]):
        found.append(("same_source", str(source)))
    return found


def exclusions(mention: Mention, source_field: str | None) -> list[int]:
    """Its claims as the graph stores them."""
    return [_hash(*claim) for claim in claims(mention, source_field)]


@lru_cache(maxsize=1024)
def _hash(kind: str, value: str) -> int:
    return int.from_bytes(blake2b(value.encode(), digest_size=8, person=kind.encode()).digest(), signed=True) or 1
