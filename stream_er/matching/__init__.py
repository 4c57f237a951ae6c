"""Normalising, blocking, comparing and scoring."""
