"""Mends a commit that the brokers acknowledged and then lost in some topics.

Such a hole opens when a transaction is aborted. A new writer follows every abort, and looks before it publishes.
"""

import logging
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain

from stream_er.errors import InputError
from stream_er.kafka.change_parts import ChangeJoiner
from stream_er.kafka.changelog.output_messages import assignments, entity_rows
from stream_er.kafka.changelog.publisher import Extras, Publisher
from stream_er.kafka.changelog.row_messages import Confirmed
from stream_er.kafka.client.cluster import Cluster
from stream_er.kafka.client.offset_ranges import read_spans
from stream_er.kafka.client.transport import Partition
from stream_er.kafka.errors import ACCEPT_LOSS, LostDataError, UnavailableError
from stream_er.model import Change
from stream_er.store.tables.entities import ENTITIES, ENTITY_OF, JOURNAL
from stream_er.store.tables.mentions import NUMBERS
from stream_er.view import View

_CHUNK = 5_000
_log = logging.getLogger(__name__)


def close_open_transactions(cluster: Cluster, publisher: Publisher) -> None:
    """Fencing has ended all that the coordinator knows of, so what is still open has missed its marker."""
    replica, receipts = publisher.replica, publisher.receipts
    changelog = (publisher.topics["changelog"].name, replica.shard)
    if not (still_open := _open_ends(cluster, [changelog, receipts.changes, *receipts.shared])):
        return
    if replica.bookmark and replica.bookmark.whole and still_open.get(changelog) == replica.bookmark.offset:
        # It is this state's last commit and nothing has followed it, so the next commit completes it.
        receipts.confirmed = replica.checkpoint.confirmed
        _publish(publisher, Extras())
        raise UnavailableError(f"the last commit had stayed open in {changelog[0]}, and has been completed")
    publisher.abort_in(still_open)
    if own := _open_ends(cluster, [changelog, receipts.changes]):
        raise UnavailableError(f"a transaction stays open in {min(own)[0]}")


def check_unpublished(cluster: Cluster, publisher: Publisher) -> None:
    """A state that is ahead of the changelog may be rebuilt only if no subscriber has seen its last changes."""
    replica = publisher.replica
    if not (replica.bookmark and replica.bookmark.had_changes and (confirmed := _confirmed(publisher))):
        return
    seq = replica.checkpoint.seq
    last = seq, replica.resolver.store.tx[JOURNAL][seq].time
    published = chain.from_iterable(_published(cluster, publisher.receipts.changes, confirmed.offset))
    if any((change.seq, change.time) == last for change in published):
        raise LostDataError(
            f"the topic {publisher.topics['changelog'].name} lacks a transaction of shard {replica.shard}, whose "
            f"changes have been published. The state in {replica.folder} has it.\n"
            f"Delete the topic, and {ACCEPT_LOSS}: it fills the topic from that state."
        )


def repair_outputs(cluster: Cluster, publisher: Publisher, accept_loss: bool) -> int:
    """Publishes the changes that were lost, and the rows that may have been. Returns the number of those changes."""
    replica, receipts = publisher.replica, publisher.receipts
    seq, view = replica.checkpoint.seq, replica.resolver.view()
    receipts.confirmed = confirmed = _confirmed(publisher)
    if confirmed is None:
        receipts.begin_anew()
        return 0
    has_expired = cluster.starts([receipts.changes])[receipts.changes] > confirmed.offset
    published = seq if has_expired else confirmed.seq
    for changes in _published(cluster, receipts.changes, confirmed.offset):
        if (published := changes[-1].seq) > seq:
            if not accept_loss:
                raise _changelog_behind(publisher, published)
            receipts.begin_anew()
            return 0
        _publish(publisher, _restated(publisher, view, changes))
    if published < seq:
        _log.warning(
            "shard %d: the brokers lost seq %d to %d; publishing them again", replica.shard, published + 1, seq
        )
    for after in range(published, seq, _CHUNK):
        changes = view.changes(after, _CHUNK)
        _publish(publisher, replace(_restated(publisher, view, changes), changes=changes))
    return seq - published


def _changelog_behind(publisher: Publisher, published: int) -> LostDataError:
    replica = publisher.replica
    return LostDataError(
        f"the topic {publisher.topics['changelog'].name} lacks a transaction of shard {replica.shard}: it ends at seq "
        f"{replica.checkpoint.seq}, and {published} has been published.\n"
        f"Delete the topic, and on the state folder of the shard's last owner, {ACCEPT_LOSS}. "
        "If that folder is gone, keep the topic and pass --accept-loss here: seq then repeats."
    )


def _confirmed(publisher: Publisher) -> Confirmed | None:
    """None for a seed, for a state of a release that kept no receipts, and for a changes topic that is a new one."""
    checkpoint, changes = publisher.replica.checkpoint, publisher.topics["changes"]
    return checkpoint.confirmed if checkpoint.topics.get(changes.name) == changes.id else None


def _published(cluster: Cluster, partition: Partition, offset: int) -> Iterator[list[Change]]:
    """What a subscriber reads from this offset on, in chunks."""
    span = range(max(offset, cluster.starts([partition])[partition]), cluster.ends([partition])[partition])
    joiner, chunk = ChangeJoiner(), []
    for message in read_spans(cluster, {partition: span}):
        with suppress(InputError):  # somebody else wrote it
            if change := joiner.change(message.value or b""):
                chunk.append(change)
        if len(chunk) == _CHUNK:
            yield chunk
            chunk = []
    if chunk:
        yield chunk


def _restated(publisher: Publisher, view: View, changes: Sequence[Change]) -> Extras:
    """The present rows of the entities and mentions that these changes touched. Saying them twice does no harm."""
    view.tx.trim()
    latest = [
        change for change in changes if view.tx[ENTITIES][view.entity_number(change.entity)].last_seq == change.seq
    ]
    moved = list(assignments(changes))
    numbers = zip(moved, view.tx[NUMBERS].get_many(moved), strict=True)
    assigned = {mention: view.entity_id(view.tx[ENTITY_OF][n]) if n else None for mention, n in numbers}
    return Extras(entities=entity_rows(latest, publisher.topics["entities"].limit), assigned=assigned)


def _open_ends(cluster: Cluster, partitions: Collection[Partition]) -> dict[Partition, int]:
    """The ends of those that have an open transaction."""
    ends = cluster.ends(partitions)
    readable = cluster.ends(partitions, committed=True)
    return {partition: end for partition, end in ends.items() if readable[partition] < end}


def _publish(publisher: Publisher, extras: Extras) -> None:
    with publisher.replica.empty_batch() as pending:
        publisher.publish(pending, extras=extras)
