"""Where a shard reads next. Input that has expired and topics that have been re-created are errors."""

import logging
from collections.abc import Collection, Mapping

from msgspec.structs import replace

from stream_er.kafka.changelog.row_messages import Checkpoint
from stream_er.kafka.client.cluster import Cluster
from stream_er.kafka.client.transport import Partition
from stream_er.kafka.errors import LostDataError

_log = logging.getLogger(__name__)


def report_loss(loss: str, accept_loss: bool) -> None:
    if not accept_loss:
        raise LostDataError(f"{loss}.\nTo go on with what is there, start once with --accept-loss.")
    _log.warning("%s; going on, as --accept-loss is given.", loss)


def recreated(topic: str) -> str:
    return f"the topic {topic} has been deleted or re-created, so messages may be lost"


def expired(partition: Partition, offset: int, start: int) -> str:
    return (
        f"offsets {offset} to {start - 1} of {partition[0]}, partition {partition[1]}, expired or were deleted "
        "before they were read. Send them again if you can, and raise the topic's retention"
    )


def checked_positions(
    cluster: Cluster,
    checkpoint: Checkpoint,
    inputs: Collection[str],
    outputs: Collection[str],
    shard: int | None,
    accept_loss: bool,
) -> Checkpoint:
    """The checkpoint with the present topic ids, and an offset for each partition of the inputs (or just `shard`)."""
    topics = cluster.topics([*inputs, *outputs])
    offsets = {topic: dict(known) for topic, known in checkpoint.offsets.items()}
    for name in (*inputs, *outputs):
        if name not in topics:
            report_loss(recreated(name), accept_loss=False)
        if checkpoint.topics.get(name, topics[name].id) != topics[name].id:
            report_loss(recreated(name), accept_loss)
            offsets.pop(name, None)

    partitions = [(name, number) for name in inputs for number in range(topics[name].partitions)]
    partitions = [partition for partition in partitions if shard in (None, partition[1])]
    starts, ends = cluster.starts(partitions), cluster.ends(partitions)
    # Somebody else's topic may be older than the app. Whatever went to the app's own was meant for it.
    older = {name for name in inputs if name not in offsets and not name.startswith(f"{cluster.config.app}.")}
    for partition in partitions:
        (name, number), start = partition, starts[partition]
        offset = offsets.setdefault(name, {}).get(number, start if name in older else 0)
        if name in older and start:
            _log.warning("%s, partition %d, begins at offset %d; what came before has expired.", name, number, start)
        if offset < start:
            report_loss(expired(partition, offset, start), accept_loss)
        elif offset > ends[partition]:
            report_loss(f"{name}, partition {number}, ends before offset {offset}, which has been read", accept_loss)
        offsets[name][number] = offset if start <= offset <= ends[partition] else start
    return replace(checkpoint, offsets=offsets, topics=checkpoint.topics | {name: t.id for name, t in topics.items()})


def flattened(offsets: Mapping[str, Mapping[int, int]], topics: Collection[str]) -> dict[Partition, int]:
    return {(topic, number): offset for topic in topics for number, offset in offsets[topic].items()}
