"""Errors as responses, and back again when they come from another worker."""

import logging
from typing import Any

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from stream_er.errors import ConfigError, ContradictionError, InputError, NotFoundError, StreamErError
from stream_er.live.backend import UnavailableError
from stream_er.web.api.answers import Failure, JudgedPair

log = logging.getLogger(__name__)


class RefusedError(StreamErError):
    """A request that is turned away with a status of its own."""

    def __init__(self, status: int, cause: str, message: str, position: int | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.failure = Failure(message, cause, position=position)


def as_json(body: Any, status: int = 200) -> web.Response:
    return web.Response(body=msgspec.json.encode(body), status=status, content_type="application/json")


def input_failure(error: InputError, position: int | None = None) -> Failure:
    chain = error.chain if isinstance(error, ContradictionError) else ()
    return Failure(str(error), error.cause, [JudgedPair(a, b, kind == "must_link") for kind, a, b in chain], position)


@web.middleware
async def answer_failures(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except RefusedError as error:
        response = as_json(error.failure, error.status)
        if error.status == 401:
            response.headers["WWW-Authenticate"] = 'Basic realm="stream-er: the token is the password", charset="UTF-8"'
        return response
    except InputError as error:
        return as_json(input_failure(error), 409 if isinstance(error, ContradictionError) else 400)
    except ConfigError as error:  # the state's settings do not allow what was asked
        return as_json(Failure(str(error), "config"), 400)
    except NotFoundError as error:
        return as_json(Failure(str(error), "not_found"), 404)
    except UnavailableError as error:
        response = as_json(Failure(str(error), "unavailable"), 503)
        response.headers["Retry-After"] = "1"
        return response
    except web.HTTPError as error:
        return _routing_failure(request, error)
    except Exception:
        log.exception("A request failed.", extra={"contents": f"{request.method} {request.raw_path}"})
        return as_json(Failure("the server failed on this request. Its log says where.", "internal"), 500)


def error_of_peer(shard: int, status: int, body: bytes) -> StreamErError:
    """What the worker that has the shard raised. Its other troubles are not the caller's fault."""
    try:
        failure = msgspec.json.decode(body, type=Failure)
    except msgspec.DecodeError:
        return UnavailableError(f"the address of shard {shard}'s worker answers {status}. Check its --http-advertise.")
    if status == 409:
        chain = tuple(("must_link" if p.same else "cannot_link", p.left, p.right) for p in failure.chain)
        return ContradictionError(failure.error, chain)
    if status == 400:
        return InputError(failure.error, failure.cause)
    if failure.cause == "not_found":
        return NotFoundError(failure.error)
    if status == 401:
        return UnavailableError(f"shard {shard}'s worker refuses this one's token. Give all the same STREAM_ER_TOKEN.")
    return UnavailableError(f"shard {shard}'s worker says: {failure.error}")


def _routing_failure(request: web.Request, error: web.HTTPError) -> web.Response:
    if error.status == 413:
        limit = f"the body is larger than {request.client_max_size:,} bytes. Send it in parts."
        return as_json(Failure(limit, "limit"), 413)
    response = as_json(Failure(f"{error.reason.lower()}. /openapi.json lists the routes.", "route"), error.status)
    if "Allow" in error.headers:
        response.headers["Allow"] = error.headers["Allow"]
    return response
