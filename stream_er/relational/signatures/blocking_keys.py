"""Which stored signatures a new one is compared with."""

from collections import defaultdict
from heapq import nlargest

from stream_er.relational.signatures.index_tables import BLOCKS, Signature, digest
from stream_er.store.transaction import Transaction

MAX_READ = 200
"""Of a block's newest signatures."""
MAX_COMPARED = 32
_AFFIX = 3
"""The letters of a surname that are a key, from either end, as a slip leaves one end whole."""
_OPENING_WORDS, _OPENING_LETTERS = 4, 6
"""How a text begins is a key too, as each of its words may be common."""


def blocking_keys(signature: Signature) -> list[int]:
    name, keys = signature.name, []
    if name and signature.kind == "person":
        surname, given = name[0], "".join(name[1:2])
        ends = (f".{surname}", f"<{surname[:_AFFIX]}", f">{surname[-_AFFIX:]}")
        keys = [" ".join(sorted((surname, given))), *(given[:1] + end for end in ends), surname]
    elif name:
        keys = [*name, " ".join(name[:_OPENING_WORDS]), "".join(name)[:_OPENING_LETTERS] + "<"]
    return [digest("block", signature.type, key) for key in dict.fromkeys((*keys, *signature.keys))]


def candidates(tx: Transaction, blocks: list[int]) -> list[int]:
    """The signatures that share most of these keys, where a rare key counts for more."""
    votes: dict[int, float] = defaultdict(float)
    for block in filter(None, tx[BLOCKS].get_many(blocks)):
        vote = block.count**-0.5
        for key in block.numbers[-MAX_READ:]:
            votes[key] += vote
    return list(votes) if len(votes) <= MAX_COMPARED else nlargest(MAX_COMPARED, votes, key=votes.__getitem__)
