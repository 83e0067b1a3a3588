"""The independent check replays a plan from the input tables, and imports nothing that the solver uses.

Each rule is a function that yields a message for each violation. Its name and its docstring are published in the table
`checks`. verdict.py lists the rules.
"""
