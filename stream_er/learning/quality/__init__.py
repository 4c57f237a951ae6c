"""How good a result is, judged without labels."""
