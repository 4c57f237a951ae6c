"""Kafka's messages: our own JSON, Debezium's events, and the formats of a schema registry."""

from stream_er.formats.messages.codec import (
    decode_change,
    decode_message,
    encode_change,
    encode_operation,
    message_operation,
    operation_key,
)

__all__ = ["decode_change", "decode_message", "encode_change", "encode_operation", "message_operation", "operation_key"]
