"""Runs the application on a thread of its own, beside the writer."""

import asyncio
import logging
import socket
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from aiohttp import web
from prometheus_client import CollectorRegistry

from stream_er.errors import ConfigError
from stream_er.live.backend import Backend, Health
from stream_er.monitoring.metrics import Metrics
from stream_er.web.app import create_app
from stream_er.web.guards import is_loopback
from stream_er.web.probes import probe_routes

_WRITES_AT_ONCE = 32
_GOODBYE_SECONDS = 3
_SHORT_TOKEN = 16

log = logging.getLogger(__name__)


@contextmanager
def running_server(backend: Backend, metrics: Metrics, host: str, port: int, token: str | None) -> Iterator[str]:
    """Gives the server's URL once it listens. Port 0 picks a free one."""
    with _listening(host, port) as listener:
        on_loopback = is_loopback(listener.getsockname()[0])
        with _running(lambda: create_app(backend, metrics, token, on_loopback), listener) as url:
            _announce(url, token, on_loopback)
            yield url


@contextmanager
def running_probes(health: Callable[[], Health], registry: CollectorRegistry, host: str, port: int) -> Iterator[None]:
    """For a process that has no API."""

    def create() -> web.Application:
        app = web.Application()
        app.add_routes(probe_routes(health, registry))
        return app

    with _listening(host, port) as listener, _running(create, listener) as url:
        log.info("Serving /healthz, /readyz and /metrics at %s", url)
        yield


@contextmanager
def _running(create: Callable[[], web.Application], listener: socket.socket) -> Iterator[str]:
    with _background_loop() as loop:
        address, port = listener.getsockname()[:2]

        async def start() -> web.AppRunner:
            app = create()
            # No access log: paths and queries hold ids and names.
            runner = web.AppRunner(app, access_log=None, handler_cancellation=True, shutdown_timeout=_GOODBYE_SECONDS)
            await runner.setup()
            await web.SockSite(runner, listener).start()
            return runner

        runner = asyncio.run_coroutine_threadsafe(start(), loop).result()
        try:
            name = socket.gethostname() if address in ("0.0.0.0", "::") else address
            yield f"http://[{name}]:{port}" if ":" in name else f"http://{name}:{port}"
        finally:
            asyncio.run_coroutine_threadsafe(runner.cleanup(), loop).result()


def _listening(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host.strip("[]"), port), family=family)
    except (OSError, TypeError) as error:
        reason = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise ConfigError(f"cannot listen on {host}:{port}: {reason}. Change --http-port or --http-host.") from None


@contextmanager
def _background_loop() -> Iterator[asyncio.AbstractEventLoop]:
    loop = asyncio.new_event_loop()
    loop.set_default_executor(ThreadPoolExecutor(_WRITES_AT_ONCE, "stream-er-write"))
    thread = threading.Thread(target=loop.run_forever, name="stream-er-http", daemon=True)
    thread.start()
    try:
        yield loop
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


def _announce(url: str, token: str | None, on_loopback: bool) -> None:
    log.info("Serving the page, the API and /metrics at %s", url)
    if not token and not on_loopback:
        log.warning("STREAM_ER_TOKEN is not set, so this address serves only /healthz, /readyz and /metrics.")
    elif token and len(token) < _SHORT_TOKEN:
        log.warning("STREAM_ER_TOKEN is short enough to guess. Make one with: openssl rand -hex 24")
