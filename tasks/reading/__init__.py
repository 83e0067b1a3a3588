"""Reads files, databases and frames as text, cell for cell. `phosplan.tasks.values` gives the text its types."""
