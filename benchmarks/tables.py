"""Writes a synthetic case as CSV files."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path


def write_tables(folder: Path, **tables: tuple[str, Iterable[Sequence[object]]]) -> Path:
    """Write a file for each table, which is given as its column names, separated by spaces, and its rows."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, (columns, rows) in tables.items():
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerows([columns.split(), *rows])
    return folder
