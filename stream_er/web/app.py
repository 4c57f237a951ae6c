"""The aiohttp application: probes, metrics, the API, the page, and the route by which workers ask each other."""

import asyncio
from collections.abc import AsyncIterator
from importlib.resources import files
from pathlib import PurePath

from aiohttp import web
from aiohttp.typedefs import Handler

from stream_er.live.backend import Backend
from stream_er.monitoring.metrics import Metrics
from stream_er.reporting.document import STYLE, page_part, report
from stream_er.web.api.endpoints import ENDPOINTS, bound, read_body, read_query
from stream_er.web.api.events import Streams, Subscription
from stream_er.web.api.model_routes import MODEL_QUESTIONS
from stream_er.web.api.openapi import describe_api
from stream_er.web.api.quality_routes import ReportWanted, keep_quality_current
from stream_er.web.error_responses import answer_failures, as_json
from stream_er.web.guards import HEADERS, guard
from stream_er.web.probes import probe_routes
from stream_er.web.queries.questions import QUESTIONS
from stream_er.web.queries.shards import PEER_PATH, Shards
from stream_er.web.queries.studies import STUDIES, AskOverview

MAX_BODY_BYTES = 8 << 20
_PEER_QUESTIONS = QUESTIONS | STUDIES | MODEL_QUESTIONS
_PAGE_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


def create_app(backend: Backend, metrics: Metrics, token: str | None, on_loopback: bool) -> web.Application:
    """Call it on the loop that will run the application."""
    shards = Shards(backend, metrics, token)
    streams = Streams(shards)
    app = web.Application(middlewares=[answer_failures, guard(token, on_loopback)], client_max_size=MAX_BODY_BYTES)
    app.add_routes([*probe_routes(backend.health, metrics.registry), *_api_routes(shards, streams), *_page_routes()])

    async def finish_headers(request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(HEADERS)
        resource = request.match_info.route.resource
        metrics.request(resource.canonical if resource else "other", response.status)

    async def end_streams(_: web.Application) -> None:
        streams.close()

    async def watch_quality(_: web.Application) -> AsyncIterator[None]:
        watching = asyncio.create_task(keep_quality_current(shards, metrics.verdicts))
        yield
        watching.cancel()

    app.cleanup_ctx.append(watch_quality)
    app.on_response_prepare.append(finish_headers)
    app.on_shutdown.append(end_streams)
    app.on_cleanup.append(lambda _: shards.close())
    return app


def _api_routes(shards: Shards, streams: Streams) -> list[web.RouteDef]:
    async def events(request: web.Request) -> web.StreamResponse:
        return await streams.serve(request, read_query(request, Subscription))

    async def description(_: web.Request) -> web.Response:
        return as_json(describe_api())

    async def html_report(request: web.Request) -> web.Response:
        wanted = read_query(request, ReportWanted)
        overview = await shards.ask(wanted.shard, AskOverview(wanted.shard))
        headers = {} if wanted.part else {"Content-Disposition": 'attachment; filename="report.html"'}
        text = page_part(overview) if wanted.part else report(overview)
        return web.Response(text=text, content_type="text/html", headers=headers)

    async def answer_peer(request: web.Request) -> web.Response:
        """Never passed on, so workers that disagree about a shard's owner cannot send a question round."""
        question = await read_body(request, _PEER_QUESTIONS[request.match_info["question"]])
        return as_json(await shards.ask_here(int(request.match_info["shard"]), question))

    any_id = r"{id:[\s\S]+}"  # a mention's id may hold slashes, braces and line breaks
    peer_path = PEER_PATH.format(shard="{shard:[0-9]{1,4}}", question=f"{{question:{'|'.join(_PEER_QUESTIONS)}}}")
    return [
        *(web.route(e.method, e.path.replace("{id}", any_id), bound(e, shards)) for e in ENDPOINTS),
        web.get("/api/events", events, allow_head=False),
        web.get("/api/report", html_report),
        web.get("/openapi.json", description),
        web.post(peer_path, answer_peer),
    ]


def _page_routes() -> list[web.RouteDef]:
    """The files are read once, so no path of a request ever reaches the disk."""

    def constant(body: bytes, content_type: str) -> Handler:
        async def handle(_: web.Request) -> web.Response:
            return web.Response(body=body, content_type=content_type, charset="utf-8")

        return handle

    return [
        web.get("/" if file.name == "index.html" else f"/page/{file.name}", constant(file.read_bytes(), content_type))
        for file in (*(files("stream_er.web") / "page").iterdir(), STYLE)
        if (content_type := _PAGE_TYPES.get(PurePath(file.name).suffix))
    ]
