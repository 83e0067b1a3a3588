"""The planning board: a web service over the published plans."""
