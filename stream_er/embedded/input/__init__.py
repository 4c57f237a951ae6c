"""A run's inputs, and how far they have been read."""
