"""The lines planner's side of replanning: drafts, pins, rolling, repairs, quotes and the chain from the mine."""
