"""The decoder of one Kafka topic, with the source's name, field mapping and format."""

import logging
from collections.abc import Iterable
from typing import Any

from stream_er.config.input import InputConfig
from stream_er.errors import ConfigError, InputError
from stream_er.formats.json_text import parse_json
from stream_er.formats.messages.codec import message_operation
from stream_er.formats.messages.debezium import tombstone
from stream_er.formats.messages.framing import KEY_SCHEMA_HEADER, VALUE_SCHEMA_HEADER, frame, json_body
from stream_er.formats.messages.message_keys import Key, named_key, parse_key
from stream_er.formats.messages.schema_registry import Registry, RegistryUnavailableError
from stream_er.formats.records import RecordReader
from stream_er.model import Operation

__all__ = ["Decoder", "RegistryUnavailableError", "source_topics"]

_BINARY_FORMATS = {"avro": "Avro", "protobuf": "Protobuf"}
_log = logging.getLogger(__name__)


def source_topics(config: InputConfig) -> list[str]:
    return [source.topic for source in config.sources if source.topic]


class Decoder:
    """A topic that no source names holds plain messages."""

    def __init__(self, config: InputConfig, topic: str) -> None:
        source = next((source for source in config.sources if source.topic == topic), None)
        self._config, self._reader = config, RecordReader(config, source)
        self._format = source.format if source else "auto"
        if self._format in _BINARY_FORMATS and not config.schema_registry:
            raise ConfigError(
                f'the topic "{topic}" holds {_BINARY_FORMATS[self._format]}, which needs a registry. '
                "Set input.schema_registry."
            )
        url = None if self._format == "json" else config.schema_registry
        self._registry = Registry(url, config) if url else None
        self._partial_key_warning = self._reader.config.id_column and (
            f"the keys of {topic} have several columns, and id_column takes one. Rows that agree in it overwrite each "
            "other. Unless it is unique by itself, remove id_column from the source and from [input]."
        )

    def __call__(
        self, value: bytes | None, key: bytes | None, headers: Iterable[tuple[str, bytes]] | None = None
    ) -> Operation:
        """Raises InputError for a bad message, or RegistryUnavailableError."""
        named = dict(headers) if headers else {}
        if value is None:
            return tombstone(self._key(key, named.get(KEY_SCHEMA_HEADER)), self._reader)
        message = self._value(value, named.get(VALUE_SCHEMA_HEADER))
        parsed_key = self._key(key, named.get(KEY_SCHEMA_HEADER))
        if parsed_key and len(parsed_key.columns) > 1 and self._partial_key_warning:
            _log.warning(self._partial_key_warning)
            self._partial_key_warning = None
        return message_operation(message, parsed_key, self._reader, is_captured=self._format == "debezium")

    def _value(self, data: bytes, header: bytes | None) -> Any:
        if self._registry and (framed := frame(data, header)):
            return self._registry.decode(framed)
        if name := _BINARY_FORMATS.get(self._format):
            raise InputError(f"the message lacks the five-byte header of {name}. Check its producer.", self._format)
        return parse_json(json_body(data, header), self._config)

    def _key(self, data: bytes | None, header: bytes | None) -> Key | None:
        if data is None:
            return None
        try:
            if self._registry and (framed := frame(data, header)):
                return named_key(self._registry.decode(framed), self._registry.connect_name(framed))
        except InputError:
            if header or self._format == "debezium":
                raise
            return None  # a binary number also starts with zeros; the value may still have the id
        if header and data[:1] not in (b"{", b'"'):
            return None  # it may pass for text, but only a registry can read it
        return parse_key(data, self._config)
