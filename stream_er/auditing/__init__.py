"""Checks of a whole state: its invariants, its objective and bound, and a solve from scratch."""
