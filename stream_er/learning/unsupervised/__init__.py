"""What is learnt and checked with no labels."""
