"""Keeping to an earlier plan, rolling it forward, repairs, savings and promises."""
