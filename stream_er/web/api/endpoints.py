"""The API's routes. A handler's signature says what it takes and gives, for the server and for OpenAPI alike."""

from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple, TypeVar, get_type_hints

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from stream_er.errors import InputError
from stream_er.web.api import model_routes, quality_routes, read_routes, write_routes
from stream_er.web.api.answers import Receipt
from stream_er.web.error_responses import RefusedError, as_json
from stream_er.web.queries.shards import Shards

T = TypeVar("T")

JSON, JSON_LINES = "application/json", "application/x-ndjson"


class Endpoint(NamedTuple):
    method: str
    path: str
    handler: Callable[..., Awaitable[Any]]

    @property
    def types(self) -> dict[str, Any]:
        """Of `query` (the path's and the URL's parameters), `body` and `return`."""
        return get_type_hints(self.handler)


ENDPOINTS = (
    Endpoint("GET", "/api/status", read_routes.get_status),
    Endpoint("GET", "/api/mentions/{id}", read_routes.get_mention),
    # Clients drop "." and ".." from a path, even when escaped, so an id can also be a parameter.
    Endpoint("GET", "/api/mentions", read_routes.get_mention),
    Endpoint("POST", "/api/mentions", write_routes.send_messages),
    Endpoint("DELETE", "/api/mentions/{id}", write_routes.delete_mention),
    Endpoint("DELETE", "/api/mentions", write_routes.delete_mention),
    Endpoint("GET", "/api/entities", read_routes.list_entities),
    Endpoint("GET", "/api/entities/{id}/graph", read_routes.get_graph),
    Endpoint("GET", "/api/entities/{id}", read_routes.get_entity),
    Endpoint("GET", "/api/search", read_routes.look_up),
    Endpoint("POST", "/api/search", read_routes.search),
    Endpoint("GET", "/api/explain", read_routes.explain),
    Endpoint("GET", "/api/review", read_routes.get_review_queue),
    Endpoint("GET", "/api/judgements", read_routes.list_judgements),
    Endpoint("POST", "/api/judgements", write_routes.judge),
    Endpoint("DELETE", "/api/judgements", write_routes.forget),
    Endpoint("GET", "/api/changes", read_routes.list_changes),
    Endpoint("GET", "/api/quality", quality_routes.get_quality),
    Endpoint("GET", "/api/overview", quality_routes.get_overview),
    Endpoint("POST", "/api/teach/question", quality_routes.next_question),
    Endpoint("GET", "/api/teach/forecast", quality_routes.get_forecast),
    Endpoint("POST", "/api/teach/apply", model_routes.apply_lesson),
    Endpoint("GET", "/api/model", model_routes.get_model),
    Endpoint("POST", "/api/model/accept", model_routes.accept_model),
    Endpoint("POST", "/api/model/reject", model_routes.reject_model),
    Endpoint("POST", "/api/model/rollback", model_routes.roll_back),
)


def bound(endpoint: Endpoint, shards: Shards) -> Handler:
    types = endpoint.types

    async def handle(request: web.Request) -> web.StreamResponse:
        arguments = {}
        if "query" in types:
            arguments["query"] = read_query(request, types["query"])
        if types.get("body") is write_routes.Messages:
            arguments["body"] = await _read_messages(request)
        elif "body" in types:
            arguments["body"] = await read_body(request, types["body"])
        try:
            answer = await endpoint.handler(shards, **arguments)
        except read_routes.Redirect as redirect:
            # Relative, so that it holds behind a proxy that adds a prefix.
            location = f"./{redirect.heir}?{request.rel_url.raw_query_string}".removesuffix("?")
            return web.Response(status=307, headers={"Location": location})
        return as_json(answer, 202 if isinstance(answer, Receipt) and not answer.applied else 200)

    return handle


def read_query(request: web.Request, kind: type[T]) -> T:
    try:
        return msgspec.convert({**request.query, **request.match_info}, kind, strict=False)
    except (msgspec.ValidationError, UnicodeError) as error:
        known = ", ".join(field.name for field in msgspec.structs.fields(kind))  # type: ignore[arg-type]
        raise InputError(f"the parameters are wrong: {_plainly(error)}. This route takes {known}.") from None


async def read_body(request: web.Request, kind: type[T]) -> T:
    return _parsed(await _read(request, JSON), kind)


async def _read_messages(request: web.Request) -> list[Any]:
    data = await _read(request, JSON, JSON_LINES)
    if request.content_type == JSON_LINES:
        return [line for line in data.splitlines() if line.strip()]
    return _parsed(data, list[msgspec.Raw]) if data.lstrip().startswith(b"[") else [data]


async def _read(request: web.Request, *content_types: str) -> bytes:
    """No form can send these types, and a browser asks before it lets another site's script send them."""
    if request.content_type not in content_types:
        wanted = " or ".join(f'"Content-Type: {name}"' for name in content_types)
        raise RefusedError(415, "content_type", f"the body's type is {request.content_type}. Send {wanted}.")
    try:
        return await request.read()
    except web.RequestPayloadError:
        raise InputError("the body is cut short, or is not encoded as its headers say.", "encoding") from None


def _parsed(data: bytes, kind: type[T]) -> T:
    try:
        return msgspec.json.decode(data, type=kind)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"the body is wrong: {_plainly(error)}. /openapi.json describes it.", "json") from None


def _plainly(error: Exception) -> str:
    return str(error).replace("`$.", "`").replace(" - at", " at").replace("`", '"')
