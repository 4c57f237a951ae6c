"""The stages of a batch that change the graph and its partition."""
