"""What an operator sees of a running process: metrics and logs."""
