"""Each version of the schema has a file here. The code of one that has been released never changes."""
