import re
import subprocess
import sys

import numpy as np
from prometheus_client import CollectorRegistry, Histogram, generate_latest

from stream_er import Delete, Edge, Mention, Resolver
from stream_er.engine.stats import BatchStats, Solve
from stream_er.monitoring.histograms import BulkHistogram
from stream_er.monitoring.metrics import Metrics
from tests.engine.support import ADA, configured
from tests.kafka.broker import ROOT


def value(metrics, name, **labels):
    return metrics.registry.get_sample_value(f"stream_er_{name}", labels)


def test_a_batch_is_counted(tmp_path):
    metrics = Metrics()
    with Resolver(tmp_path, configured()) as resolver:
        for operations in ([Mention("a", ADA), Mention("b", ADA), Edge("x", "y", 1)], [Delete("x"), Mention("a", ADA)]):
            with resolver.prepare(operations) as pending:
                pending.commit()
            metrics.batch(pending.stats, pending.changes)
        metrics.state(0, resolver.counters, resolver.store.size_bytes())
    kinds = {"add": 2, "edge": 1, "delete": 1, "unchanged": 1, "forget": 0}
    assert {kind: value(metrics, "operations_total", kind=kind) for kind in kinds} == kinds
    assert [value(metrics, "changes_total", type=kind) for kind in ("created", "updated", "split")] == [2, 1, 0]
    assert (value(metrics, "batch_operations_sum"), value(metrics, "stage_seconds_count", stage="commit")) == (5, 2)
    assert [value(metrics, "match_weight_bucket", le=bound) for bound in ("0.0", "+Inf")] == [0, 1]
    assert value(metrics, "changed_entity_mentions_sum") == 5
    assert (value(metrics, "mentions", shard="0"), value(metrics, "entities", shard="0")) == (3, 2)
    assert value(metrics, "state_size_bytes", shard="0") > 0


def test_only_solves_without_proof_have_a_gap():
    metrics = Metrics()
    solves = [Solve("enumeration", 5, True, 0), Solve("local-search", 90, False, 2.5), Solve("window", 9, False, None)]
    metrics.batch(BatchStats(solves=solves), [])
    assert value(metrics, "solves_total", method="local-search", proof="none") == 1
    assert (value(metrics, "optimality_gap_count"), value(metrics, "optimality_gap_sum")) == (1, 2.5)


def test_a_shard_that_leaves_takes_its_gauges_along():
    metrics = Metrics()
    metrics.restore(3, 25, 100)
    metrics.role(3, "owner")
    metrics.lag(3, 7)
    assert (
        value(metrics, "consumer_lag_messages", shard="3"),
        value(metrics, "restore_progress_ratio", shard="3"),
    ) == (
        7,
        0.25,
    )
    metrics.role(3, "standby")
    assert value(metrics, "consumer_lag_messages", shard="3") is None
    metrics.role(3, None)
    assert value(metrics, "restore_progress_ratio", shard="3") is None
    assert value(metrics, "shard_role", shard="3", role="standby") == 0


def test_the_bulk_histogram_agrees_with_the_librarys():
    bounds, values = (1, 2, 5), [*np.random.default_rng(0).integers(0, 16, 200) / 2]
    ours, theirs = CollectorRegistry(), CollectorRegistry()
    ours.register(bulk := BulkHistogram("sizes", "", bounds))
    bulk.observe([*values, np.nan])
    single = Histogram("sizes", "", buckets=bounds, registry=theirs)
    for each in values:
        single.observe(each)
    lines = set(generate_latest(ours).splitlines())
    assert len(lines) == 8 and lines <= set(generate_latest(theirs).splitlines())


def test_the_metrics_load_no_training():
    program = "import sys, stream_er.monitoring.metrics as m; m.Metrics(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True).split()
    assert "stream_er.monitoring.metrics" in loaded and "stream_er.learning" not in loaded


def test_the_manual_lists_every_metric():
    exposed = re.findall(r"# TYPE stream_er_(\w+)", generate_latest(Metrics().registry).decode())
    table = (ROOT / "docs/reference/monitoring.md").read_text().partition("## Metrics")[2].partition("\n## ")[0]
    listed = re.findall(r"^\| `(\w+)` \| (?:counter|gauge|histogram)", table, re.MULTILINE)
    assert sorted(listed) == sorted(name for name in exposed if not name.endswith("_created"))
