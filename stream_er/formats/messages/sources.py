"""The decoder of one Kafka topic, with the source's name, field mapping and format."""

from collections.abc import Callable
from functools import partial
from typing import Any

from stream_er.config.input import InputConfig
from stream_er.errors import ConfigError, InputError
from stream_er.formats.json_text import as_object, parse_json
from stream_er.formats.messages import debezium
from stream_er.formats.messages.codec import decode_json, message_operation, parse_key, tombstone, without_header
from stream_er.formats.messages.registry import Registry, RegistryUnavailableError
from stream_er.formats.records import RecordReader
from stream_er.model import Operation

__all__ = ["Decoder", "RegistryUnavailableError", "create_decoder", "source_topics"]

Decoder = Callable[[bytes | None, bytes | None], Operation]
"""Takes a message's value and key. Raises InputError for a bad message, or RegistryUnavailableError."""


def source_topics(config: InputConfig) -> list[str]:
    return [source.topic for source in config.sources if source.topic]


def create_decoder(config: InputConfig, topic: str) -> Decoder:
    """A topic that no source names holds plain messages."""
    source = next((source for source in config.sources if source.topic == topic), None)
    reader = RecordReader(config, source)
    form = source.format if source else "auto"
    if form == "avro" and not config.schema_registry:
        raise ConfigError(f'the topic "{topic}" holds Avro, which needs a registry. Set input.schema_registry.')
    if form == "json" or (form == "auto" and not config.schema_registry):
        return partial(decode_json, reader=reader)
    registry = Registry(config.schema_registry, config) if config.schema_registry else None

    def parse_value(data: bytes) -> Any:
        if registry and data[:1] == b"\0":
            return registry.decode(data)
        if form == "avro":
            raise InputError("the message lacks the five-byte header of Avro. Check its producer.", "avro")
        return parse_json(without_header(data), config)

    def parse_any_key(data: bytes | None) -> Any:
        if registry and data and data[0] == 0:
            try:
                return registry.decode(data)
            except InputError:
                return None  # a binary number also starts with zeros; the value may still have the id
        return parse_key(data, config)

    def decode(value: bytes | None, key: bytes | None) -> Operation:
        if value is None:
            return tombstone(parse_any_key(key), reader)
        message = parse_value(value)
        if form == "debezium" and (event := debezium.unwrap(message)) is not None:
            return debezium.event_operation(as_object(event), parse_any_key(key), reader)
        return message_operation(message, parse_any_key(key), reader)

    return decode
