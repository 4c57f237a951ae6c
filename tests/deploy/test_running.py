"""The image's, compose's and the pod's own commands, with a real broker and Prometheus, outside any container."""

import json
import math
import os
import re
import shutil
import signal
import subprocess
from contextlib import ExitStack, suppress
from urllib.parse import urlsplit

import pytest
import yaml

from stream_er.monitoring.router_metrics import RouterMetrics
from tests.deploy.image import Image
from tests.deploy.manifests import CONTAINER, DASHBOARD, DEPLOY, POD, SERVICES
from tests.kafka.app import PATIENCE, Process, eventually
from tests.kafka.broker import ROOT, free_ports, require, running_broker
from tests.web.support import Client

pytestmark = [pytest.mark.kafka, pytest.mark.timeout(1200)]
TOKEN = "the token of this deployment"


class Stack:
    """Compose's services. Each of its host names stands for loopback, and each of its ports for a free one."""

    def __init__(self, folder, cleanup):
        self.folder, self.cleanup = folder, cleanup
        self.ports = dict(zip((8080, 9090, 9092, 9093, 19092), free_ports(5), strict=True))
        self.api = Client(self.local("http://worker:8080"), TOKEN)
        self.prometheus = Client(self.local("http://prometheus:9090"))
        (folder / "image").mkdir()
        self.image, self.home = Image(folder / "image"), folder / "compose"
        shutil.copytree(DEPLOY / "example", self.home / "example")

    def local(self, text):
        text = re.sub(r"\$\{STREAM_ER_TOKEN.*}", TOKEN, text)
        return re.sub(r"[\w.]+:(\d{4,5})\b", lambda found: f"127.0.0.1:{self.ports[int(found[1])]}", text)

    def start_kafka(self):
        variables = (SERVICES["kafka"]["environment"] | {"KAFKA_LOG_DIRS": f"{self.folder}/broker/data"}).items()
        settings = [f"{name[6:].lower().replace('_', '.')}={self.local(value)}" for name, value in variables]
        ports = self.ports[9092], self.ports[9093]
        self.cleanup.enter_context(running_broker(self.folder / "broker", settings, ports))

    def start(self, name):
        service = SERVICES[name]
        variables = {key: self.local(value) for key, value in service.get("environment", {}).items()}
        variables["STREAM_ER_HTTP_PORT"] = str(self.api.port)
        arguments = [self.local(word) for word in service["command"]]
        # In a session of its own, so that a shell's children can be ended with it.
        entrypoint = ["setsid", *service.get("entrypoint", json.loads(self.image.settings["ENTRYPOINT"]))]
        process = self.image.start(self.home, arguments, variables, entrypoint)
        self.cleanup.callback(_end_group, process)
        return process

    def passes(self, check):
        environment = self.image.environment(self.home, {"STREAM_ER_HTTP_PORT": str(self.api.port)})
        return subprocess.run([*map(self.local, check)], env=environment, capture_output=True).returncode == 0

    def start_prometheus(self):
        folder = shutil.copytree(DEPLOY / "prometheus", self.folder / "prometheus")
        config = folder / "prometheus.yml"
        config.write_text(self.local(config.read_text()).replace("15s", "1s"))
        flags = [f"--config.file={config}", f"--storage.tsdb.path={folder / 'data'}"]
        address = f"--web.listen-address={urlsplit(self.prometheus.url).netloc}"
        self.cleanup.callback(
            Process(["prometheus", *flags, address], folder / "log", {"PATH": os.environ["PATH"]}).kill
        )
        eventually(lambda: self.prometheus.answers("/-/ready"), "Prometheus")

    def numbers(self, query):
        query = query.replace("$job", "stream-er").replace("$__rate_interval", "5m").replace("$__range", "30m")
        series = self.prometheus.get("/api/v1/query", query=query)["data"]["result"]
        return [number for each in series if math.isfinite(number := float(each["value"][1]))]


def _end_group(process):
    with suppress(ProcessLookupError):
        os.killpg(process.popen.pid, signal.SIGKILL)
    process.popen.wait()


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    require("java", "mvn", "prometheus", "promtool")
    with ExitStack() as cleanup:
        up = Stack(tmp_path_factory.mktemp("deployment"), cleanup)
        init = up.start("init")
        up.start_kafka()
        assert init.popen.wait(5 * PATIENCE) == 0, init.log
        up.worker = up.start("worker")
        up.start_prometheus()
        eventually(up.api.answers, lambda: up.worker.log)
        feed = up.start("feed")
        eventually(lambda: up.api.metric("stream_er_changes_total", type="updated"), lambda: feed.log + up.worker.log)
        yield up


def test_the_health_checks_pass_and_the_installed_package_serves_the_whole_page(stack):
    assert stack.passes(SERVICES["worker"]["healthcheck"]["test"][1:])
    assert stack.passes(json.loads(stack.image.settings["HEALTHCHECK"].partition("CMD")[2]))
    assert Client(stack.api.url).call("GET", "/").status == 401
    for file in (ROOT / "stream_er/web/page").iterdir():
        assert stack.api.answers("/" if file.name == "index.html" else f"/page/{file.name}"), file.name


def test_every_panel_has_data(stack):
    queries = [target["expr"] for panel in DASHBOARD["panels"] for target in panel.get("targets", [])]
    assert all(panel.get("targets") or panel["type"] == "row" for panel in DASHBOARD["panels"])

    def without_data():
        stack.api.get("/api/status")
        return [query for query in queries if not stack.numbers(query)]

    eventually(lambda: not without_data(), lambda: f"data for {without_data()}")
    metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", DASHBOARD["templating"]["list"][1]["query"]).groups()
    assert stack.numbers(f'{metric}{{{label}="stream-er"}}')


def test_the_alerts_use_series_that_exist_and_the_metrics_follow_the_conventions(stack):
    (group,) = yaml.safe_load((DEPLOY / "prometheus/alerts.yml").read_text())["groups"]
    found = {s for rule in group["rules"] for s in re.findall(r"(?<!:)\bstream_er_\w+(?:\{le=.*?})?", rule["expr"])}
    # This stack has one shard, and so no router to scrape.
    found -= {family.name for family in RouterMetrics().registry.collect()}
    eventually(lambda: all(map(stack.numbers, found)), lambda: [s for s in found if not stack.numbers(s)])
    exposed = stack.api.call("GET", "/metrics").body
    linted = subprocess.run(["promtool", "check", "metrics"], input=exposed, capture_output=True)
    assert linted.returncode == 0, linted.stderr


def test_a_container_compiles_nothing(stack):
    stack.api.get("/api/review")
    built, used = stack.image.root / "opt/stream-er/kernels", stack.home / "tmp/kernels"
    assert {file.name for file in used.rglob("*.nbc")} == {file.name for file in built.rglob("*.nbc")} != set()


def test_a_pod_stands_by_takes_over_and_stops_gracefully(stack):
    home, (port,) = stack.folder / "pod", free_ports(1)
    shutil.copytree(stack.home / "data", home / "etc/stream-er", ignore=shutil.ignore_patterns("state"))
    variables = {each["name"]: each.get("value", "") for each in CONTAINER["env"]}
    variables["STREAM_ER_BROKERS"] = stack.local(variables["STREAM_ER_BROKERS"])
    advertised = variables["STREAM_ER_HTTP_ADVERTISE"].replace("$(POD_IP):8080", f"127.0.0.1:{port}")
    variables |= {"STREAM_ER_HTTP_ADVERTISE": advertised, "STREAM_ER_HTTP_PORT": str(port), "STREAM_ER_TOKEN": TOKEN}
    pod = stack.image.start(home, CONTAINER["args"], variables)
    stack.cleanup.callback(pod.kill)
    api, kubelet = Client(advertised, TOKEN), Client(advertised)
    for probe in ("startupProbe", "readinessProbe", "livenessProbe"):
        eventually(lambda probe=probe: kubelet.answers(CONTAINER[probe]["httpGet"]["path"]), lambda: pod.log)
    assert api.metric("stream_er_shard_role", role="standby") == 1
    assert api.get("/api/changes", limit=1)["changes"][0]["seq"] == 1

    stack.worker.stop()
    eventually(lambda: api.metric("stream_er_operations_total", kind="add"), lambda: pod.log)
    pod.signal(signal.SIGTERM)
    assert pod.popen.wait(POD["terminationGracePeriodSeconds"]) == 0
    assert all(json.loads(line)["level"] != "error" for line in pod.log.splitlines())
