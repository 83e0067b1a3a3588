"""Loads a case into the run's DuckDB file: as text in the schema `raw`, and typed in `main`."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import duckdb
import polars as pl

from phosplan import sql
from phosplan.models.tables import SETTINGS, Case, Column, Kind, Table
from phosplan.tasks.database import connect
from phosplan.tasks.problems import InputProblem
from phosplan.tasks.reading.raw import RawTable, read_tables
from phosplan.tasks.reading.settings import as_one_row
from phosplan.tasks.run import Run

_NOT_OF_KIND = {
    Kind.NUMBER: (
        "This is not a number.",
        "Write it like 1250.5, with no unit or thousands separator, and under 1e12.",
    ),
    Kind.INTEGER: ("This is not a whole number.", "Write it like 4."),
    Kind.DATE: ("This is not a date.", "Write it as year-month-day, like 2027-01-04, with no time of day."),
}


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
    database = folder / "inputs.duckdb"
    with connect(database) as connection:
        connection.execute(sql.script("staging"))
        connection.execute("BEGIN; CREATE SCHEMA raw")
        tables = {table.name: _stage(connection, table, raw[table.name]) for table in (settings, *planner.inputs)}
        connection.execute("COMMIT")
    mistyped = (problem for staged in tables.values() for problem in _mistyped(staged))
    return Ingested(database, tables, (*problems, *in_settings, *mistyped, *_ambiguous(tables.values())))


def _stage(connection: duckdb.DuckDBPyConnection, table: Table, raw: RawTable) -> Staged:
    # Only declared names go into the SQL; the user's text stays in the frame.
    connection.register("cells", raw.frame.to_arrow())
    connection.execute(f'CREATE TABLE raw."{table.name}" AS FROM cells')
    casts = ", ".join(_cast(column) for column in table.columns)
    connection.execute(f'CREATE TABLE "{table.name}" AS SELECT _row, {casts} FROM raw."{table.name}"')
    return Staged(table, raw, connection.sql(f'FROM "{table.name}" ORDER BY _row').pl())


def _cast(column: Column) -> str:
    cell = f'"{column.name}"'
    filled = cell if column.default is None else f"coalesce({cell}, {sql.literal(column.default)})"
    return f"as_{column.kind}({filled}) AS {cell}"


def _mistyped(staged: Staged) -> Iterator[InputProblem]:
    for column in staged.table.columns:
        lost = staged.raw.frame[column.name].is_not_null() & staged.typed[column.name].is_null()
        for row in staged.typed["_row"].filter(lost):
            yield staged.problem(row, column.name, *_NOT_OF_KIND[column.kind])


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
    for staged, name, text in cells:
        for row in staged.typed["_row"].filter(text.str.contains(grouped)):
            advice = "Write thousands with no separator, or add a 0 after the decimals."
            yield staged.problem(row, name, "The point here could mark decimals or thousands.", advice)
