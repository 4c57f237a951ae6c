"""The verdict as Prometheus gauges."""

from typing import TYPE_CHECKING, get_args

from prometheus_client import CollectorRegistry, Gauge

if TYPE_CHECKING:
    from stream_er.learning.quality.verdict import Quality


class QualityMetrics:
    def __init__(self, registry: CollectorRegistry) -> None:
        self._verdict = Gauge(
            "stream_er_quality_verdict", "1 for the verdict on the entities.", ["shard", "verdict"], registry=registry
        )
        self._checks = Gauge(
            "stream_er_quality_check", "What a check of the entities measured.", ["shard", "check"], registry=registry
        )

    def quality(self, shard: int, quality: "Quality | None") -> None:
        """None when the shard has left this process."""
        # It brings in all of training, which whoever has a verdict has loaded already.
        from stream_er.learning.quality.verdict import VERDICTS, CheckName

        for verdict in VERDICTS:
            if quality:
                self._verdict.labels(shard, verdict).set(verdict == quality.verdict)
            else:
                self._verdict.remove(shard, verdict)
        # The worst come first, and so stand for a check that is made for each type of mention.
        values = {check.name: check.value for check in reversed(quality.checks if quality else [])}
        for name in get_args(CheckName):
            if (value := values.get(name)) is None:
                self._checks.remove(shard, name)
            else:
                self._checks.labels(shard, name).set(value)
