"""Questions for a shard, and how they reach it."""
