"""The router's metrics. Their names are its own, as the workers count the same messages again."""

from collections.abc import Iterable

from prometheus_client import CollectorRegistry, Counter, Gauge, ProcessCollector

from stream_er.monitoring.stalls import Progress


class RouterMetrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self._messages = Counter("stream_er_router_messages", "Input messages routed.", registry=registry)
        self._refused = Counter("stream_er_router_dead_letters", "Messages refused.", ["cause"], registry=registry)
        self._lag = Gauge("stream_er_router_lag_messages", "Input offsets that no router has done.", registry=registry)
        self.progress = Progress()
        summary = "Since the routers last did any input, or none was waiting."
        Gauge("stream_er_router_stalled_seconds", summary, registry=registry).set_function(
            self.progress.stalled_seconds
        )
        self._refused.labels("shard")

    def routed(self, messages: int, causes: Iterable[str]) -> None:
        """`causes` has one for each of these messages that was refused."""
        self._messages.inc(messages)
        for cause in causes:
            self._refused.labels(cause).inc()

    def lag(self, messages: int) -> None:
        self._lag.set(messages)
