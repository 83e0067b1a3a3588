"""A run as people read it: the HTML report, its charts, and the workbook."""
