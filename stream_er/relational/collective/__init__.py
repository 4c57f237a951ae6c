"""The `relational` solver: collective resolution (Bhattacharya and Getoor, 2007)."""
