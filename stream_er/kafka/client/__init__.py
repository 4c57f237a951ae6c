"""Speaking to the brokers, whichever client library does it."""
