"""The process that owns shards: it reads their input, resolves it and publishes the changes."""
