"""Writes a drawn case."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path


def write_tables(folder: Path, **tables: tuple[str, Iterable[Sequence[object]]]) -> Path:
    """Each table is its columns, with spaces between them, and its rows."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, (columns, rows) in tables.items():
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerows([columns.split(), *rows])
    return folder
