"""A stream flows through two workers, and a router if there are shards, while one fault follows another."""

import random
import shutil
import signal
import time

from kafka import TopicPartition

from tests.kafka.app import eventually
from tests.kafka.brokers import await_answer, await_partitions, partitions
from tests.kafka.checks import check_everything
from tests.kafka.crashing import ROUTER_STEPS, WORKER_STEPS, spring
from tests.kafka.stream import Stream

WORKER_FAULTS = (
    *(("trap", step) for step in WORKER_STEPS),
    *(("freeze", step) for step in ("begun", "sent", "committed")),
    *(("kill", "worker"), ("terminate", "worker")),
    *(("rob", how) for how in ("deleted", "corrupted", "deleted while running")),
)
ROUTER_FAULTS = (*(("trap", step) for step in ROUTER_STEPS), ("kill", "router"), ("terminate", "router"))
BROKER_FAULTS = (("restart_broker", "killed"), ("restart_broker", "stopped"))
CLUSTER_FAULTS = (
    *(("lose_broker", how) for how in ("killed", "stopped", "frozen", "killed before the commit")),
    *(("move_leaders", topic) for topic in ("changes", "changelog", "mentions", "__transaction_state", "all")),
)


class FaultRun:
    """Each process that starts takes one of the `transports` at random."""

    def __init__(self, app, broker, seed, transports, shards=1, workers=("a", "b"), environment=None):
        self._app, self._broker, self._transports, self._shards = app, broker, transports, shards
        self._rng, self.stream = random.Random(seed), Stream(seed)
        self._trap_file = app.folder / "trap"
        self._environment = {"TRAP_FILE": str(self._trap_file)} | (environment or {})
        self._workers = workers
        self._processes = dict.fromkeys(workers + (("router",) if shards > 1 else ()))
        app.configure(kafka={"session_seconds": 3, "batch_size": 40}, matching={"scorer": "tests.kafka.stream:weigh"})
        if shards > 1:
            app.configure(kafka={"shards": shards, "shard_by": "tenant"})
        app.create(app.topic("mentions"))
        for name in self._processes:
            self._start(name)
        self._feed()
        app.settle()

    def inflict(self, fault):
        kind, detail = fault
        getattr(self, f"_{kind}")(detail)
        self._feed()
        if self._rng.random() < 0.75:  # or else the next fault strikes during the recovery
            self._settle()

    def check(self):
        self._settle()
        # One worker is left with every shard, and another batch shows that it has caught up with them.
        last, *others = self._workers
        for name in others:
            self._processes.pop(name).kill()
        self._processes[last].kill()
        self._start(last).says(": owner", self._shards)
        self._feed()
        self._settle()
        self._processes[last].stop()
        state = self._processes[last].state
        states = [state] if self._shards == 1 else [state / f"shard-{shard}" for shard in range(self._shards)]
        check_everything(self._app, self.stream.messages, states)

    def _start(self, name):
        environment = self._environment | {"STREAM_ER_KAFKA__TRANSPORT": self._rng.choice(self._transports)}
        start = self._app.router if name == "router" else self._app.worker
        self._processes[name] = start(name, "--broker-wait=inf", module="tests.kafka.crashing", environment=environment)
        return self._processes[name]

    def _feed(self, count=60):
        self._app.send(*self.stream.more(count))

    def _settle(self):
        self._check_alive()
        self._app.settle()

    def _check_alive(self):
        for process in self._processes.values():
            assert process.alive, process.log

    def _spring(self, step, signal_name):
        """Returns the name of the process that walked into the trap."""
        victim = spring(self._trap_file, step, signal_name)

        def sprung():
            self._feed(3)
            time.sleep(0.1)
            return victim()

        pid = eventually(
            sprung, lambda: f"the step {step}:\n" + "\n---\n".join(p.log for p in self._processes.values())
        )
        return next(name for name, process in self._processes.items() if process.popen.pid == pid)

    def _victim(self, kind):
        self._check_alive()
        self._feed(200)
        time.sleep(self._rng.random() * 0.3)
        return "router" if kind == "router" else self._rng.choice(self._workers)

    def _trap(self, step):
        name = self._spring(step, "SIGKILL")
        self._processes[name].popen.wait()
        self._start(name)

    def _freeze(self, step):
        frozen = self._processes[self._spring(step, "SIGSTOP")]
        self._feed()
        self._app.settle()  # the other worker has taken over
        frozen.signal(signal.SIGCONT)

    def _kill(self, kind):
        name = self._victim(kind)
        self._processes[name].kill()
        self._start(name)

    def _terminate(self, kind):
        process = self._processes[name := self._victim(kind)]
        process.signal(signal.SIGTERM)
        assert process.popen.wait(60) in (0, -signal.SIGTERM), process.log  # the latter while Python is starting
        self._start(name)

    def _rob(self, how):
        process = self._processes[name := self._victim("worker")]
        if how == "deleted while running":
            process.says(": owner" if ": owner" in process.log else ", with ")
            for file in [file for file in process.state.rglob("*") if file.is_file()]:
                file.unlink(missing_ok=True)
            return
        process.kill()
        if how == "deleted":
            shutil.rmtree(process.state, ignore_errors=True)
        for file in process.state.rglob("MANIFEST-*"):
            file.write_bytes(self._rng.randbytes(300))
        self._start(name)

    def _restart_broker(self, how):
        self._victim("worker")
        self._app.reconnect()
        (self._broker.kill if how == "killed" else self._broker.stop)()
        self._broker.start()


class ClusterFaultRun(FaultRun):
    """On `Brokers` with three replicas, of which one at a time is lost."""

    def _lose_broker(self, how):
        self._await_replicas()
        number = self._rng.randrange(len(self._broker.nodes))
        node = self._broker.nodes[number]
        if how == "killed before the commit":
            frozen = self._processes[self._spring("sent", "SIGSTOP")]
            node.kill()
            frozen.signal(signal.SIGCONT)
        else:
            self._victim("worker")
            {"killed": node.kill, "stopped": node.stop, "frozen": lambda: node.signal(signal.SIGSTOP)}[how]()
        self._talk_to([other for other in self._broker.nodes if other is not node])
        await_partitions(self._app, lambda p: p["leader_id"] not in (-1, number + 1), "new leaders")
        self._feed()
        if how == "frozen":
            node.signal(signal.SIGCONT)
        else:
            node.start()

    def _move_leaders(self, which):
        """Puts another replica first, and has it elected."""
        self._await_replicas()
        self._victim("worker")
        orders = {}
        for (topic, number), found in partitions(self._app).items():
            if which == "all" or topic.endswith(which):
                followers = [replica for replica in found["replica_nodes"] if replica != found["leader_id"]]
                orders[TopicPartition(topic, number)] = [*self._rng.sample(followers, 2), found["leader_id"]]

        def elected():
            self._app.admin.alter_partition_reassignments(orders)
            self._app.admin.elect_leaders(0, list({partition.topic for partition in orders}), raise_errors=False)
            now = partitions(self._app)
            return all(now[partition]["leader_id"] == order[0] for partition, order in orders.items())

        await_answer(self._app, elected, "the elections")

    def _talk_to(self, nodes):
        """The test's own clients keep clear of the lost broker. The workers are not told."""
        self._app.reconnect()
        self._app.brokers = ",".join(node.address for node in nodes)

    def _await_replicas(self):
        await_partitions(
            self._app, lambda p: len(p["isr_nodes"]) == len(self._broker.nodes), "every replica to catch up"
        )
