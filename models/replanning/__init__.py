"""Work on a plan that exists, or on the lack of one: what is the same for every planner."""
