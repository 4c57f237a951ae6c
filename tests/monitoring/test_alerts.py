import re
import subprocess

import pytest
import yaml

from tests.kafka.broker import ROOT, require

FOLDER = ROOT / "deploy/prometheus"


@pytest.mark.parametrize("words", ["check config prometheus.yml", "test rules alerts.test.yml"])
def test_promtool_passes(words):
    require("promtool")
    done = subprocess.run(["promtool", *words.split()], cwd=FOLDER, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_alert_is_tested_firing_and_silent_and_has_a_line_in_the_runbook():
    (group,) = yaml.safe_load((FOLDER / "alerts.yml").read_text())["groups"]
    alerts = {rule["alert"] for rule in group["rules"] if "alert" in rule}
    tests = yaml.safe_load((FOLDER / "alerts.test.yml").read_text())["tests"]
    tested = {(check["alertname"], bool(check["exp_alerts"])) for test in tests for check in test["alert_rule_test"]}
    assert tested == {(alert, fires) for alert in alerts for fires in (False, True)}
    runbook = (ROOT / "docs/reference/monitoring.md").read_text()
    assert set(re.findall(r"^\| `(StreamEr\w+)` \|", runbook, re.MULTILINE)) == alerts
