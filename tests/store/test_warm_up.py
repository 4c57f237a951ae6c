import pytest

from stream_er import Resolver
from stream_er.auditing.invariants import broken_invariants
from stream_er.store.database import Store
from tests.bulk.support import entities, streamed
from tests.learning.support import customers


@pytest.mark.parametrize("fits", [True, False])
def test_a_reopened_state_that_fits_in_memory_is_not_read_key_by_key(tmp_path, monkeypatch, fits):
    mentions, *settings = customers()
    streamed(tmp_path / "a", mentions[:500], *settings).close()
    looked_up, read = [], Store.read
    monkeypatch.setattr(Store, "read", lambda store, keys: looked_up.extend(keys) or read(store, keys))
    with Resolver(tmp_path / "a", memory_mb=64 if fits else 1) as resolver:
        resolver.apply(mentions[500:510])
        resolver.prepare(mentions[510:]).discard()
        looked_up.clear()
        resolver.apply(mentions[510:])
        assert any(key[:1] in b"ABabemnt" for key in looked_up) != fits
        assert list(broken_invariants(resolver.view())) == []
        with streamed(tmp_path / "b", mentions, *settings) as never_closed:
            assert entities(resolver) == entities(never_closed)
