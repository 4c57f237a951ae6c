"""Solvers that use groups and references: collective resolution, quasi-clique context and CoSum."""
