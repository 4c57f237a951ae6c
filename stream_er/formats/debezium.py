"""What the readers of files need to know of Debezium."""

from stream_er.formats.messages.debezium import is_event

__all__ = ["is_event"]
