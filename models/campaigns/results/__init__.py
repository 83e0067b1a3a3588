"""Builds the result tables that are published of a campaigns plan."""
