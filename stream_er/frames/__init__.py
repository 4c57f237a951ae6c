"""DataFrames in, DataFrames out: pandas, Polars and Arrow, through narwhals."""

from stream_er.frames.frame_job import resolve
from stream_er.frames.result import Result

__all__ = ["Result", "resolve"]
