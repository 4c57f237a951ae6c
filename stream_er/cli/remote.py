"""A running worker or server, reached at its URL. The token comes from STREAM_ER_TOKEN."""

import argparse
import os
import time
from collections.abc import Callable
from http.client import HTTPException
from typing import Any, TypeVar
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import HTTPRedirectHandler, ProxyHandler, Request, build_opener

import msgspec

from stream_er.cli.flags.service import base_url
from stream_er.cli.narration import printable
from stream_er.embedded.progress import progress_bar
from stream_er.errors import ContradictionError, StreamErError
from stream_er.learning.questions.lesson import Forecast, Question
from stream_er.learning.questions.teacher import Judging
from stream_er.live.decisions import ModelStatus
from stream_er.web.api.answers import Failure, JudgementPage, Receipt
from stream_er.web.guards import is_loopback
from stream_er.web.queries.studies import NextQuestion

T = TypeVar("T")

_PATIENCE_SECONDS = 120.0
_PAUSE_SECONDS = 0.05


def add_url_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--url", type=base_url, metavar="URL", help="of a running worker or server")


class _NoRedirects(HTTPRedirectHandler):
    """The token must not follow one."""

    def redirect_request(self, *_: Any) -> None:
        return None


class Remote:
    def __init__(self, url: str) -> None:
        token = os.environ.get("STREAM_ER_TOKEN", "").strip()
        self._url = url
        self._headers = {"Content-Type": "application/json"} | ({"Authorization": f"Bearer {token}"} if token else {})
        is_local = is_loopback(Request(url).origin_req_host.strip("[]"))
        self._opener = build_opener(_NoRedirects, ProxyHandler({} if is_local else None))

    def call(self, answer: type[T], method: str, path: str, body: object = None, **query: object) -> T:
        """Waits while the server says that it is not ready."""
        data, deadline = None if body is None else msgspec.json.encode(body), time.monotonic() + _PATIENCE_SECONDS
        request = Request(f"{self._url}/api/{path}?{urlencode(query)}", data, self._headers, method=method)
        while True:
            try:
                with self._opener.open(request, timeout=_PATIENCE_SECONDS) as response:
                    return msgspec.json.decode(response.read(), type=answer)
            except HTTPError as error:
                if error.code != 503 or time.monotonic() > deadline:
                    raise self._refusal(error) from None
                time.sleep(1)
            except (OSError, HTTPException, msgspec.DecodeError) as error:
                raise StreamErError(
                    f"no stream-er answers at {self._url} ({getattr(error, 'reason', error)}). "
                    "A worker serves its API with --http-port."
                ) from None

    def await_switch(self, status: ModelStatus) -> ModelStatus:
        with progress_bar("switching", "%", 100) as bar:
            while not status.settled:
                time.sleep(10 * _PAUSE_SECONDS)
                status = self.call(ModelStatus, "GET", "model")
                bar.update(
                    int(100 * min(each.progress * (each.version == status.version) for each in status.shards)) - bar.n
                )
        return status

    def _refusal(self, error: HTTPError) -> StreamErError:
        try:
            failure = msgspec.json.decode(error.read(), type=Failure)
        except msgspec.DecodeError:
            return StreamErError(f"{self._url} answers {error.code}, and not as stream-er would. Check the URL.")
        if failure.chain:
            return ContradictionError(failure.error, ())
        return StreamErError(
            "set STREAM_ER_TOKEN to the server's token." if error.code == 401 else printable(failure.error)
        )


class RemoteTeacher(Judging):
    def __init__(self, remote: Remote, shard: int) -> None:
        super().__init__()
        self._remote, self._shard = remote, shard

    def question(self) -> Question | None:
        body = {"shard": self._shard, "skipped": self.skipped()}
        return self._remote.call(NextQuestion, "POST", "teach/question", body).question

    def forecast(self) -> Forecast:
        return self._remote.call(Forecast, "GET", "teach/forecast", shard=self._shard)

    def apply(self) -> ModelStatus:
        return self._remote.await_switch(self._remote.call(ModelStatus, "POST", "teach/apply", {"shard": self._shard}))

    def _stored(self, left: str, right: str) -> bool | None:
        page = self._remote.call(JudgementPage, "GET", "judgements", mention=left, limit=1000)
        return next((pair.same for pair in page.judgements if pair.right == right), None)

    def _store(self, left: str, right: str, same: bool | None) -> None:
        if same is None:
            self._remote.call(Receipt, "DELETE", "judgements", left=left, right=right)
        else:
            self._remote.call(Receipt, "POST", "judgements", {"left": left, "right": right, "same": same})
        # A worker has only put it into its input topic, and the next question rests on it.
        _wait_for(
            lambda: self._stored(left, right) == same, "the answer is in Kafka, but no worker has applied it yet."
        )


def _wait_for(condition: Callable[[], bool], failure: str) -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise StreamErError(failure)
        time.sleep(_PAUSE_SECONDS)
