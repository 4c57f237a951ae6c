"""Loading many mentions at once: the stream's kernels, run stage by stage over arrays."""
