"""The scorer of format 1, kept so that its models and states go on giving their entities. Nothing trains it."""
