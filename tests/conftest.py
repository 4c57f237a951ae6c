import pytest

from benchmarks.common import DATASETS


@pytest.fixture(scope="session")
def datasets():
    if not DATASETS.is_dir():
        pytest.skip("the labelled data sets are absent; STREAM_ER_DATASETS names their folder")
    return DATASETS
