"""Stable ids, changes and golden records."""
