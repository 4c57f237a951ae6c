from importlib.util import find_spec

import pytest

from tests.kafka.crashing import WORKER_STEPS
from tests.kafka.faults import FaultRun

pytestmark = [pytest.mark.kafka, pytest.mark.timeout(900)]

TRANSPORTS = ["kafka-python", *(["confluent-kafka"] if find_spec("confluent_kafka") else [])]


def test_one_shard_survives_a_kill_at_each_step_a_freeze_a_robbery_and_an_outage(app, broker, transport):
    run = FaultRun(app, broker, 7, [transport])
    for step in WORKER_STEPS:
        run.inflict(("trap", step))
    for fault in (("freeze", "sent"), ("rob", "deleted while running"), ("restart_broker", "killed")):
        run.inflict(fault)
    run.check()


def test_three_shards_survive_the_deaths_of_workers_and_of_the_router(app, broker):
    run = FaultRun(app, broker, 8, TRANSPORTS, shards=3)
    for fault in (("trap", "half-forwarded"), ("trap", "committed"), ("trap", "tabled"), ("rob", "deleted")):
        run.inflict(fault)
    run.check()
    assert {letter["cause"] for letter in app.values("dead-letters")} >= {"json", "cross-shard"}


def test_the_checks_fail_when_rocksdb_is_written_before_kafka(app, broker):
    run = FaultRun(app, broker, 9, TRANSPORTS, workers=("a",), environment={"DISK_FIRST": "1"})
    run.inflict(("trap", "sent"))
    with pytest.raises(AssertionError, match=r"seq \d+ came where \d+ was due"):
        run.check()
