"""Reads the file formats of spreadsheets, with a module for each.

calamine reads xlsx, xlsb, xls and ods. It does not tell of number formats, fonts, formulas, errors or hidden rows, so
each of those modules scans its format for them, and also measures a sheet before calamine loads it. The scans of
Excel's formats keep the numbers as stored too, since calamine changes any that it takes for a date.
Every module gives a `Sheet`, which `sheet_grids` turns into a grid by the same rules for all.
"""
