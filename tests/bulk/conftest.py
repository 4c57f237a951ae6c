import pytest

from stream_er.bulk import graph_rows
from stream_er.bulk.runners import local


@pytest.fixture
def small_partitions(monkeypatch):
    """So that a few hundred mentions cross partitions, ranges of ids and keys, and solving tasks."""
    monkeypatch.setattr(local, "_PARTITION_SIZES", (70, 70))
    monkeypatch.setattr(graph_rows, "TASK_SIZE", 90)
