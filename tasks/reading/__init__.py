"""Reads files and frames as text, cell for cell. Types come later, in DuckDB."""
