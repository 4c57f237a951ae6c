"""The commands' progress and summaries, which go to standard error."""

from stream_er.embedded.progress import counted, progress_bar, say

__all__ = ["counted", "progress_bar", "say"]
