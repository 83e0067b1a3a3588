"""The independent check. It shares only the tables with the solver."""
