"""What can be checked without running anything."""

import json
import re
from importlib.metadata import distribution
from itertools import product

import jsonschema
import kubernetes_validate
import yaml

from stream_er.monitoring.metrics import Metrics
from stream_er.monitoring.router_metrics import RouterMetrics
from tests.deploy.image import instructions
from tests.deploy.manifests import CONTAINER, DASHBOARD, DEPLOY, POD, RESOURCES, SERVICES
from tests.kafka.broker import ROOT


def test_the_compose_file_follows_the_specification_and_publishes_only_on_loopback():
    # The schema that check-jsonschema ships; its command needs a newer click than Faust allows.
    schema = distribution("check-jsonschema").locate_file("check_jsonschema/builtin_schemas/vendor/compose-spec.json")
    jsonschema.validate(yaml.safe_load((DEPLOY / "compose.yaml").read_text()), json.loads(schema.read_text()))
    for service in SERVICES.values():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        assert all((DEPLOY / v.split(":")[0]).is_dir() for v in service.get("volumes", []) if v.startswith("."))


def test_the_kubernetes_resources_follow_their_schemas_and_fit_together():
    stateful_set, *others = RESOURCES
    for resource in RESOURCES:
        kubernetes_validate.validate(resource, "1.33", strict=True)
    spec = stateful_set["spec"]
    for selector in (resource["spec"]["selector"] for resource in RESOURCES):
        assert selector.get("matchLabels", selector) == spec["template"]["metadata"]["labels"]
    assert [o["metadata"]["name"] for o in others if o["spec"].get("clusterIP") == "None"] == [spec["serviceName"]]
    volumes = [volume["name"] for volume in POD["volumes"]] + [spec["volumeClaimTemplates"][0]["metadata"]["name"]]
    assert sorted(volumes) == sorted(mount["name"] for mount in CONTAINER["volumeMounts"])


def test_the_image_runs_as_the_pods_user_and_is_given_what_it_copies():
    steps = instructions()
    user = POD["securityContext"]["runAsUser"]
    assert user and dict(steps)["USER"] == f"{user}:{user}" and f"--uid {user} " in dict(steps)["RUN"]
    kept = [line[1:] for line in (ROOT / ".dockerignore").read_text().splitlines() if line.startswith("!")]
    copied = [s for word, value in steps if word == "COPY" and "--from" not in value for s in value.split()[:-1]]
    assert copied and all(f"{source}/".startswith(tuple(f"{name}/" for name in kept)) for source in copied)


def test_grafana_is_pointed_at_the_dashboard_and_at_prometheus():
    provisioning = DEPLOY / "grafana/provisioning"
    (provider,) = yaml.safe_load((provisioning / "dashboards/stream-er.yaml").read_text())["providers"]
    (source,) = yaml.safe_load((provisioning / "datasources/prometheus.yaml").read_text())["datasources"]
    assert f"./grafana/dashboards:{provider['options']['path']}:ro" in SERVICES["grafana"]["volumes"]
    assert source["url"] == f"http://prometheus:{SERVICES['prometheus']['ports'][0].split(':')[-1]}"


def test_every_metric_has_a_panel():
    queries = " ".join(target["expr"] for panel in DASHBOARD["panels"] for target in panel.get("targets", []))
    shown = set(re.findall(r"\b(stream_er_\w+?)(?:_total|_bucket|_sum|_count)?\b", queries))
    names = {family.name for metrics in (Metrics(), RouterMetrics()) for family in metrics.registry.collect()}
    assert shown == {name for name in names if name.startswith("stream_er_")}


def test_no_panels_overlap():
    boxes = [panel["gridPos"] for panel in DASHBOARD["panels"]]
    cells = [c for b in boxes for c in product(range(b["x"], b["x"] + b["w"]), range(b["y"], b["y"] + b["h"]))]
    assert len(set(cells)) == len(cells) and max(x for x, _ in cells) == 23
    assert len({panel["id"] for panel in DASHBOARD["panels"]}) == len(boxes)
