"""What a run notices about its columns, ids and state."""
