"""Runs a mapping file's queries over the case's files and sheets.

`tables.QueryReader` is the entry point. DuckDB parses a query (`syntax`), the one reader reads each file that it names
as text (`tables`), and the query runs in a database that holds nothing else (`execution`). Wherever it takes text as a
number, `conversions` puts in the reader's own parsing (`numbers`).
"""
