"""A shard's state as a Kafka topic: writing it in transactions, and following it."""
