"""Writes a case as CSV files."""

import csv
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from pathlib import Path

_START = datetime(2027, 1, 4)


def write_tables(folder: Path, **tables: tuple[str, Iterable[Sequence[object]]]) -> Path:
    """Write a file for each table, which is given as its column names, separated by spaces, and its rows."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, (columns, rows) in tables.items():
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerows([columns.split(), *rows])
    return folder


def time_at(hours: float) -> str:
    """Write the time that lies this many hours after the start of a case with `hourly_settings`."""
    return f"{_START + timedelta(hours=hours):%Y-%m-%d %H:%M}"


def hourly_settings(hours: float, **others: object) -> tuple[str, Iterable[Sequence[object]]]:
    """Return the table of settings for a horizon of this many periods of an hour."""
    return "name value", {
        "horizon_start": time_at(0),
        "horizon_end": time_at(hours),
        "period_minutes": 60,
        **others,
    }.items()
