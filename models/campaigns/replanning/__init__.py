"""Keeping to an earlier plan, rolling it forward, repairs and promises."""
