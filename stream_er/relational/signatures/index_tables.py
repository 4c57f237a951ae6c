"""What the relational solvers keep. Keys are hashes, so that a delete leaves no value behind in a tombstone."""

from collections.abc import Iterable, Mapping
from hashlib import blake2b

from msgspec import Struct

from stream_er.config.relational import NameKind
from stream_er.model import MentionId
from stream_er.store.cache.rows import Rows
from stream_er.store.table import NUMBER, Table, packed

OLDEST_KEPT = 128
NEWEST_KEPT = 896


class Posting(Struct, frozen=True, array_like=True, gc=False):
    """How many numbers have a key, and which. Of a hub's it keeps the oldest and the newest, so its row is bounded."""

    count: int
    numbers: tuple[int, ...]


class Signature(Struct, frozen=True, array_like=True, gc=False):
    """All that is compared of a mention. Mentions that agree in it share one, and are compared once for all."""

    type: str
    kind: NameKind
    name: tuple[str, ...]
    """A person's surname and given names, or the words of a text; empty if it is missing."""
    keys: tuple[str, ...]
    """The values of the attributes that find candidates by themselves."""
    columns: tuple[str, ...]
    """Those that the name was read from."""
    encoded: bytes
    """Its name and attributes, as the matcher takes them."""
    texts: tuple[str, ...]
    """Its fields as they came, if a function of the user's needs them."""


class Profile(Struct, frozen=True, array_like=True, gc=False):
    """What the solvers read of a mention. All but `refs` are hashes, and 0 stands for none."""

    signature: int
    name: int
    type: int
    group: int
    identity: int
    refs: tuple[MentionId, ...]
    words: bytes
    """Of its context, 32 bits each."""
    name_words: bytes
    """Of a text name, which is context to the people that refer to it."""


PROFILES: Table[int, Profile] = Table(b"K", NUMBER, packed(Profile), logged=False, expansion=4)
SIGNATURES: Table[int, Signature] = Table(b"L", NUMBER, packed(Signature), logged=False, expansion=10)
SIGNATURE_MENTIONS: Table[int, Posting] = Table(b"M", NUMBER, packed(Posting), logged=False, expansion=12)
"""The mentions that have a signature."""
SIMILAR: Table[int, dict[int, float]] = Table(b"N", NUMBER, packed(dict[int, float]), logged=False, expansion=8)
"""For a signature, those that may be the same entity, with the evidence. It lists itself if it says enough."""
BLOCKS: Table[int, Posting] = Table(b"O", NUMBER, packed(Posting), logged=False, expansion=6)
"""The signatures that have a blocking key."""
HYPEREDGES: Table[int, Posting] = Table(b"P", NUMBER, packed(Posting), logged=False, expansion=12)
"""The members of a group, and the mentions that refer to an id."""
COUNTS: Table[int, int] = Table(b"Q", NUMBER, packed(int), logged=False, expansion=8)
"""How common each word and part of a name is."""
COOCCURRENCES: Table[int, int] = Table(b"R", NUMBER, packed(int), logged=False, expansion=8)
"""The base graph: for a pair of names, the number of groups that hold both."""
INDEXES = (PROFILES, SIGNATURES, SIGNATURE_MENTIONS, SIMILAR, BLOCKS, HYPEREDGES, COUNTS, COOCCURRENCES)
LINKS: Table[int, dict[int, float]] = Table(b"S", NUMBER, packed(dict[int, float]), logged=True, expansion=10)
"""For an entity, its links as they were last published."""


def digest(*parts: str) -> int:
    return int.from_bytes(blake2b("\0".join(parts).encode(errors="replace"), digest_size=8).digest()) >> 1


def post(rows: Rows[int, Posting], additions: Mapping[int, list[int]]) -> None:
    for (key, added), held in zip(additions.items(), rows.get_many(list(additions)), strict=True):
        numbers = (*held.numbers, *added) if held else tuple(added)
        if len(numbers) > OLDEST_KEPT + NEWEST_KEPT:
            numbers = numbers[:OLDEST_KEPT] + numbers[-NEWEST_KEPT:]
        rows.put(key, Posting(len(added) + (held.count if held else 0), numbers))


def unpost(rows: Rows[int, Posting], removals: Mapping[int, list[int]]) -> None:
    for (key, removed), held in zip(removals.items(), rows.require(list(removals)), strict=True):
        gone, count = set(removed), held.count - len(removed)
        rows.put_many([(key, Posting(count, tuple([n for n in held.numbers if n not in gone])) if count else None)])


def add_counts(rows: Rows[int, int], changes: Mapping[int, int], sign: int = 1) -> None:
    held = rows.get_many(list(changes))
    rows.put_many(
        [(key, (old or 0) + sign * by or None) for (key, by), old in zip(changes.items(), held, strict=True) if by]
    )


def by_key(pairs: Iterable[tuple[int, int]]) -> dict[int, list[int]]:
    """Gathers (key, number) pairs, and leaves out the key 0."""
    gathered: dict[int, list[int]] = {}
    for key, number in pairs:
        if key:
            gathered.setdefault(key, []).append(number)
    return gathered
