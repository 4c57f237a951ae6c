import pytest

from stream_er import Resolver
from tests.engine.support import configured


@pytest.fixture
def resolver(tmp_path):
    with Resolver(tmp_path / "state", configured()) as opened:
        yield opened
