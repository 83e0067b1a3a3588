"""What every planner is built from: the contract, table declarations, solutions, verdicts, views and clocks."""
