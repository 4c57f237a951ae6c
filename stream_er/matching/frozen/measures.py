"""What is measured of a field in a pair of mentions. Each constant is a place in MEASURES."""

from typing import get_args

from stream_er.config.matching import Comparison

ALWAYS = ("present", "similarity", "evidence", "conflict", "elsewhere")
"""Of every field: whether both have it, how alike the two are in all, the bits in what agrees, the bits that each has
and the other lacks, and, where only one has it, how much of it is in the other's other fields."""
MEASURES = (*ALWAYS, *get_args(Comparison))
PRESENT, SIMILARITY, EVIDENCE, CONFLICT, ELSEWHERE = range(5)
EXACT, JARO, JARO_WINKLER, LEVENSHTEIN, JACCARD, TFIDF = range(5, 11)
SOFT_TFIDF, CONTAINMENT, NUMBERS, ACRONYM, CLOSENESS = range(11, 16)

BITS = 16.0
"""Bits are given in units of this, so that all measures are of a size."""
