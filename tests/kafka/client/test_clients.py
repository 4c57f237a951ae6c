import pytest

from stream_er.config.kafka import KafkaConfig
from stream_er.errors import ConfigError
from stream_er.kafka.client.connection import Connection


def connection(client):
    return Connection("127.0.0.1:9092", KafkaConfig(client=client))


def test_text_from_the_environment_gets_the_type_that_the_clients_need():
    given = {"linger.ms": "0.5", "max_poll_records": "20", "client.rack": "7", "compression.type": "none"}
    wanted = {"linger_ms": 0.5, "max_poll_records": 20, "client_rack": "7", "compression_type": None}
    assert connection(given).given() == wanted


def test_text_in_place_of_a_number_is_refused():
    with pytest.raises(ConfigError, match=r"max_poll_records.* must be a number"):
        connection({"max_poll_records": "many"})


def test_the_protocol_cannot_differ_between_clients():
    with pytest.raises(ValueError, match=r"belongs in \[kafka\]"):
        connection({"security.protocol": "ssl"})
