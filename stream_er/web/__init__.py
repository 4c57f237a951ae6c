"""The HTTP API and the review page, for a Kafka worker and for `stream-er serve` alike."""
