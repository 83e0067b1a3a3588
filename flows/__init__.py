"""This package puts the steps of a run in order (`pipeline.py`), and wraps them in Prefect flows."""
