"""What the HTTP server asks of the process that it runs in: a Kafka worker, or `stream-er serve`."""

import threading
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol, TypeVar

from stream_er.config import Config
from stream_er.engine.ingest import Refusal
from stream_er.errors import StreamErError
from stream_er.model import Change, Operation
from stream_er.resolver import Resolver
from stream_er.store.board import Board
from stream_er.view import View

T = TypeVar("T")


class UnavailableError(StreamErError):
    """The request is sound but cannot be served now. Trying again later may work."""


class Health(NamedTuple):
    alive: bool
    """False when only a restart can help."""
    ready: bool
    """False while starting, restoring, cut off from the brokers or stopping."""
    detail: str
    """A few words for an operator. Anyone who can reach the port can read them."""


class Applied(NamedTuple):
    """The committed batch that took a request's operations."""

    changes: Sequence[Change]
    refusals: Sequence[Refusal]


class OpenShards:
    """The shards that can be read in this process. The writer adds and withdraws them; any thread reads."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._resolvers: dict[int, Resolver] = {}
        self._readers: Counter[int] = Counter()

    def add(self, shard: int, resolver: Resolver) -> None:
        with self._changed:
            self._resolvers[shard] = resolver

    def withdraw(self, shard: int) -> None:
        """Call before closing the resolver. Waits for the reads under way, which closing would break."""
        with self._changed:
            self._resolvers.pop(shard, None)
            self._changed.wait_for(lambda: not self._readers[shard])

    def __contains__(self, shard: int) -> bool:
        return shard in self._resolvers

    def read(self, shard: int, reader: Callable[[View], T]) -> T:
        """Runs `reader` on the committed state. It must not keep the view."""
        with self._changed:
            resolver = self._resolvers.get(shard)
            if resolver is None:
                raise UnavailableError(f"shard {shard} is not open here at the moment. Try again shortly.")
            self._readers[shard] += 1
        try:
            return reader(resolver.view())
        finally:
            with self._changed:
                self._readers[shard] -= 1
                self._changed.notify_all()


class Backend(Protocol):
    """Every member is used from the server's threads. Only `submit` may block."""

    @property
    def config(self) -> Config:
        """`kafka.shards` is the number of shards in all."""

    @property
    def shards(self) -> OpenShards:
        """Those that this process owns, or follows closely enough to answer for."""

    @property
    def board(self) -> Board: ...

    def health(self) -> Health: ...

    def owners(self) -> Mapping[int, str]:
        """The base URL of each shard's owner, where that is another process and its address is known."""

    def submit(self, operations: Sequence[Operation]) -> Applied | None:
        """Returns once the operations are durable: applied, or (None) in the input topic. Else `UnavailableError`."""
