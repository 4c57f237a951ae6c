"""The overview of a state, as data and as HTML."""
