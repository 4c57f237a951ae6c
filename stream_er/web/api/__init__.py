"""The API's routes and the bodies of their responses."""
