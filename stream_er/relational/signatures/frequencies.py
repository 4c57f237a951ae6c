"""How common names and words are, counted as mentions come and go."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from stream_er.relational.signatures.encoder import Encoder, MentionType, name_key
from stream_er.relational.signatures.index_tables import COUNTS, Profile, Signature, add_counts, digest
from stream_er.store.transaction import Transaction

ALL_MENTIONS, ALL_NAMES, ALL_TEXTS = (digest("total", what) for what in ("mentions", "names", "texts"))

TEXT_NAMESAKES = 0.002
"""Equal texts are taken to be this ambiguous, whatever they say."""

_VARIANTS = 3
"""So many given names with one surname may all be spellings of one person's."""
_UNSEEN = 100
"""Added to a total, so that a word is not taken for common because the store is still small."""
_LEAST_RARITY = 0.1
"""So that contexts of nothing but the commonest words still have a length."""
_DOUBT, _MOST_DOUBT = 4, 0.2
"""Among n known names, any is suspected of _DOUBT / n further namesakes, so that none is sure in under about 150."""


def count_words(tx: Transaction, profiles: Sequence[Profile], sign: int) -> None:
    hashes, counts = np.unique(
        word_array([profile.words + profile.name_words for profile in profiles]), return_counts=True
    )
    add_counts(
        tx[COUNTS], dict(zip(hashes.tolist(), counts.tolist(), strict=True)) | {ALL_MENTIONS: len(profiles)}, sign
    )


def count_names(tx: Transaction, encoder: Encoder, signatures: Sequence[Signature], sign: int) -> None:
    """A person's name counts once, however many signatures have it."""
    counts, changes = tx[COUNTS], Counter[int]()
    people = [(name_key(s), s) for s in signatures if s.name and s.kind == "person"]
    counts.get_many([key for key, _ in people])
    for key, signature in people:
        before = counts.get(key) or 0
        counts.put_many([(key, before + sign or None)])
        if not before or not before + sign:
            given = "".join(signature.name[1:2])
            changes.update({ALL_NAMES, _surname(signature.name[0], len(given) > 1), _given(given), _given(given[:1])})
    texts: dict[MentionType, list[bytes]] = {}
    for signature in signatures:
        if signature.name and signature.kind == "text":
            texts.setdefault(encoder.type_of(signature), []).append(signature.encoded)
            changes[ALL_TEXTS] += 1
    for mention_type, encoded in texts.items():
        changes.update(mention_type.evidence.words(encoded))
    add_counts(counts, changes, sign)


def namesakes(tx: Transaction, signature: Signature, least: float, collisions: float | None = None) -> float:
    """How many others are expected to have this name. A store with few names cannot show that one is rare.

    A caller that has its `name_collisions` may pass it.
    """
    if signature.kind != "person" or not signature.name:
        return TEXT_NAMESAKES
    collisions = name_collisions(tx, signature) if collisions is None else collisions
    return max(least, collisions + min(_MOST_DOUBT, _DOUBT / (tx[COUNTS].get(ALL_NAMES) or 1)))


def name_collisions(tx: Transaction, signature: Signature) -> float:
    """How many people would have this name if the known given names and surnames were paired at random."""
    if signature.kind != "person" or not (name := signature.name):
        return 0.0
    keys = [ALL_NAMES, _surname(name[0], True), _surname(name[0], False)]
    total, *with_surname = [count or 1 for count in tx[COUNTS].get_many(keys)]
    others = max(with_surname) - _VARIANTS
    return with_given_name(tx, signature) * others / total if others > 0 else 0.0


def with_given_name(tx: Transaction, signature: Signature) -> int:
    """How many of the known names have this person's given name or initial; all, if there is none."""
    return tx[COUNTS].get(_given(signature.name[1]) if len(signature.name) > 1 else ALL_NAMES) or 1


def rarities(tx: Transaction, hashes: list[int], total: int) -> NDArray[np.float64]:
    """The inverse document frequency of words. `total` is the key that counts their documents."""
    counts = np.fromiter([count or 1 for count in tx[COUNTS].get_many(hashes)], float, len(hashes))
    rarity: NDArray[np.float64] = np.maximum(_LEAST_RARITY, np.log(((tx[COUNTS].get(total) or 0) + _UNSEEN) / counts))
    return rarity


def word_array(contexts: Iterable[bytes]) -> NDArray[np.uint32]:
    return np.frombuffer(b"".join(contexts), np.uint32)


@lru_cache(maxsize=16_384)
def _surname(surname: str, in_full: bool) -> int:
    """Given names in full and initials are counted apart, as one person is often listed in both ways."""
    return digest("surname" if in_full else "surname with initial", surname)


@lru_cache(maxsize=16_384)
def _given(given: str) -> int:
    return digest("given", given)
