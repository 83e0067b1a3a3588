"""The two MILPs, for cases that are small enough."""
