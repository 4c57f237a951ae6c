"""The `cosum` solver: multi-type graph summarisation (Zhu and others, 2016)."""
