"""What runs the stages: threads, processes or Spark."""
