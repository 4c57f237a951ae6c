"""The matching stage of both solvers: mentions become signatures, which are indexed and compared."""
