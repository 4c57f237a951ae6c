"""The methods that prove a partition optimal, or bound what it lacks."""
