"""Why mentions are together or apart, how firmly, and how an entity came to be; and search."""
