"""Lining up sources of different shapes: which columns of one hold the fields of the others."""
