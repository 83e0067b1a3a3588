"""The planners and their mathematics. Nothing here imports Prefect, DuckDB, Great Expectations or web code."""
