"""Who may ask: the token, the name by which the server was reached, and the site that a browser asks for."""

import base64
import hmac
import ipaddress
from contextlib import suppress
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from stream_er.web.error_responses import RefusedError

OPEN_PATHS = frozenset({"/healthz", "/readyz", "/metrics"})

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Server": "stream-er",
    "X-Content-Type-Options": "nosniff",
}


def guard(token: str | None, on_loopback: bool) -> Middleware:
    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.path not in OPEN_PATHS:
            _check_site(request)
            if token:
                _check_token(request, token)
            elif on_loopback:
                _check_host(request)
            else:
                raise RefusedError(401, "token", "this address needs a token, and none is set. Set STREAM_ER_TOKEN.")
        return await handler(request)

    return check


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


def _check_token(request: web.Request, token: str) -> None:
    """As a bearer token, or as the password that a browser asks its user for."""
    scheme, _, credentials = request.headers.get("Authorization", "").partition(" ")
    given = b""
    if scheme.lower() == "bearer":
        given = credentials.strip().encode(errors="surrogateescape")
    elif scheme.lower() == "basic":
        with suppress(ValueError):
            given = base64.b64decode(credentials).partition(b":")[2]
    if not hmac.compare_digest(given, token.encode(errors="surrogateescape")):
        raise RefusedError(401, "token", 'the token is missing or wrong. Send "Authorization: Bearer TOKEN".')


def _check_host(request: web.Request) -> None:
    """Any site can point a name of its own at 127.0.0.1, and a browser would then let its scripts read us."""
    with suppress(ValueError):
        if is_loopback(urlsplit(f"//{request.host}").hostname or ""):
            return
    raise RefusedError(
        403,
        "host",
        f'without a token this server answers only to localhost and 127.0.0.1, not to "{request.host}". '
        "To serve it under another name, set STREAM_ER_TOKEN.",
    )


def _check_site(request: web.Request) -> None:
    """Another site may link to the page, and do nothing else. Programs send neither of these headers."""
    site, origin = request.headers.get("Sec-Fetch-Site"), request.headers.get("Origin")
    if site:
        foreign = site not in ("same-origin", "none")
    else:
        foreign = origin is not None and origin.partition("://")[2].lower() != request.host.lower()
    if foreign and (request.method, request.path) != ("GET", "/"):
        raise RefusedError(403, "site", "requests from the pages of other sites are refused.")
