"""The model of a running app, and the drift of its input, as Prometheus metrics."""

from collections.abc import Mapping
from typing import Literal, get_args

from prometheus_client import CollectorRegistry, Counter, Gauge

Outcome = Literal["better", "no_better", "failed", "unusable"]


class ModelMetrics:
    def __init__(self, registry: CollectorRegistry) -> None:
        def gauge(name: str, summary: str, *labels: str) -> Gauge:
            return Gauge(f"stream_er_{name}", summary, labels, registry=registry)

        self._version = gauge("model_version", "The model that a shard is on, or is moving to.", "shard")
        self._progress = gauge("rescore_progress_ratio", "How far a switch has come; 1 when there is none.", "shard")
        self._proposed = gauge("model_proposed", "1 while a better model waits for a person.")
        self._by_column = [
            gauge(
                "field_filled_ratio", "The share of the latest mentions that fill a compared field.", "shard", "field"
            ),
            gauge("field_commonest_ratio", "The share of those that its commonest value has.", "shard", "field"),
            gauge("uncompared_field_ratio", "The share that fill a new field which is not compared.", "shard", "field"),
        ]
        self._labelled: dict[int, list[set[str]]] = {}
        self._switches = Counter("stream_er_model_switches", "Switches to another model begun.", registry=registry)
        self._trainings = Counter("stream_er_trainings", "Candidates, by their fate.", ["outcome"], registry=registry)
        for outcome in get_args(Outcome):
            self._trainings.labels(outcome)

    def state(self, shard: int, version: int, progress: float) -> None:
        self._version.labels(shard).set(version)
        self._progress.labels(shard).set(progress)

    def leave(self, shard: int) -> None:
        """This process no longer writes the shard."""
        self._version.remove(shard)
        self._progress.remove(shard)

    def proposal(self, is_open: bool) -> None:
        self._proposed.set(is_open)

    def switch(self) -> None:
        self._switches.inc()

    def training(self, outcome: Outcome) -> None:
        self._trainings.labels(outcome).inc()

    def columns(self, shard: int, *shares: Mapping[str, float]) -> None:
        """Filled, commonest and uncompared, each for at most 64 columns."""
        before = self._labelled.get(shard, [set()] * len(shares))
        for gauge, own, former in zip(self._by_column, shares, before, strict=True):
            for name in former - own.keys():
                gauge.remove(shard, name)
            for name, share in own.items():
                gauge.labels(shard, name).set(share)
        self._labelled[shard] = [set(own) for own in shares]
