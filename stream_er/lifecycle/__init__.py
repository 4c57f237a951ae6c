"""What is done to a whole state: its first load, a rescore, a live switch and a rebuild from the changelog."""
