"""Turns a table as people lay it out into a plain list, with a row for each record and a column for each value.

`headers` finds the header. `steps.tidy_list` then takes a list through the other modules, each of which knows one
feature of a layout, and `matrices` unfolds a matrix. What is certain is done, with a warning. What is not is left as it
stands, for validation to refuse.
"""
