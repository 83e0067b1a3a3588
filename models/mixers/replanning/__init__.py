"""Keeping to an earlier plan, rolling it forward, and repairs."""
