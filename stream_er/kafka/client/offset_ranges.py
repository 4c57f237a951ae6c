"""Reading a stretch of a topic whose end is known."""

from collections.abc import Generator, Mapping
from contextlib import closing

from stream_er.kafka.client.cluster import Cluster
from stream_er.kafka.client.libraries import open_reader
from stream_er.kafka.client.transport import Message, Partition


def read_spans(cluster: Cluster, spans: Mapping[Partition, range]) -> Generator[Message, None, None]:
    """The committed messages within these offsets."""
    if not (starts := {partition: span.start for partition, span in spans.items() if span}):
        return
    with closing(open_reader(cluster.connection, starts)) as reader:
        while any(offset < spans[partition].stop for partition, offset in reader.positions().items()):
            messages = reader.poll(1000, 0.1)
            if not messages:
                cluster.ends(spans)  # raises if the broker has gone
            yield from (message for message in messages if message.offset in spans[message.topic, message.partition])
