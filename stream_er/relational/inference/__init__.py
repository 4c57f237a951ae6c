"""What `init` infers from a sample: the name, attributes and context of each type."""
