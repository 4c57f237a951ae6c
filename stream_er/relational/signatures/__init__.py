"""What both solvers store: mentions become signatures, which are indexed, counted and compared."""
