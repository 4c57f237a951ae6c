"""A real broker on free loopback ports. Tests in other folders may import the `broker` fixture too."""

import os
import shutil
import signal
import socket
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def free_ports(count):
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [each.getsockname()[1] for each in sockets]


def require(*programs):
    if missing := [str(program) for program in programs if not shutil.which(program)]:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"this test needs {' and '.join(missing)}")


def kafka_jars():
    return Path(subprocess.check_output([ROOT / "scripts" / "kafka", "fetch"], text=True).strip())


class Broker:
    def __init__(self, folder, settings=(), ports=None, options=()):
        self.folder = Path(folder)
        self.port, controller_port = ports or free_ports(2)
        self.address = f"127.0.0.1:{self.port}"
        self._settings = ["log.cleaner.backoff.ms=200", "group.min.session.timeout.ms=1000", *settings]
        self._options = ["--port", self.port, "--controller-port", controller_port, *options]

    def start(self):
        settings = [word for setting in self._settings for word in ("--set", setting)]
        self._script("start", *self._options, *settings)

    def stop(self):
        self._script("stop")

    def signal(self, number):
        os.kill(int((self.folder / "pid").read_text()), number)

    def kill(self):
        if self._script("status", check=False).returncode == 0:
            self.signal(signal.SIGKILL)
        self.stop()

    def _script(self, action, *options, check=True):
        command = [ROOT / "scripts" / "kafka", action, "--dir", self.folder, *map(str, options)]
        done = subprocess.run(command, capture_output=True, text=True)
        if check and done.returncode:
            raise RuntimeError(f"scripts/kafka {action} failed: {done.stderr}")
        return done


@contextmanager
def running_broker(folder, settings=(), ports=None):
    started = Broker(folder, settings, ports)
    try:
        started.start()
        yield started
    finally:
        started.kill()
        shutil.rmtree(started.folder / "data", ignore_errors=True)


_SHARED = pytest.StashKey[Broker]()


@pytest.fixture(scope="session")
def broker(request, tmp_path_factory):
    """One for the whole run, however many modules import this. Give each test an app name of its own."""
    config = request.config
    if _SHARED not in config.stash:
        require("java", "mvn")
        stack = ExitStack()
        config.add_cleanup(stack.close)
        config.stash[_SHARED] = stack.enter_context(running_broker(tmp_path_factory.mktemp("broker")))
    return config.stash[_SHARED]
