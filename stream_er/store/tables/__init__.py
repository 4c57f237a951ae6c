"""The state's tables and their rows."""
