"""How much input the routers' group has left to do, and whether it is getting on."""

from collections.abc import Collection
from contextlib import closing

from stream_er.kafka.client.cluster import Cluster
from stream_er.kafka.client.offset_ranges import read_spans
from stream_er.kafka.client.transport import Partition
from stream_er.monitoring.stalls import Progress


class GroupLag:
    def __init__(self, cluster: Cluster, group: str, topics: Collection[str], progress: Progress) -> None:
        self._cluster, self._group, self._topics, self._progress = cluster, group, topics, progress
        self._done: dict[Partition, int] = {}
        self._probed: dict[Partition, tuple[range, bool]] = {}

    def measure(self) -> int:
        cluster = self._cluster
        partitions = cluster.partitions(self._topics)
        starts, marks = cluster.starts(partitions), cluster.group_offsets(self._group)
        before, self._done = self._done, {p: max(starts[p], marks.get(p, 0)) for p in partitions}
        ends, readable = cluster.ends(partitions), cluster.ends(partitions, committed=True)
        left = {p: range(self._done[p], end) for p, end in ends.items()}
        if self._done == before:
            left = {p: span for p, span in left.items() if readable[p] < span.stop or self._holds_message(p, span)}
        if self._done != before or not left:
            self._progress.advance()
        return sum(map(len, left.values()))

    def _holds_message(self, partition: Partition, span: range) -> bool:
        """The group never commits past the transaction markers and aborted messages at a partition's end."""
        probed, found = self._probed.get(partition, (range(0), False))
        if span != probed and not (found and span.start == probed.start):
            with closing(read_spans(self._cluster, {partition: span})) as messages:
                found = next(messages, None) is not None
            self._probed[partition] = span, found
        return found
