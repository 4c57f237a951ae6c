import pytest

from tests.formats.messages.registry import running_registry


@pytest.fixture
def registry(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with running_registry() as server:
        yield server
