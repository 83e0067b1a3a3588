"""Implements `phosplan serve`. Start reading at `services.py`."""
