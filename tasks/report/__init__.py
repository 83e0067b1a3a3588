"""Presents a run for people to read: the HTML report, its charts, and the Excel workbook."""
