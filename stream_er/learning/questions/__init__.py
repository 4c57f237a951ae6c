"""Learning from a few answers: which pair to ask about, and what an answer does to the model."""
