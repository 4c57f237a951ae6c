"""The cache of packed rows, against a dict."""

import random
from contextlib import closing

import pytest

from stream_er.matching.tables import LISTS
from stream_er.store.database import Store


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path, memory_mb=16)) as opened:
        yield opened


@pytest.mark.parametrize("seed", range(3))
def test_it_reads_what_was_written_through_commits_rollbacks_and_evictions(store, seed):
    chance, rows = random.Random(seed), store.tx[LISTS]
    keys = [0, -1, 2**63 - 1, -(2**63), *range(256, 300 << 8, 256), *(chance.getrandbits(63) for _ in range(300))]
    committed, current = {}, {}
    for _ in range(400):
        step = chance.choice(["write", "write", "commit", "drop", "evict"])
        if step == "write":
            sizes = [0, 1, 8, 17, 300, 5_000]
            written = {key: chance.randbytes(chance.choice(sizes)) or None for key in chance.sample(keys, 40)}
            rows.put_many(written.items())
            current |= written
        elif step == "commit":
            store.commit()
            committed = dict(current)
        elif step == "drop":
            store.tx.drop_writes()
            current = dict(committed)
        else:
            rows.evict(chance.choice([0.1, 0.6, 1.0]))
        wanted = chance.choices(keys, k=60)
        assert rows.get_many(wanted) == [current.get(key) for key in wanted]
        assert rows.get(wanted[0]) == current.get(wanted[0])
    assert dict(rows.scan()) == {key: value for key, value in committed.items() if value}


def test_rewriting_rows_does_not_grow_the_cache_and_eviction_keeps_the_latest(store, monkeypatch):
    rows = store.tx[LISTS]
    for size in range(970, 1_001):
        rows.put_many((key, bytes(size)) for key in range(200))
        store.commit()
    assert (held := rows.cached_bytes()) < 4 * 200 * 1_000
    rows.evict(0.8)
    assert rows.cached_bytes() < 0.25 * held

    read, original = [], store.read
    monkeypatch.setattr(store, "read", lambda keys: read.extend(keys) or original(keys))
    assert rows.get_many([0, 199]) == [bytes(1_000)] * 2
    assert read == [LISTS.prefix + bytes(8)]
