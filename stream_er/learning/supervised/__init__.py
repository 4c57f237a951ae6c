"""What labels and answers add to a model."""
