"""The member ids and golden records of a batch's changed entities.

Most changes only add new mentions. So an entity's last summary is kept as a memo and carried forward, and its other
members need not be read.
"""

from collections.abc import Mapping, Sequence
from itertools import chain

from msgspec import Struct

from stream_er.entities.golden_record import Golden
from stream_er.entities.votes import Votes
from stream_er.model import Fields, MentionId
from stream_er.store.tables.entities import StoredEntity
from stream_er.store.tables.mentions import MENTIONS
from stream_er.store.transaction import Transaction

_LEAST_REMEMBERED = 4
"""An entity with fewer members is counted afresh."""
_MEMO_BYTES, _MEMBER_BYTES, _VALUE_BYTES = 2_500, 70, 250


class _Summary(Struct, gc=False):
    seq: int
    newest: int
    ids: tuple[MentionId, ...]
    votes: Votes


class Summaries:
    """`changed` has each entity's new members, and still the `seq` of its last change."""

    def __init__(
        self,
        tx: Transaction,
        golden: Golden,
        changed: Mapping[int, StoredEntity],
        added: Mapping[int, Sequence[int]],
    ) -> None:
        self._memos, self._mentions, self._changed = tx.memos, tx[MENTIONS], changed
        self._golden = golden
        self._earlier: dict[int, _Summary] = {}
        self._unread: dict[int, tuple[int, ...]] = {}
        for entity, stored in changed.items():
            summary, members = tx.memos.take(entity), stored.members
            if summary and golden.is_by_votes and _only_grew(summary, stored, added[entity]):
                self._earlier[entity], members = summary, members[: len(added[entity])]
            self._unread[entity] = members
        self._mentions.get_many(list(chain.from_iterable(self._unread.values())))

    def of(self, entity: int, seq: int) -> tuple[tuple[MentionId, ...], Fields]:
        """Its sorted ids and its record, for the change that has this `seq`."""
        unread = self._mentions.require(self._unread[entity])
        ids, records = [mention.id for mention in unread], [mention.fields for mention in unread]
        if earlier := self._earlier.get(entity):
            ids, votes = [*earlier.ids, *ids], earlier.votes
            for record in reversed(records):
                votes.add(self._golden.aligned(record))
        elif self._golden.is_by_votes and len(ids) >= _LEAST_REMEMBERED:
            votes = self._golden.votes(records)
        else:
            return tuple(sorted(ids)), self._golden.record(records)
        summary = _Summary(seq, self._changed[entity].members[0], tuple(sorted(ids)), votes)
        self._memos.put(entity, summary, _MEMO_BYTES + _MEMBER_BYTES * len(ids) + _VALUE_BYTES * len(votes))
        return summary.ids, votes.record(votes.leaders().values())


def _only_grew(summary: _Summary, entity: StoredEntity, added: Sequence[int]) -> bool:
    """By newer mentions alone. A replaced member has a new number, and so would stand before `newest` too."""
    return (
        summary.seq == entity.last_seq
        and len(entity.members) == len(summary.ids) + len(added)
        and entity.members[len(added)] == summary.newest
        and (not added or min(added) > summary.newest)
    )
