"""The OpenAPI description, made from the routes' own types so that it cannot drift from them."""

from importlib.metadata import version
from typing import Any

import msgspec

from stream_er.web.api.answers import Failure, Probe, Receipt
from stream_er.web.api.endpoints import ENDPOINTS, JSON, JSON_LINES, Endpoint
from stream_er.web.api.events import Subscription
from stream_er.web.api.quality_routes import ReportWanted
from stream_er.web.api.read_routes import get_entity
from stream_er.web.api.write_routes import Messages

Json = dict[str, Any]

_MESSAGE = {"type": "object", "examples": [{"id": "a1", "name": "Ada Lovelace"}, {"id": "a1", "_op": "delete"}]}
_MESSAGES = {JSON: {"schema": {"oneOf": [_MESSAGE, {"type": "array", "items": _MESSAGE}]}}, JSON_LINES: {}}
_FAILURES = (
    "400 wrong input, 401 no or a wrong token, 403 a foreign host or site, 404 an unknown id, 409 a contradiction, "
    "413 too large a body, 415 not JSON, 503 try again."
)
_EVENTS = "Changes as server-sent events: each event's data is a change. Last-Event-ID overrides `after`."


def describe_api() -> Json:
    bodies = [kind for e in ENDPOINTS for role, kind in e.types.items() if role in ("body", "return")]
    kinds = [kind for kind in dict.fromkeys([*bodies, Failure, Probe]) if kind is not Messages]
    references, schemas = msgspec.json.schema_components(kinds, ref_template="#/components/schemas/{name}")
    content = {kind: {JSON: {"schema": reference}} for kind, reference in zip(kinds, references, strict=True)}
    content[Messages] = _MESSAGES
    paths = _other_paths(content)
    for endpoint in ENDPOINTS:
        paths.setdefault(endpoint.path, {})[endpoint.method.lower()] = _operation(endpoint, content)
    schemes = {"token": {"type": "http", "scheme": "bearer"}, "password": {"type": "http", "scheme": "basic"}}
    return {
        "openapi": "3.1.0",
        "info": {"title": "stream-er", "version": version("stream-er")},
        "security": [{}, {"token": []}, {"password": []}],
        "paths": dict(sorted(paths.items())),
        "components": {"schemas": schemas, "securitySchemes": schemes},
    }


def _operation(endpoint: Endpoint, content: dict[Any, Json]) -> Json:
    types, answer = endpoint.types, content[endpoint.types["return"]]
    responses: Json = {"200": {"description": "Done.", "content": answer}}
    if types["return"] is Receipt:
        responses["202"] = {"description": "In the input topic, and not applied yet.", "content": answer}
    if endpoint.handler is get_entity:
        responses["307"] = {"description": "Retired.", "headers": {"Location": {"schema": {"type": "string"}}}}
    parameters = _parameters(types["query"], endpoint.path) if "query" in types else []
    by_parameter = any((p["name"], p["in"]) == ("id", "query") for p in parameters)
    operation = {
        "operationId": endpoint.handler.__name__ + "_by_parameter" * by_parameter,
        "summary": endpoint.handler.__doc__ or "",
        "parameters": parameters,
        "responses": responses | {"default": {"description": _FAILURES, "content": content[Failure]}},
    }
    if "body" in types:
        operation["requestBody"] = {"required": True, "content": content[types["body"]]}
    return operation


def _parameters(kind: type, path: str) -> list[Json]:
    schema = msgspec.json.schema(kind)["$defs"][kind.__name__]
    return [
        {
            "name": name,
            "in": "path" if f"{{{name}}}" in path else "query",
            "required": name in schema["required"],
            # A parameter is left out, never null.
            "schema": field["anyOf"][0] if "anyOf" in field else field,
        }
        for name, field in schema["properties"].items()
    ]


def _other_paths(content: dict[Any, Json]) -> dict[str, Json]:
    def get(name: str, summary: str, responses: Json, **more: Any) -> Json:
        return {"get": {"operationId": name, "summary": summary, "responses": responses, **more}}

    probe = {code: {"description": word, "content": content[Probe]} for code, word in (("200", "Yes."), ("503", "No."))}
    text = {"200": {"description": "Done.", "content": {"text/plain": {}}}}
    stream = {
        "200": {"description": "Open until the server stops.", "content": {"text/event-stream": {}}},
        "default": {"description": _FAILURES, "content": content[Failure]},
    }
    html = {"200": {"description": "Done.", "content": {"text/html": {}}}, "default": stream["default"]}
    return {
        "/api/report": get("get_report", "The overview as one file.", html, parameters=_parameters(ReportWanted, "")),
        "/healthz": get("get_health", "Whether the process should be left running.", probe, security=[]),
        "/readyz": get("get_readiness", "Whether the process can answer.", probe, security=[]),
        "/metrics": get("get_metrics", "Metrics in Prometheus's text format.", text, security=[]),
        "/api/events": get("follow_changes", _EVENTS, stream, parameters=_parameters(Subscription, "")),
    }
