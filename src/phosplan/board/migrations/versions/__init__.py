"""A file for each version. One that has been released never changes."""
