"""Reads a small case without validating it, and picks out its values and messages."""

from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from phosplan.tasks.ingest import ingest
from phosplan.tasks.run import RunRequest


def read(planner, case, **settings):
    with TemporaryDirectory() as folder:
        return ingest(RunRequest(planner, case, settings=settings), Path(folder))


def with_cells(frames, table, **columns):
    """Return a case in which a table has these columns of text, and its first row's values in all others."""
    height = len(next(iter(columns.values())))
    cells = [pl.Series(name, list(texts), dtype=pl.String) for name, texts in columns.items()]
    return frames | {table: frames[table][[0] * height].with_columns(cells) if table in frames else pl.DataFrame(cells)}


def values(ingested, table, column):
    """Assert that there is no error, and return a column's typed values."""
    assert messages(ingested, "error") == []
    return ingested.case.tables[table][column].to_list()


def messages(ingested, severity="warning"):
    return [str(problem) for problem in ingested.problems if problem.severity == severity]


def refused(ingested, words=""):
    """Return the text of each cell that has an error with these words."""
    return [problem.value for problem in ingested.problems if problem.severity == "error" and words in str(problem)]
