"""`/healthz`, `/readyz` and `/metrics`, which need no token."""

from collections.abc import Callable

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest

from stream_er.live.backend import Health
from stream_er.web.api.answers import Probe
from stream_er.web.error_responses import as_json


def probe_routes(health: Callable[[], Health], registry: CollectorRegistry) -> list[web.RouteDef]:
    async def probe(request: web.Request) -> web.Response:
        alive, ready, detail = health()
        ok = alive if request.path == "/healthz" else alive and ready
        return as_json(Probe(ok, detail), 200 if ok else 503)

    async def scrape(_: web.Request) -> web.Response:
        return web.Response(body=generate_latest(registry), headers={"Content-Type": CONTENT_TYPE_LATEST})

    return [web.get("/healthz", probe), web.get("/readyz", probe), web.get("/metrics", scrape)]
