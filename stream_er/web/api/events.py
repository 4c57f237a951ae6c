"""Changes as server-sent events. An event's id is the cursor to resume from: each shard's last `seq`, by commas."""

import asyncio
import logging
import time
from contextlib import suppress
from typing import Annotated

import msgspec
from aiohttp import web
from msgspec import Meta, Struct

from stream_er.errors import InputError
from stream_er.formats.messages import encode_change
from stream_er.live.backend import UnavailableError
from stream_er.web.queries.questions import AskChanges, Shard
from stream_er.web.queries.shards import Shards

MAX_STREAMS = 64
_POLL_SECONDS = 0.2
_QUIET_SECONDS = 10
_STUCK_SECONDS = 30
_PAGE = 200

log = logging.getLogger(__name__)


class Subscription(Struct, forbid_unknown_fields=True):
    shard: Annotated[Shard, Meta(description="Only this shard's changes; by default those of all.")] | None = None
    after: Annotated[str, Meta(description="The id of the last event that you have. Default: from now on.")] = ""
    tail: Annotated[int, Meta(ge=1, le=_PAGE, description="Start this far back, and skip to stay so.")] | None = None


class Streams:
    """A slow reader holds one page and no view, and is dropped when it takes nothing for a while."""

    def __init__(self, shards: Shards) -> None:
        self._shards = shards
        self._open = 0
        self._closing = False

    def close(self) -> None:
        self._closing = True

    async def serve(self, request: web.Request, query: Subscription) -> web.StreamResponse:
        if self._open >= MAX_STREAMS:
            raise UnavailableError(f"{MAX_STREAMS} event streams are open already. Close one, or poll /api/changes.")
        self._open += 1
        try:
            cursor = await self._start(query, request.headers.get("Last-Event-ID") or query.after)
            response = web.StreamResponse(headers={"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"})
            await response.prepare(request)
            try:
                await self._follow(response, cursor, query.tail)
            except Exception as error:  # the status has been sent, so all that is left is to hang up
                if not isinstance(error, ConnectionError | TimeoutError):
                    log.exception("An event stream failed.")
                if request.transport:
                    request.transport.abort()
            return response
        finally:
            self._open -= 1

    async def _start(self, query: Subscription, after: str) -> dict[int, int]:
        numbers = self._shards.numbers if query.shard is None else [query.shard]
        # Asking also turns away a shard that does not exist, while a status can still be sent.
        ends = [(await self._shards.ask(shard, AskChanges(tail=0))).last_seq for shard in numbers]
        if not after:
            return {shard: max(end - (query.tail or 0), 0) for shard, end in zip(numbers, ends, strict=True)}
        try:
            seqs = [msgspec.convert({"after": seq}, AskChanges, strict=False).after for seq in after.split(",")]
            return dict(zip(numbers, seqs * len(numbers) if seqs == [0] else seqs, strict=True))
        except (msgspec.ValidationError, ValueError):
            example = ",".join(map(str, ends))
            raise InputError(f'"{after}" is no event id. Give 0, or a seq for each shard, as in {example}.') from None

    async def _follow(self, response: web.StreamResponse, cursor: dict[int, int], tail: int | None) -> None:
        # With an id from the start, a reader that reconnects before its first event misses nothing.
        events, written = [b"retry: 1000\nid: %s\n\n" % _event_id(cursor)], time.monotonic()
        while not self._closing:
            behind = False
            for shard in cursor:
                with suppress(UnavailableError):  # the shard is on its way to another worker
                    page = await self._shards.ask(shard, AskChanges(after=cursor[shard], limit=_PAGE, tail=tail))
                    behind |= page.next < page.last_seq
                    for change in page.changes:
                        cursor[shard] = change.seq
                        events.append(b"id: %s\ndata: %s\n\n" % (_event_id(cursor), encode_change(change)))
            if events or time.monotonic() - written > _QUIET_SECONDS:
                async with asyncio.timeout(_STUCK_SECONDS):
                    await response.write(b"".join(events) or b": waiting\n\n")
                events, written = [], time.monotonic()
            if not behind:
                await asyncio.sleep(_POLL_SECONDS)


def _event_id(cursor: dict[int, int]) -> bytes:
    return b",".join(b"%d" % seq for seq in cursor.values())
