"""Checks a campaigns plan independently. It shares only the tables with the solver."""
