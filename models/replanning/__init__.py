"""Rolling forward, repairing and editing plans, written once for every planner over the contract in `core`."""
