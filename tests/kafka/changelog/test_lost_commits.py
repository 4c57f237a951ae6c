"""A broker with the only replica of a topic is killed between a flush and its commit, which Kafka acknowledges."""

import json
import signal
from contextlib import ExitStack

import pytest

from tests.kafka.app import App, eventually
from tests.kafka.broker import require
from tests.kafka.brokers import await_partitions, running_brokers
from tests.kafka.checks import check_topics_agree, groups, replay
from tests.kafka.crashing import spring
from tests.kafka.stream import mention
from tests.kafka.worker.test_faults import TRANSPORTS

pytestmark = [pytest.mark.kafka, pytest.mark.timeout(600)]

OUTPUTS = ("changes", "entities", "assignments")
CASES = {
    "idle": OUTPUTS,
    "aborted": OUTPUTS,
    "rows aborted": ("entities", "assignments"),
    "changelog left open": ("changelog",),
    "changelog aborted": ("changelog",),
}
"""The topics that each app has on the broker that is killed."""


class Victim(App):
    def start_trapped(self):
        return self.worker(module="tests.kafka.crashing", environment={"TRAP_FILE": str(self.folder / "trap")})

    def arm(self, step, signal_name):
        return spring(self.folder / "trap", step, signal_name)

    def await_confirmed(self):
        """Until then the worker commits by itself, and could walk into a trap that is meant for a batch."""

        def confirmed():
            checkpoint = json.loads(self.read("changelog")[-1].value)
            return checkpoint["confirmed"]["seq"] == checkpoint["seq"]

        eventually(confirmed, "the receipt")

    def abort_the_next_batch(self):
        self.arm("sent", "SIGKILL")
        self.send(mention("c", 3))
        self.processes[0].signal(signal.SIGCONT)
        self.processes[0].popen.wait(120)

    def check_whole(self, *expected):
        self.settle()
        assert groups(self) == [[name] for name in expected]
        check_topics_agree(self, replay(self.values("changes")))


def create_on(app, node, topic):
    app.admin.create_topics({topic: {"assignments": {0: [node]}}}, wait_for_metadata=True)


@pytest.fixture(scope="module")
def victims(tmp_path_factory):
    """One outage for all the apps. Each worker but the idle one is left frozen just after the commit that was lost."""
    require("java", "mvn")
    folder = tmp_path_factory.mktemp("lost")
    with running_brokers(folder, count=2, voters=1, settings=()) as brokers, ExitStack() as stack:
        apps = {}
        for number, (case, exposed) in enumerate(CASES.items()):
            kafka = {"session_seconds": 120, "transport": TRANSPORTS[number % len(TRANSPORTS)]}
            app = apps[case] = stack.enter_context(Victim(brokers.nodes[0].address, folder / case, kafka=kafka))
            for role in (*OUTPUTS, "changelog", "mentions", "dead-letters"):
                create_on(app, 2 if role in exposed else 1, app.topic(role))
        for coordinators in ("__consumer_offsets", "__transaction_state"):
            create_on(app, 1, coordinators)
        for app in apps.values():
            app.start_trapped()
        for app in apps.values():
            app.send(mention("a", 1))
            app.settle()

        for app in apps.values():
            app.await_confirmed()
        for app in apps.values():
            sprung = app.arm("sent", "SIGSTOP")
            app.send(mention("b", 2))
            eventually(sprung, "the flush")
        brokers.nodes[1].kill()
        await_partitions(app, lambda p: p["leader_id"] < 0, "the leader to be missed", app.topic("changelog"))
        for app in apps.values():
            sprung = app.arm("written", "SIGSTOP")
            app.processes[0].signal(signal.SIGCONT)
            eventually(sprung, "the commit")
        brokers.nodes[1].start()
        await_partitions(app, lambda p: p["leader_id"] > 0, "the leader to return")
        assert [change["seq"] for change in apps["idle"].values("changes")] == [1], "this broker has lost nothing"
        apps["idle"].processes[0].signal(signal.SIGCONT)
        yield apps


@pytest.mark.parametrize("case", ["aborted", "rows aborted"])
def test_a_commit_that_is_aborted_with_the_next_is_published_again(victims, case):
    app = victims[case]
    app.abort_the_next_batch()
    again = app.worker().says("owner")
    app.check_whole("a", "b", "c")
    assert ("the brokers lost seq 2 to 2" in again.log) == (case == "aborted")


def test_a_commit_that_is_open_in_the_changelog_is_completed(victims):
    app = victims["changelog left open"]
    app.processes[0].kill()
    app.worker().says("has been completed").says("owner").stop()
    app.worker("empty").says("owner, with 2 mentions")
    app.check_whole("a", "b")


def test_a_changelog_that_lost_published_changes_stops_the_workers_until_it_is_filled_again(victims):
    app = victims["changelog aborted"]
    app.abort_the_next_batch()
    assert "whose changes have been published" in app.worker().error()
    assert "it ends at seq 1, and 2 has been published" in app.worker("empty").error()
    app.admin.delete_topics([app.topic("changelog")])
    eventually(lambda: app.topic("changelog") not in app.admin.list_topics(), "the topic to go")
    app.worker("a", "--accept-loss").says("owner")
    app.check_whole("a", "b", "c")


def test_a_commit_that_stays_open_is_noticed_without_further_input(victims):
    app = victims["idle"]
    app.processes[0].says("one replica only").says("the brokers lost seq 2 to 2")
    eventually(lambda: len(app.values("changes")) == 2, "the change")
    app.check_whole("a", "b")
