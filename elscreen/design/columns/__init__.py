"""Read a user's columns as numbers or labels, in one way for the library and the workflow."""
