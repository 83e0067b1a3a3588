"""The schema of the board, version by version."""
