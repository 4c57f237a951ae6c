import pytest

from tests.web.support import served


@pytest.fixture
def api(tmp_path):
    with served(tmp_path / "state") as client:
        yield client
