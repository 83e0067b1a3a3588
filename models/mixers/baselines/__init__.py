"""Holds the methods that the search is measured against: first come, first served, and the paper's two phases."""
