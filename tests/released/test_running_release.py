"""The code of commit 810b758 itself, taken from this checkout's history, beside today's."""

import os
import re
import subprocess
import sys
import tarfile

import pytest

from tests.kafka.app import App, eventually
from tests.kafka.broker import ROOT, broker  # noqa: F401
from tests.kafka.checks import check_topics_agree, groups, replay, stored_entities
from tests.kafka.stream import mention

RELEASE = "810b758"
QUICKLY_COMPILED = {"NUMBA_OPT": "0"}


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    words = ["git", "archive", "--output", folder / "release.tar", RELEASE, "stream_er", "docs"]
    if not (ROOT / ".git").exists() or subprocess.run(words, cwd=ROOT, capture_output=True).returncode:
        pytest.skip(f"this copy does not have the commit {RELEASE}")
    with tarfile.open(folder / "release.tar") as archive:
        archive.extractall(folder, filter="data")
    return folder


def test_the_program_in_its_manual_prints_the_same(release, tmp_path):
    program = re.search(r"```python\n(.*?)```", (release / "docs" / "python.md").read_text(), re.DOTALL)[1]

    def printed(checkout, **environment):
        (folder := tmp_path / checkout.name).mkdir()
        environment = os.environ | environment | {"PYTHONPATH": str(checkout)}
        return subprocess.check_output([sys.executable, "-c", program], cwd=folder, env=environment, text=True)

    then = printed(release, **QUICKLY_COMPILED)
    assert "split" in then and printed(ROOT) == then


@pytest.mark.kafka
def test_its_kafka_app_is_upgraded_one_worker_at_a_time(release, broker, tmp_path):  # noqa: F811
    with App(broker.address, tmp_path) as app:

        def send(letter):
            app.send(*(mention(f"{letter}{number}", number) for number in range(20)))
            app.settle()

        app.checkout = release
        old_owner = app.worker("a", environment=QUICKLY_COMPILED).says("owner")
        send("a")
        old_standby = app.worker("b", environment=QUICKLY_COMPILED).says("standby")
        app.send({"_op": "cannot_link", "left": "a0", "right": "d0"})
        send("b")
        ids = replay(app.values("changes")).keys()
        old_standby.stop()

        app.checkout = ROOT
        standby = app.worker("b").says("standby")
        send("c")
        old_owner.stop()
        standby.says("owner")
        former_owner, rebuilt = app.worker("a").says("standby"), app.worker("empty").says("standby")
        send("d")

        entities = replay(app.values("changes"))
        assert len(ids) == 20 and ids < entities.keys()
        assert ["a7", "b7", "c7", "d7"] in groups(app) and not any({"a0", "d0"} <= set(each) for each in groups(app))
        check_topics_agree(app, entities)
        for worker in (former_owner, rebuilt):
            eventually(lambda state=worker.state: stored_entities(state) == entities, "a standby to catch up")
            worker.stop()
        standby.stop()
        assert stored_entities(standby.state) == entities
        app.run("verify", "--state", standby.state, brokers=False)
