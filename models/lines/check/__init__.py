"""The independent check. It replays a plan from the input tables, and imports nothing that the solver uses."""
