"""Loads a case into the run's DuckDB file: as text in the schema `raw`, and typed in `main`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from pathlib import Path
from typing import Literal

import duckdb
import polars as pl

from phosplan import sql
from phosplan.models.tables import DTYPES, SETTINGS, Case, Column, Kind, Table
from phosplan.tasks.database import connect
from phosplan.tasks.problems import InputProblem
from phosplan.tasks.reading.grids import Unreadable
from phosplan.tasks.reading.instants import find_zone, read_instant
from phosplan.tasks.reading.raw import RawTable, read_tables
from phosplan.tasks.reading.settings import as_one_row
from phosplan.tasks.run import Run

# The rows that were refused, by column, message and advice.
Refusals = dict[tuple[str, str, str], list[int]]

_NOT_OF_KIND = {
    Kind.NUMBER: (
        "This is not a number.",
        "Write it like 1250.5, with no unit or thousands separator, and under 1e12.",
    ),
    Kind.INTEGER: ("This is not a whole number.", "Write it like 4."),
    Kind.DATE: ("This is not a date.", "Write it as year-month-day, like 2027-01-04, with no time of day."),
    Kind.TIME: ("This is not a time of day.", "Write it like 06:30, from 00:00 to 24:00."),
}
_NO_ZONE = ("This is not a known time zone.", "Use a name such as UTC or Africa/Casablanca.")
# One mistake in an export can be in every row.
_MOST_ALIKE = 200


@dataclass(frozen=True)
class Staged:
    """A table as declared, as read, and typed. Both frames keep `_row`."""

    table: Table
    raw: RawTable
    typed: pl.DataFrame

    def problem(
        self, row: int, column: str, message: str, advice: str, severity: Literal["error", "warning"] = "error"
    ) -> InputProblem:
        """A problem in one cell, with the text that the user wrote there."""
        frame = self.raw.frame
        value = frame[column][frame["_row"].search_sorted(row)]
        file, line = self.raw.locate(row, column)
        return InputProblem(
            severity=severity, file=file, row=line, column=column, value=value, message=message, advice=advice
        )

    def problems(self, rows: Sequence[int], column: str, message: str, advice: str) -> list[InputProblem]:
        """The same error in these rows. Of very many, the last one listed counts the rest."""
        listed = [self.problem(row, column, message, advice) for row in rows[:_MOST_ALIKE]]
        if (more := len(rows) - _MOST_ALIKE) > 0:
            listed[-1] = replace(listed[-1], advice=f"{advice} The same goes for {more:,} more below.")
        return listed


@dataclass(frozen=True)
class Ingested:
    database: Path
    tables: Mapping[str, Staged]
    problems: tuple[InputProblem, ...]

    @property
    def case(self) -> Case:
        frames = {name: staged.typed.drop("_row") for name, staged in self.tables.items()}
        return Case(settings=frames.pop(SETTINGS.name).row(0, named=True), tables=frames)


def ingest(run: Run, folder: Path) -> Ingested:
    planner = run.planner
    settings = Table(SETTINGS.name, SETTINGS.description, planner.settings)
    raw, problems = read_tables(run.case, (SETTINGS, *planner.inputs))
    raw[settings.name], in_settings = as_one_row(settings, raw[settings.name], run.settings)
    zone = find_zone(raw[settings.name].frame["timezone"].item() or "UTC")
    database, tables = folder / "inputs.duckdb", {}
    with connect(database) as connection:
        connection.execute(sql.script("staging"))
        connection.execute("BEGIN; CREATE SCHEMA raw")
        for table in (settings, *planner.inputs):
            instants, refusals = _instants(table, raw[table.name].frame, zone or UTC)
            tables[table.name] = _stage(connection, table, raw[table.name], instants)
            problems += _mistyped(tables[table.name], refusals)
        connection.execute("COMMIT")
    if zone is None:
        problems.append(tables[settings.name].problem(1, "timezone", *_NO_ZONE))
    return Ingested(database, tables, (*problems, *in_settings, *_ambiguous(tables.values())))


def _instants(table: Table, cells: pl.DataFrame, zone: tzinfo) -> tuple[list[pl.Series], Refusals]:
    columns: list[pl.Series] = []
    refusals: Refusals = defaultdict(list)
    for column in (column for column in table.columns if column.kind is Kind.INSTANT):
        moments = []
        for row, text in cells.select("_row", column.name).iter_rows():
            try:
                moments.append(text and read_instant(text, zone, closes=column.closes))
            except Unreadable as error:
                moments.append(None)
                refusals[column.name, error.message, error.advice].append(row)
        columns.append(pl.Series(column.name, moments, DTYPES[Kind.INSTANT]))
    return columns, refusals


def _stage(connection: duckdb.DuckDBPyConnection, table: Table, raw: RawTable, instants: list[pl.Series]) -> Staged:
    # Only declared names go into the SQL; the user's text stays in the frame.
    connection.register("cells", raw.frame.to_arrow())
    connection.execute(f'CREATE TABLE raw."{table.name}" AS FROM cells')
    connection.register("cells", raw.frame.with_columns(instants).to_arrow())
    casts = ", ".join(_cast(column) for column in table.columns)
    connection.execute(f'CREATE TABLE "{table.name}" AS SELECT _row, {casts} FROM cells')
    return Staged(table, raw, connection.sql(f'FROM "{table.name}" ORDER BY _row').pl())


def _cast(column: Column) -> str:
    cell = f'"{column.name}"'
    filled = cell if column.default is None else f"coalesce({cell}, {sql.literal(column.default)})"
    return f"as_{column.kind}({filled}) AS {cell}"


def _mistyped(staged: Staged, refusals: Refusals) -> Iterator[InputProblem]:
    for (name, message, advice), rows in refusals.items():
        yield from staged.problems(rows, name, message, advice)
    for column in (column for column in staged.table.columns if column.kind in _NOT_OF_KIND):
        lost = staged.raw.frame[column.name].is_not_null() & staged.typed[column.name].is_null()
        yield from staged.problems(staged.typed["_row"].filter(lost).to_list(), column.name, *_NOT_OF_KIND[column.kind])


def _ambiguous(tables: Iterable[Staged]) -> Iterator[InputProblem]:
    """Numbers like 75.000 in files where the point may group thousands, unless one like 0.73 settles it."""
    cells = [
        (staged, column.name, staged.raw.frame[column.name])
        for staged in tables
        for column in staged.table.columns
        if staged.raw.point_may_group and column.kind in (Kind.NUMBER, Kind.INTEGER)
    ]
    grouped = r"^[+-]?[1-9]\d{0,2}\.\d{3}$"
    if any((text.str.contains(r"^[+-]?\d*\.\d+$") & ~text.str.contains(grouped)).any() for _, _, text in cells):
        return
    advice = "Write thousands with no separator, or add a 0 after the decimals."
    for staged, name, text in cells:
        rows = staged.typed["_row"].filter(text.str.contains(grouped)).to_list()
        yield from staged.problems(rows, name, "The point here could mark decimals or thousands.", advice)
