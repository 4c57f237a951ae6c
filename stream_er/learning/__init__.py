"""From a sample to a configuration and a model."""
