"""Running the engine over files: batching, resuming, and the changes file."""
