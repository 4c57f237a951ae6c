"""Learning beside a running stream, for a worker and for `serve` alike."""
