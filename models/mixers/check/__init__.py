"""The independent check replays a mixers plan from the input tables. It shares only the tables with the solver."""
