"""Prometheus metrics. A label is a shard's number, a field's name, or one of a few words that the code chooses."""

import time
from collections import Counter as Tally
from collections.abc import Iterable, Sequence
from typing import Literal, get_args

import numpy as np
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from stream_er.engine.stats import BatchStats
from stream_er.model import Change, ChangeType
from stream_er.monitoring.histograms import BulkHistogram
from stream_er.monitoring.model_metrics import ModelMetrics
from stream_er.monitoring.quality_metrics import QualityMetrics
from stream_er.monitoring.stalls import Progress
from stream_er.store.tables.meta import Counters

Role = Literal["owner", "standby", "restoring"]

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 3600)
_SIZES = (1, 2, 3, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000)
_WEIGHTS = (-16, -12, -8, -6, -4, -2, -1, 0, 1, 2, 4, 6, 8, 12, 16)
_GAPS = (0.01, 0.1, 1, 10, 100, 1000)
_KINDS = ("add", "replace", "unchanged", "stale", "delete", "must_link", "cannot_link", "forget", "edge", "improve")


class Metrics:
    """One for each process. Its methods may be called from any thread."""

    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self.models, self.verdicts = ModelMetrics(self.registry), QualityMetrics(self.registry)
        self._busy_until = 0.0
        self._operations = self._counter("operations", "Operations applied.", "kind")
        self._changes = self._counter("changes", "Changes committed.", "type")
        self._dead_letters = self._counter("dead_letters", "Messages refused.", "cause")
        self._solves = self._counter("solves", "Neighbourhoods solved.", "method", "proof")
        self._capped_keys = self._counter("capped_keys", "Blocking keys too common to be read in full.")
        self._recoveries = self._counter("recoveries", "Times a shard was recovered after a failed transaction.")
        self._collisions = self._counter("id_collisions", "Mentions overwritten or deleted by another source.")
        self._repairs = self._counter("repaired_changes", "Changes published again after the brokers lost them.")
        self._requests = self._counter("http_requests", "HTTP requests answered.", "route", "code")
        self._stages = Histogram(
            "stream_er_stage_seconds",
            "Time of a batch in a stage.",
            ["stage"],
            registry=self.registry,
            buckets=_SECONDS,
        )
        self._freshness = self._histogram("freshness_seconds", "From a message's time to its commit.", _SECONDS)
        self._batch_sizes = self._histogram("batch_operations", "Operations in a batch.", _SIZES)
        self._neighbourhoods = self._histogram("neighbourhood_mentions", "Mentions in a solved neighbourhood.", _SIZES)
        self._gaps = self._histogram("optimality_gap", "Bound less objective of a solve without proof.", _GAPS)
        self._entity_sizes = self._histogram("changed_entity_mentions", "Members of an entity that changed.", _SIZES)
        self._weights = self._histogram("match_weight", "Weight of a scored pair.", _WEIGHTS)
        self._mentions = self._gauge("mentions", "Live mentions.")
        self._entities = self._gauge("entities", "Live entities.")
        self._last_seq = self._gauge("last_seq", "The seq of the latest change.")
        self._size = self._gauge("state_size_bytes", "RocksDB's files and write buffers.")
        self._lag = self._gauge("consumer_lag_messages", "Input offsets not yet committed.")
        self._stalled = self._gauge("stalled_seconds", "Since input was last committed, or none was waiting.")
        self._unsafe_topics = Gauge(
            "stream_er_unsafe_topics", "Topics whose settings break a promise.", ["risk"], registry=self.registry
        )
        self._remaining = self._gauge("restore_remaining_messages", "Changelog offsets not yet replayed.")
        self._restored = self._gauge("restore_progress_ratio", "The share of the changelog that has been replayed.")
        self._role = self._gauge("shard_role", "1 for what this process does with the shard.", "role")
        # A series that first appears with a count above zero shows no increase, so the known ones start at zero.
        for kind in _KINDS:
            self._operations.labels(kind)
        for change_type in get_args(ChangeType):
            self._changes.labels(change_type)
        self._dead_letters.labels("invalid")

    @property
    def under_load(self) -> bool:
        """Whether the writer is likely to be at work: its last batch ended no longer ago than a few like it take."""
        return time.monotonic() < self._busy_until

    def batch(self, stats: BatchStats, changes: Sequence[Change]) -> None:
        """A committed batch. Each key of `stats.seconds` is a stage."""
        self._busy_until = time.monotonic() + 3 * sum(stats.seconds.values())
        for kind, count in stats.operations.items():
            self._operations.labels(kind).inc(count)
        for change_type, count in Tally(change.type for change in changes).items():
            self._changes.labels(change_type).inc(count)
        for stage, seconds in stats.seconds.items():
            self._stages.labels(stage).observe(seconds)
        for (method, optimal), count in Tally((solve.method, solve.optimal) for solve in stats.solves).items():
            self._solves.labels(method, "optimal" if optimal else "none").inc(count)
        self._capped_keys.inc(stats.capped_keys)
        self._batch_sizes.observe([stats.operations.total()])
        self._neighbourhoods.observe([solve.mentions for solve in stats.solves])
        self._gaps.observe([solve.gap for solve in stats.solves if not solve.optimal and solve.gap is not None])
        self._entity_sizes.observe([len(change.members) for change in changes if change.members])
        self._weights.observe(stats.weights)

    def dead_letter(self, cause: str) -> None:
        """`cause` is an `InputError.cause`."""
        self._dead_letters.labels(cause).inc()

    def freshness(self, seconds: Iterable[float]) -> None:
        """The age of each message of a batch when that was committed."""
        self._freshness.observe(np.maximum(np.fromiter(seconds, float), 0))  # a producer's clock may run ahead

    def state(self, shard: int, counters: Counters, size_bytes: int) -> None:
        self._mentions.labels(shard).set(counters.mentions)
        self._entities.labels(shard).set(counters.entities)
        self._last_seq.labels(shard).set(counters.last_seq)
        self._size.labels(shard).set(size_bytes)

    def lag(self, shard: int, messages: int) -> None:
        self._lag.labels(shard).set(max(messages, 0))

    def progress(self, shard: int) -> Progress:
        """The shard's clock, which is read at each scrape."""
        progress = Progress()
        self._stalled.labels(shard).set_function(progress.stalled_seconds)
        return progress

    def collisions(self, count: int) -> None:
        self._collisions.inc(count)

    def repaired(self, changes: int) -> None:
        self._repairs.inc(changes)

    def unsafe_topics(self, risk: str, count: int) -> None:
        self._unsafe_topics.labels(risk).set(count)

    def restore(self, shard: int, done: int, total: int) -> None:
        """In offsets of the changelog."""
        self._remaining.labels(shard).set(max(total - done, 0))
        self._restored.labels(shard).set(done / total if done < total else 1)

    def role(self, shard: int, role: Role | None) -> None:
        """None when the shard has left this process, which drops its gauges."""
        for each in get_args(Role):
            self._role.labels(shard, each).set(each == role)
        if role != "owner":
            self.models.leave(shard)
        dropped = [] if role == "owner" else [self._lag]
        if role is None:
            dropped += [self._mentions, self._entities, self._last_seq, self._size, self._remaining, self._restored]
        for gauge in dropped:
            gauge.remove(shard)

    def recovery(self) -> None:
        self._recoveries.inc()

    def request(self, route: str, code: int) -> None:
        self._requests.labels(route, code).inc()

    def _counter(self, name: str, summary: str, *labels: str) -> Counter:
        return Counter(f"stream_er_{name}", summary, labels, registry=self.registry)

    def _gauge(self, name: str, summary: str, *labels: str) -> Gauge:
        return Gauge(f"stream_er_{name}", summary, ("shard", *labels), registry=self.registry)

    def _histogram(self, name: str, summary: str, bounds: Sequence[float]) -> BulkHistogram:
        histogram = BulkHistogram(f"stream_er_{name}", summary, bounds)
        self.registry.register(histogram)
        return histogram
