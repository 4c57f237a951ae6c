"""Settings under which a topic works, but breaks a promise of the docs."""

import logging
from collections.abc import Mapping

from stream_er.kafka.client.cluster import Cluster
from stream_er.kafka.topics import COMPACTED, WEEK_MS, Layout, Role

_WARNINGS = {
    "one_replica": (
        "one replica only: %s. A broker that fails can lose commits. Outside a trial, raise their replication factor "
        "to 3, and set kafka.replication_factor for new topics."
    ),
    "late_erasure": (
        f"deleted values may stay for over a week in %s. Set max.compaction.lag.ms={WEEK_MS} or less on each."
    ),
}
_log = logging.getLogger(__name__)


def unsafe_topics(cluster: Cluster, topics: Mapping[Role, Layout]) -> dict[str, list[str]]:
    """The names of the topics that run each risk. Warns of them."""
    found = cluster.topics([topic.name for topic in topics.values()])
    compacted = [topic.name for role, topic in topics.items() if role in COMPACTED]
    risks = {
        "one_replica": sorted(name for name, topic in found.items() if topic.replicas == 1),
        "late_erasure": [name for name in compacted if _compaction_lag_ms(cluster, name) > WEEK_MS],
    }
    for risk, names in risks.items():
        if names:
            _log.warning(_WARNINGS[risk], ", ".join(names))
    return risks


def _compaction_lag_ms(cluster: Cluster, name: str) -> float:
    """A cluster that does not show the setting promises nothing."""
    value, _ = cluster.settings(name).get("max.compaction.lag.ms", ("inf", False))
    return float(value)
