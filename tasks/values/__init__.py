"""Gives the text of a case its declared types, and refuses values that stay ambiguous.

`tables.type_tables` is the entry point. It parses each number and date under both conventions (`numbers`, `dates`),
chooses between the two (`conventions`, `serial_dates`), and casts each column to its type (`casting`). On the way,
the other modules each read one habit of exports, such as a unit in a cell, an end at 23:59, or 1900-01-01 for no date.
"""
