"""The process that forwards each operation to its shard."""
