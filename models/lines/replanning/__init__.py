"""Keeping to an earlier plan, rolling it forward, repairs, promises and the chain from the mine."""
