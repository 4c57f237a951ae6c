"""A state rebuilt from its changelog."""

import pytest
from msgspec.structs import replace

from stream_er import Mention, Resolver
from stream_er.auditing.invariants import broken_invariants
from stream_er.store.table import TABLES
from tests.engine.support import churn, configured, dump, entities, people


def compacted(log):
    """As Kafka leaves it: each key's last row, in its place."""
    last = {key: place for place, (key, _) in enumerate(log)}
    return [row for place, row in enumerate(log) if last[row[0]] == place]


@pytest.mark.parametrize("chunk", [7, 100_000])
@pytest.mark.parametrize("compacted_from", [0.0, 0.5, 1.0])
@pytest.mark.parametrize("rescored", [False, True])
def test_the_changelog_rebuilds_the_state(resolver, tmp_path, chunk, compacted_from, rescored):
    mentions, log = people(200), []

    def publish(pending):
        log.extend(pending.changelog())
        pending.commit()

    for number, operations in enumerate(churn(mentions)):
        publish(resolver.prepare(operations))
        if rescored and number == 6:
            for pending in resolver.rescore(configured(unscored=-0.5)):
                publish(pending)
    cut = int(len(log) * compacted_from)
    log = log[:cut] + compacted(log[cut:])

    with Resolver(tmp_path / "copy", memory_mb=16) as copy:
        for first in range(0, len(log), chunk):
            copy.restore(log[first : first + chunk], {"changelog": first})
        logged = {prefix for prefix, table in TABLES.items() if table.logged}
        assert dump(copy, logged) == dump(resolver, logged)
        assert list(broken_invariants(copy.view())) == []
        more = [Mention(f"again-{mention.id}", mention.fields) for mention in mentions[::10]]
        ours, theirs = ([replace(change, time="") for change in each.apply(more)] for each in (copy, resolver))
        assert ours == theirs
        assert entities(copy) == entities(resolver)
