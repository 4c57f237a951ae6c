import json
import os
import re
import socket
import subprocess
import sys

import pytest

from stream_er import Resolver
from stream_er.cli.main import main
from stream_er.store.table import KAFKA_PREFIXES
from tests.kafka.app import Process, eventually
from tests.kafka.broker import ROOT
from tests.web.support import Client


@pytest.fixture
def serve(tmp_path):
    processes = []

    def start(*flags, **variables):
        environment = {name: value for name, value in os.environ.items() if not name.startswith("STREAM_ER_")}
        command = [sys.executable, "-m", "stream_er", "serve", *flags]
        processes.append(Process(command, tmp_path / f"{len(processes)}.log", environment | variables))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()


def client_of(process, token=None):
    client = Client(re.search(r"http://127\.0\.0\.1:\d+", process.says("Serving").log)[0], token)
    eventually(client.answers, lambda: process.log)
    return client


def test_settings_come_from_the_environment_and_what_was_answered_survives_a_kill(serve, tmp_path):
    settings = {"STATE": str(tmp_path / "state"), "HTTP_PORT": "0", "TOKEN": "s3cret", "LOG_FORMAT": "json"}
    server = serve("--log-level", "debug", **{f"STREAM_ER_{name}": value for name, value in settings.items()})
    api = client_of(server, "s3cret")
    assert Client(api.url).call("GET", "/").status == 401
    api.send({"id": "lovelace-1", "name": "Ada Lovelace"})
    api.get("/api/search", q="Lovelace")
    api.call("POST", "/api/mentions", {"id": "lovelace-2", "_op": "Lovelace"})
    server.kill()
    assert {"info", "debug"} <= {json.loads(line)["level"] for line in server.log.splitlines()}
    assert "lovelace" not in server.log.lower() and "s3cret" not in server.log
    with Resolver(tmp_path / "state") as resolver:
        assert resolver.entity_of("lovelace-1").record == {"name": "Ada Lovelace"}


def test_the_manuals_requests_work_as_written_and_sigterm_ends_open_streams(serve, tmp_path):
    server = serve("--state", tmp_path / "state", "--http-port", "0")
    api = client_of(server)
    (script,) = re.findall(r"```sh\n(curl .*?)```", (ROOT / "docs/reference/api.md").read_text(), re.DOTALL)
    script = script.replace("localhost:8080", f"localhost:{api.port}").replace("curl ", "curl --fail --noproxy '*' ")
    subprocess.run(["sh", "-ec", script], check=True, capture_output=True)
    assert (api.members("a1"), api.members("a2")) == (["a1"], ["a2"])
    with api.events() as events:
        server.stop()
        assert list(events) == []


def test_a_port_that_is_taken_is_named(serve, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        error = serve("--state", tmp_path / "state", "--http-port", str(port)).error()
    assert f"cannot listen on 127.0.0.1:{port}" in error and "--http-port" in error


def test_a_workers_state_is_refused(serve, tmp_path):
    with Resolver(tmp_path / "state") as resolver:
        resolver.store.commit([(min(KAFKA_PREFIXES), b"{}")])
    assert "belongs to a Kafka app" in serve("--state", tmp_path / "state").error()


@pytest.mark.parametrize(("name", "value"), [("HTTP_PORT", "tcp://worker:80"), ("LOG_FORMAT", "xml")])
def test_a_wrong_variable_is_refused_like_its_flag(monkeypatch, capsys, name, value):
    monkeypatch.setenv(f"STREAM_ER_{name}", value)
    with pytest.raises(SystemExit):
        main(["serve", "--state", "unused"])
    assert f"{value!r} is not" in capsys.readouterr().err
