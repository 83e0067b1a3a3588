"""Measures the whole of `phosplan validate` on the lines example with very many synthetic movements."""

import json
import shutil
import sqlite3
from collections.abc import Callable
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.bench import EXAMPLES, MEGABYTES, SECONDS, Bench
from benchmarks.measure import PHOSPLAN, Summary, measure_json_command
from benchmarks.section import Section
from phosplan.tasks.template import read_example

MILLION = 1_000_000


def random_movements(rows: int) -> pl.DataFrame:
    """Return this many synthetic stock movements, at any second of the horizon so that few times repeat."""
    case, random = read_example("lines"), np.random.default_rng(0)
    start, end = (case.settings[name].replace(tzinfo=None) for name in ("horizon_start", "horizon_end"))
    seconds = pl.Series(random.integers(7200, (end - start) // timedelta(seconds=1) - 7200, rows))
    return pl.select(
        item_id=pl.Series(random.choice(case.tables["inventory"]["item_id"].to_numpy(), rows), dtype=pl.String),
        time=start + pl.duration(seconds=seconds),
        quantity=pl.Series(random.normal(0, 1000, rows).round(3)),
    )


def write_csv(frame: pl.DataFrame, case: Path) -> Path:
    """Write the movements into the case's folder as CSV, and return the folder."""
    frame.write_csv(case / "movements.csv", datetime_format="%Y-%m-%d %H:%M:%S")
    return case


def write_list_report(frame: pl.DataFrame, case: Path) -> Path:
    """Write the movements as an ERP list report, in UTF-16 with German formats, and return the case's folder."""

    def format_quantity(value: float) -> str:
        return f"{abs(value):,.3f}".translate(str.maketrans(",.", ".,")) + "-" * (value < 0)

    lines = (
        f"|{item:<12}|{time:%d.%m.%Y %H:%M:%S}|{format_quantity(quantity):>12}|"
        for item, time, quantity in frame.rows()
    )
    (case / "movements.txt").write_text("\n".join(["|ITEM_ID|TIME|QUANTITY|", "-" * 45, *lines]), encoding="utf-16")
    return case


def write_parquet(frame: pl.DataFrame, case: Path) -> Path:
    """Write the movements into the case's folder as Parquet, and return the folder."""
    frame.write_parquet(case / "movements.parquet")
    return case


def write_workbook(frame: pl.DataFrame, case: Path) -> Path:
    """Write the movements into the case's folder as an Excel workbook, and return the folder."""
    frame.write_excel(case / "movements.xlsx")
    return case


def write_sqlite(frame: pl.DataFrame, case: Path) -> Path:
    """Write the case's tables and the movements into one SQLite file, and return that file."""
    tables = {file.stem: pl.read_csv(file, infer_schema=False) for file in case.glob("*.csv")}
    tables["movements"] = frame.with_columns(pl.col("time").dt.to_string("%Y-%m-%d %H:%M:%S"))
    with closing(sqlite3.connect(case / "erp.sqlite")) as database, database:
        for name, table in tables.items():
            database.execute(f"CREATE TABLE {name} ({', '.join(map(json.dumps, table.columns))})")
            database.executemany(f"INSERT INTO {name} VALUES ({', '.join('?' * table.width)})", table.iter_rows())
    return case / "erp.sqlite"


# For each form of input: the function that writes it, and the numbers of movements to measure.
FORMS: dict[str, tuple[Callable[[pl.DataFrame, Path], Path], tuple[int, ...]]] = {
    "CSV": (write_csv, (0, MILLION, 2 * MILLION, 4 * MILLION)),
    "ERP list in UTF-16": (write_list_report, (MILLION,)),
    "Parquet": (write_parquet, (MILLION,)),
    "SQLite": (write_sqlite, (MILLION,)),
    "Workbook": (write_workbook, (MILLION,)),
}


def measure_ingest(bench: Bench) -> None:
    """Measure the time and memory of validation for each form and size of the movements table."""
    bench.section.table("Form", "Movements", "Time", "Memory")
    runs = {}
    for form, (write, sizes) in FORMS.items():
        for size in sizes:
            folder = shutil.copytree(EXAMPLES / "lines", bench.scratch / f"{form} {size}")
            (folder / "movements.csv").unlink()
            run = measure_json_command(
                [*PHOSPLAN, "validate", "lines", str(write(random_movements(size), folder)), "--json"]
            )
            if not run["valid"]:
                raise RuntimeError(f"The {form} was refused: {run['problems'][0]}")
            bench.section.row(form, f"{size:,}", SECONDS.format(run["seconds"]), MEGABYTES.format(run["megabytes"]))
            runs[form, size] = run
    _compare_with_targets(bench.section, runs)


def _compare_with_targets(section: Section, runs: dict[tuple[str, int], Summary]) -> None:
    """Add to the section whether the time, the memory and the growth of the time meet their targets."""
    million = {form: run for (form, size), run in runs.items() if size == MILLION}
    workbook = million.pop("Workbook")
    for forms, group in (("as text, Parquet or SQLite", million.values()), ("in a workbook", [workbook])):
        seconds, megabytes = (max(run[key] for run in group) for key in ("seconds", "megabytes"))
        measured = f"{SECONDS.format(seconds)}, {MEGABYTES.format(megabytes)}"
        section.target(f"A million movements {forms}: 20 s and 2 GB", measured, seconds <= 20 and megabytes <= 2048)
    growth = runs["CSV", 4 * MILLION]["seconds"] / runs["CSV", MILLION]["seconds"]
    section.at_most("Four times the movements: at most {} times the time", growth, 4, "{:.1f}")
