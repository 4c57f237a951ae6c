"""From `[kafka]` to the settings of aiokafka, which is Faust's client."""

import asyncio
import inspect
from collections.abc import Mapping
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.abc import AbstractTokenProvider

from stream_er.errors import ConfigError
from stream_er.kafka.client.connection import Connection
from stream_er.kafka.client.tls import TLS_KEYS, tls_context
from stream_er.kafka.client.tokens import Tokens

_WITHHELD = frozenset({"client_id", "api_version"})
"""A restarted router finds its predecessor by the client id, and aiokafka writes versions in another way."""


class _AsyncTokens(AbstractTokenProvider):
    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens

    async def token(self) -> str:
        return await asyncio.to_thread(self._tokens.token)

    def extensions(self) -> dict[str, str]:
        return self._tokens.extensions()


def open_client(client: type, connection: Connection, settings: Mapping[str, Any]) -> Any:
    """With TLS, SASL and those keys of `[kafka.client]` that this class takes."""
    wanted = connection.security() | connection.given()
    if wanted["security_protocol"].endswith("SSL"):
        wanted["ssl_context"] = tls_context(wanted)
    if connection.tokens:
        wanted["sasl_oauth_token_provider"] = _AsyncTokens(connection.tokens)
    try:
        return client(**{**settings, **{key: wanted[key] for key in wanted.keys() & _known(client)}})
    except (ValueError, TypeError, RuntimeError) as error:
        raise ConfigError(f"Faust's client refuses a setting of [kafka.client]: {error}") from None


def unused_keys(connection: Connection) -> list[str]:
    """Those of `[kafka.client]` that do not reach Faust."""
    known = _known(AIOKafkaConsumer) | _known(AIOKafkaProducer) | TLS_KEYS
    return [key for key in connection.config.client if key.replace(".", "_") not in known]


def _known(client: type) -> set[str]:
    return inspect.signature(client).parameters.keys() - _WITHHELD
