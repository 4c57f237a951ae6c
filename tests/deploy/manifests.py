"""The deployment files, parsed."""

import json

import yaml

from tests.kafka.broker import ROOT

DEPLOY = ROOT / "deploy"
SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
RESOURCES = list(yaml.safe_load_all((DEPLOY / "kubernetes/stream-er.yaml").read_text()))
POD = RESOURCES[0]["spec"]["template"]["spec"]
(CONTAINER,) = POD["containers"]
DASHBOARD = json.loads((DEPLOY / "grafana/dashboards/stream-er.json").read_text())
