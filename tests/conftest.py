import pytest

from benchmarks.common import DATASETS
from stream_er import Resolver
from tests.engine.support import configured


@pytest.fixture(scope="session")
def datasets():
    if not DATASETS.is_dir():
        pytest.skip("the labelled data sets are absent; STREAM_ER_DATASETS names their folder")
    return DATASETS


@pytest.fixture
def resolver(tmp_path):
    with Resolver(tmp_path / "state", configured()) as opened:
        yield opened
