"""Releases a published plan to the ERP, as files or as rows of a database's tables. Start reading at `release.py`."""
