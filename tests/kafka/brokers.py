"""Several real brokers in one cluster, on loopback."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from kafka.errors import KafkaError

from tests.kafka.app import eventually
from tests.kafka.broker import Broker, free_ports

CLUSTER_ID = "AstreamErTestCluster0A"
REPLICATED = [
    "default.replication.factor=3",
    "min.insync.replicas=2",
    "offsets.topic.replication.factor=3",
    "transaction.state.log.replication.factor=3",
    "transaction.state.log.min.isr=2",
    "controlled.shutdown.enable=true",
]


class Brokers:
    """The first `voters` nodes are controllers too. A node's id is its index plus one."""

    def __init__(self, folder, count, voters, settings):
        ports = free_ports(2 * count)
        pairs = list(zip(ports[:count], ports[count:], strict=True))
        quorum = ",".join(f"{number}@127.0.0.1:{pair[1]}" for number, pair in enumerate(pairs[:voters], 1))
        # A broker that has gone is noticed in half the usual time.
        common = [
            f"controller.quorum.voters={quorum}",
            "broker.session.timeout.ms=4500",
            "broker.heartbeat.interval.ms=500",
        ]
        self.nodes = []
        for number, pair in enumerate(pairs, 1):
            role = [] if number <= voters else ["process.roles=broker", f"listeners=PLAINTEXT://127.0.0.1:{pair[0]}"]
            own = [f"node.id={number}", *common, *role, *settings]
            self.nodes.append(Broker(folder / f"node-{number}", own, pair, ["--cluster-id", CLUSTER_ID]))
        self.address = ",".join(node.address for node in self.nodes)

    def start(self):
        """All at once, as each waits for a quorum."""
        with ThreadPoolExecutor(len(self.nodes)) as pool:
            list(pool.map(Broker.start, self.nodes))


@contextmanager
def running_brokers(folder, count=3, voters=3, settings=REPLICATED):
    brokers = Brokers(folder, count, voters, settings)
    try:
        brokers.start()
        yield brokers
    finally:
        for node in brokers.nodes:
            node.kill()
            shutil.rmtree(node.folder / "data", ignore_errors=True)


def partitions(app, *topics):
    """What the cluster says of each (topic, partition); by default of all."""
    described = app.admin.describe_topics(list(topics) or None)
    return {(topic["name"], p["partition_index"]): p for topic in described for p in topic["partitions"]}


def await_answer(app, condition, what):
    """A question may go to the broker that is down."""

    def answered():
        try:
            return condition()
        except KafkaError:
            app.reconnect()
            return False

    eventually(answered, what)


def await_partitions(app, holds, what, *topics):
    await_answer(app, lambda: all(map(holds, partitions(app, *topics).values())), what)
