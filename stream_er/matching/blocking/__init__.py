"""Finding the few earlier mentions that a new one is compared with."""
