"""Reads a case's files, databases and data frames as text, cell for cell.

`case.read_case` is the entry point. It finds a source for each declared table (`sources`), reads that into a grid of
text (`grids`), finds the header and the data rows in it (`layout`), and returns a `RawTable`.
`phosplan.tasks.values` then gives the text its types.
"""
