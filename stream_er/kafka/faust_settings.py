"""From `[kafka]` to the settings of aiokafka, which is Faust's client."""

import inspect
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer

from stream_er.kafka.clients import Connection
from stream_er.kafka.tls import TLS_KEYS, tls_context

_WITHHELD = frozenset({"client_id", "api_version"})
"""A restarted router finds its predecessor by the client id, and aiokafka writes versions in another way."""


def aiokafka_settings(connection: Connection, client: type) -> dict[str, Any]:
    """TLS, SASL and those keys of `[kafka.client]` that this class takes."""
    wanted = connection.security() | connection.given()
    if wanted["security_protocol"].endswith("SSL"):
        wanted["ssl_context"] = tls_context(wanted)
    return {key: wanted[key] for key in wanted.keys() & _known(client)}


def unused_keys(connection: Connection) -> list[str]:
    """Those of `[kafka.client]` that do not reach Faust."""
    known = _known(AIOKafkaConsumer) | _known(AIOKafkaProducer) | TLS_KEYS
    return [key for key in connection.config.client if key.replace(".", "_") not in known]


def _known(client: type) -> set[str]:
    return inspect.signature(client).parameters.keys() - _WITHHELD
