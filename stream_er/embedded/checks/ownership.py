"""Which states may be written to without a broker."""

from stream_er.errors import StateError
from stream_er.resolver import Resolver
from stream_er.store.table import KAFKA_PREFIXES


def check_embedded(resolver: Resolver) -> None:
    """A worker's state must never be ahead of its changelog, so nothing else may write to it."""
    if any(next(resolver.store.scan(prefix, prefix), None) for prefix in KAFKA_PREFIXES):
        raise StateError(
            f"the state in {resolver.store.path} belongs to a Kafka app, and only its worker may change it. "
            "Go through the input topic: stream-er send, or --brokers with link, unlink and rescore. teach takes --url."
        )
