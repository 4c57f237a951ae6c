import pytest

from tests.kafka.app import App
from tests.kafka.broker import broker  # noqa: F401


@pytest.fixture
def app(broker, tmp_path):  # noqa: F811
    with App(broker.address, tmp_path) as app:
        yield app


@pytest.fixture(params=["kafka-python", "confluent-kafka"])
def transport(request, app):
    if request.param == "confluent-kafka":
        pytest.importorskip("confluent_kafka", reason="the fast extra is not installed")
    app.configure(kafka={"transport": request.param})
    return request.param
