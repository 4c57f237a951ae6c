"""Puts a question to a shard wherever it is: in this process, or at the worker that owns it."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from typing import get_args, get_type_hints

import aiohttp
import msgspec

from stream_er.errors import InputError, NotFoundError
from stream_er.live.backend import Backend, UnavailableError
from stream_er.monitoring.metrics import Metrics
from stream_er.store.tables.entities import parse_entity_id
from stream_er.web.error_responses import error_of_peer
from stream_er.web.queries.questions import A, LaneName, Question
from stream_er.web.queries.reader_pool import Lane
from stream_er.web.queries.studies import Findings, Study

PEER_PATH = "/internal/shards/{shard}/{question}"
_PEER_TIMEOUT = aiohttp.ClientTimeout(total=120, sock_connect=3)
_SHARDS_AT_ONCE = 16


class Shards:
    """Lives on the server's event loop."""

    def __init__(self, backend: Backend, metrics: Metrics, token: str | None) -> None:
        self.backend = backend
        self._findings: dict[int, Findings] = defaultdict(Findings)
        self._lanes = {name: Lane(name, backend.shards, metrics) for name in get_args(LaneName)}
        headers = {"Content-Type": "application/json"} | ({"Authorization": f"Bearer {token}"} if token else {})
        self._peers = aiohttp.ClientSession(headers=headers, timeout=_PEER_TIMEOUT)

    @property
    def numbers(self) -> range:
        return range(self.backend.config.kafka.shards)

    def of_entity(self, entity: str) -> int:
        parsed = parse_entity_id(entity)
        if not parsed or parsed[0] not in self.numbers:
            raise NotFoundError(f'there is no entity "{entity}". An entity\'s id looks like e0-17.')
        return parsed[0]

    async def ask(self, shard: int, question: Question[A]) -> A:
        if shard not in self.numbers:
            raise InputError(f"there is no shard {shard}. They are numbered from 0 to {self.numbers[-1]}.")
        if shard in self.backend.shards or not (owner := self.backend.owners().get(shard)):
            return await self.ask_here(shard, question)
        return await self._ask_peer(owner, shard, question)

    async def ask_here(self, shard: int, question: Question[A]) -> A:
        answer = partial(question.study, findings=self._findings[shard]) if isinstance(question, Study) else None
        return await self._lanes[question.lane].read(shard, answer or question.answer)

    async def ask_each(self, question: Question[A]) -> dict[int, A | NotFoundError | UnavailableError]:
        room = asyncio.Semaphore(_SHARDS_AT_ONCE)

        async def outcome(shard: int) -> A | NotFoundError | UnavailableError:
            try:
                async with room:
                    return await self.ask(shard, question)
            except (NotFoundError, UnavailableError) as error:
                return error

        return dict(zip(self.numbers, await asyncio.gather(*map(outcome, self.numbers)), strict=True))

    async def ask_all(self, question: Question[A]) -> list[A]:
        """Fails if any shard does, as a part of the answer would pass for the whole."""
        answers = []
        for outcome in (await self.ask_each(question)).values():
            if isinstance(outcome, NotFoundError | UnavailableError):
                raise outcome
            answers.append(outcome)
        return answers

    async def find(self, question: Question[A]) -> tuple[int, A]:
        """The shard that knows the id in question, and its answer."""
        errors = []
        for shard, outcome in (await self.ask_each(question)).items():
            if not isinstance(outcome, NotFoundError | UnavailableError):
                return shard, outcome
            errors.append(outcome)
        raise _most_telling(errors)

    async def close(self) -> None:
        await self._peers.close()
        for lane in self._lanes.values():
            lane.close()

    async def _ask_peer(self, owner: str, shard: int, question: Question[A]) -> A:
        url = owner + PEER_PATH.format(shard=shard, question=type(question).__name__)
        try:
            async with self._peers.post(url, data=msgspec.json.encode(question), allow_redirects=False) as response:
                body = await response.read()
            if response.status != 200:
                raise error_of_peer(shard, response.status, body)
            answering = question.study if isinstance(question, Study) else question.answer
            answer: A = msgspec.json.decode(body, type=get_type_hints(answering)["return"])
        except (aiohttp.ClientError, TimeoutError, msgspec.DecodeError) as error:
            raise UnavailableError(
                f"shard {shard}'s worker at {owner} does not answer ({type(error).__name__}). Try again shortly."
            ) from None
        return answer


def _most_telling(errors: Iterable[NotFoundError | UnavailableError]) -> Exception:
    """An id is not missing while a shard that may have it is silent."""
    return max(errors, key=lambda error: isinstance(error, UnavailableError))
