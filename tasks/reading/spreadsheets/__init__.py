"""Reads the file formats of spreadsheets, with a module for each.

calamine reads the values of xlsx, xlsb, xls and ods. It does not tell of number formats, fonts, formulas, errors or
hidden rows, so each of those modules scans its format for them, and also measures a sheet before calamine loads it.
Every module gives a `Sheet`, which `sheet_grids` turns into a grid by the same rules for all.
"""
