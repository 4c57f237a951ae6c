"""From agreement to log-odds."""
