"""Implements replanning for the campaigns planner: fixing work, rolling forward, repairs, promises and drafts."""
