"""Writing files that users take away."""
