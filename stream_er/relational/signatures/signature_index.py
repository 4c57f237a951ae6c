"""Keeps the relational tables in step with the stored mentions."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from stream_er.matching.interface import Numbered
from stream_er.relational.signatures.attribute_similarity import CANDIDATE, Comparer
from stream_er.relational.signatures.base_graph import update_base_graph
from stream_er.relational.signatures.blocking_keys import blocking_keys, candidates
from stream_er.relational.signatures.encoder import Encoder
from stream_er.relational.signatures.frequencies import count_names, count_words
from stream_er.relational.signatures.index_tables import (
    BLOCKS,
    HYPEREDGES,
    PROFILES,
    SIGNATURE_MENTIONS,
    SIGNATURES,
    SIMILAR,
    Posting,
    Profile,
    Signature,
    by_key,
    digest,
    post,
    unpost,
)
from stream_er.store.cache.rows import Rows
from stream_er.store.transaction import Transaction

MAX_SIMILAR = 64


class SignatureIndex:
    def __init__(self, encoder: Encoder) -> None:
        self._config = encoder.config.relational
        self.encoder = encoder

    def add(self, tx: Transaction, mentions: Sequence[Numbered]) -> None:
        described = {number: self.encoder.encode(mention) for number, mention in mentions}
        profiles = {number: profile for number, (_, profile) in described.items()}
        signatures = {profile.signature: signature for signature, profile in described.values()}
        known = tx[SIGNATURES].get_many(list(signatures))
        new = {key: signature for (key, signature), held in zip(signatures.items(), known, strict=True) if not held}
        tx[PROFILES].put_many(profiles.items())
        tx[SIGNATURES].put_many(new.items())
        self._edit_postings(tx, profiles, post)
        count_words(tx, list(profiles.values()), 1)
        count_names(tx, self.encoder, list(new.values()), 1)
        self._add_signatures(tx, new)

    def remove(self, tx: Transaction, mentions: Sequence[Numbered]) -> None:
        numbers = [number for number, _ in mentions]
        profiles = dict(zip(numbers, tx[PROFILES].require(numbers), strict=True))
        self._edit_postings(tx, profiles, unpost)
        tx[PROFILES].put_many([(number, None) for number in numbers])
        keys = dict.fromkeys([profile.signature for profile in profiles.values()])
        unused = {key: tx[SIGNATURES][key] for key in keys if not tx[SIGNATURE_MENTIONS].get(key)}
        count_words(tx, list(profiles.values()), -1)
        count_names(tx, self.encoder, list(unused.values()), -1)
        self._remove_signatures(tx, unused)

    def _edit_postings(
        self,
        tx: Transaction,
        profiles: Mapping[int, Profile],
        edit: Callable[[Rows[int, Posting], Mapping[int, list[int]]], None],
    ) -> None:
        """Enters mentions under their signature, group and references, or takes them out."""
        groups = by_key([(profile.group, number) for number, profile in profiles.items()])
        referred = by_key([(digest("id", ref), n) for n, profile in profiles.items() for ref in set(profile.refs)])
        before = self._names_in(tx, groups)
        edit(tx[SIGNATURE_MENTIONS], by_key([(profile.signature, number) for number, profile in profiles.items()]))
        edit(tx[HYPEREDGES], groups | referred)
        update_base_graph(tx, zip(before, self._names_in(tx, groups), strict=True))

    def _names_in(self, tx: Transaction, groups: Iterable[int]) -> list[set[int]]:
        """A hub has none, and nor has what is left of one whose row was cut."""
        return [
            {profile.name for profile in tx[PROFILES].require(group.numbers)} - {0}
            if group and len(group.numbers) == group.count <= self._config.hub
            else set()
            for group in tx[HYPEREDGES].get_many(list(groups))
        ]

    def _add_signatures(self, tx: Transaction, signatures: Mapping[int, Signature]) -> None:
        """Each is compared with itself and with those before it, all in one call."""
        blocks = {key: blocking_keys(signature) for key, signature in signatures.items()}
        tx[BLOCKS].get_many([block for keys in blocks.values() for block in keys])
        wanted = {}
        for key, signature in signatures.items():
            wanted[key] = candidates(tx, blocks[key]) + [key] * bool(signature.name)
            post(tx[BLOCKS], {block: [key] for block in blocks[key]})
        similar = tx[SIMILAR]
        for key, found in _similar(tx, self.encoder, signatures, wanted).items():
            others = [other for other in found if other != key]
            for other, row in zip(others, similar.require(others), strict=True):
                if len(row) < MAX_SIMILAR:
                    similar.put(other, row | {key: found[other]})
            similar.put(key, found)

    def _remove_signatures(self, tx: Transaction, signatures: Mapping[int, Signature]) -> None:
        """A signature that came when another's list was full keeps a hash that leads nowhere; readers skip it."""
        similar = tx[SIMILAR]
        unpost(tx[BLOCKS], by_key([(block, key) for key, s in signatures.items() for block in blocking_keys(s)]))
        for key in signatures:
            for other in similar[key]:
                if key in (row := similar.get(other) or {}):
                    similar.put(other, {kept: evidence for kept, evidence in row.items() if kept != key})
            similar.delete(key)
            tx[SIGNATURES].delete(key)


def find_similar(tx: Transaction, encoder: Encoder, signature: Signature) -> dict[int, float]:
    """The stored signatures that may be the same entity as one that need not be stored, with the evidence."""
    return _similar(tx, encoder, {0: signature}, {0: candidates(tx, blocking_keys(signature))})[0]


def _similar(
    tx: Transaction, encoder: Encoder, new: Mapping[int, Signature], wanted: Mapping[int, list[int]]
) -> dict[int, dict[int, float]]:
    places = {key: place for place, key in enumerate(new)}
    left = [places[key] for key, others in wanted.items() for _ in others]
    right = [places.setdefault(other, len(places)) for others in wanted.values() for other in others]
    signatures = [*new.values(), *tx[SIGNATURES].require(list(places)[len(new) :])]
    evidence = iter(Comparer(tx, encoder).evidence(signatures, left, right))
    return {
        key: {other: by for other, by in zip(others, evidence, strict=False) if by > CANDIDATE[new[key].kind]}
        for key, others in wanted.items()
    }
