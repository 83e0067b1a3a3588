"""Loads a case into the run's DuckDB file: as text in the schema `raw`, and typed in `main`.

If a later step changes a table, as a roll does, the typed table of the export is kept in the schema `export`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from functools import cached_property
from pathlib import Path
from typing import Literal

import polars as pl

from phosplan.models.core.tables import SETTINGS_TABLE, Case, ColumnKind, Table
from phosplan.tasks.database import INPUTS_FILE, connect
from phosplan.tasks.problems import MAX_SIMILAR_PROBLEMS, InputProblem, RuleResult, UnreadableError, note_unlisted
from phosplan.tasks.reading.case import read_case
from phosplan.tasks.reading.raw import RawTable
from phosplan.tasks.reading.sources import SecretLookup
from phosplan.tasks.run import RunRequest
from phosplan.tasks.stock_sums import sum_stocks
from phosplan.tasks.values.instants import describe_reading
from phosplan.tasks.values.tables import is_typed_case, type_tables
from phosplan.tasks.values.time_zones import find_time_zone

Severity = Literal["error", "warning"]

# Messages give this as the file of data that was carried over from the last plan, and is not in the export.
CARRIED_OVER = "(carried over)"


@dataclass(frozen=True)
class IngestedTable:
    """One input table in three forms: its declaration, the text that was read, and the typed values.

    Both frames have the column `_row`, the row's number in the source. A row that stands for several, as a shift from
    Monday to Friday does, is repeated in `typed`.
    """

    table: Table
    raw: RawTable
    typed: pl.DataFrame
    zone: tzinfo = UTC  # of the plant's clocks, in which messages show times
    exported: pl.DataFrame | None = None  # what `typed` was at first, once `replace_case` has replaced it

    def locate_problem(
        self, row: int, column: str, message: str, advice: str, severity: Severity = "error"
    ) -> InputProblem:
        """Return a problem for one cell, with the file, row, heading and text that the user wrote.

        A row that was carried over from the last plan is in no file, so the message quotes its values instead.
        """
        frame = self.raw.frame
        if frame.is_empty() or row > frame["_row"][-1]:
            added = self.typed.filter(_row=row).drop("_row").row(0)
            message = f"{message} The row is: {', '.join(str(cell) for cell in added if cell is not None)}."
            return InputProblem(
                severity=severity, file=f"{self.table.name} {CARRIED_OVER}", message=message, advice=advice
            )
        value = frame[column][frame["_row"].search_sorted(row)]
        file, line, heading = self.raw.locate(row, column)
        message += self._describe_reading(row, column, value)
        return InputProblem(
            severity=severity, file=file, row=line, column=heading, value=value, message=message, advice=advice
        )

    def _describe_reading(self, row: int, column: str, written: str | None) -> str:
        """Return a sentence that shows a date as it was read, or nothing if the cell is none or is written just so."""
        declared = next(each for each in self.table.columns if each.name == column)
        if not written or declared.kind not in (ColumnKind.DATE, ColumnKind.INSTANT):
            return ""
        at = self.typed["_row"].index_of(row)
        return "" if at is None else describe_reading(written, self.typed[column][at], declared, self.zone)

    def locate_problems(
        self, rows: Sequence[int], column: str, message: str, advice: str, severity: Severity = "error"
    ) -> list[InputProblem]:
        """Return the same problem for each of these rows. Beyond `MAX_SIMILAR_PROBLEMS`, they are only counted."""
        listed = [self.locate_problem(row, column, message, advice, severity) for row in rows[:MAX_SIMILAR_PROBLEMS]]
        return note_unlisted(listed, len(rows))


@dataclass(frozen=True)
class IngestedCase:
    """A case that has been read and typed but not yet validated, with the problems found so far."""

    database: Path  # the DuckDB file that holds the tables
    tables: Mapping[str, IngestedTable]
    problems: tuple[InputProblem, ...]
    export_rules: tuple[RuleResult, ...] = ()  # the results of the rules on an export's age, size and confirmations

    @cached_property
    def case(self) -> Case:
        """Return the typed tables and settings as the planners take them, without row numbers."""
        frames = {name: loaded.typed.drop("_row") for name, loaded in self.tables.items()}
        return Case(settings=frames.pop(SETTINGS_TABLE.name).row(0, named=True), tables=frames)


def refuse_secret_lookup(name: str) -> str:
    """Raise `UnreadableError`. This is the secret lookup for callers that have no store of secrets."""
    raise UnreadableError(f"The secret {name} cannot be looked up here.", "Give password_env instead.")


def ingest(run: RunRequest, folder: Path, secrets: SecretLookup = refuse_secret_lookup) -> IngestedCase:
    """Read and type a run's case, and write it to a DuckDB file in `folder`.

    Mistakes in the input are not raised, but listed in the result's `problems`. A database that is down is no such
    mistake, and raises `SourceUnavailableError`.
    """
    settings, inputs = run.planner.settings_table, run.planner.inputs
    raw, problems = read_case(run.case, settings, inputs, run.settings, secrets, run.amendments)
    typed, cell_problems = type_tables((settings, *inputs), raw, exact=is_typed_case(run.case, inputs))
    zone = find_time_zone(typed[settings.name]["timezone"].item()) or UTC
    tables = {
        table.name: IngestedTable(table, raw[table.name], typed[table.name], zone) for table in (settings, *inputs)
    }
    for name, column, found in cell_problems:
        rows = raw[name].frame["_row"].gather(found.positions).to_list()
        problems += tables[name].locate_problems(rows, column, found.message, found.advice, found.severity)
    for name, loaded in tables.items():
        summed, warnings = sum_stocks(loaded.table, loaded.raw, loaded.typed)
        tables[name] = replace(loaded, typed=summed)
        problems += warnings
    _write_database(folder / INPUTS_FILE, tables)
    return IngestedCase(folder / INPUTS_FILE, tables, tuple(problems))


def replace_case(ingested: IngestedCase, case: Case | None, problems: Sequence[InputProblem]) -> IngestedCase:
    """Return `ingested` with the typed tables of `case`, if one is given, and with `problems` added.

    The DuckDB file is rewritten. A row whose key is in the export keeps its row number, so messages still point to it.
    """
    tables = dict(ingested.tables)
    if case:
        frames = {**case.tables, SETTINGS_TABLE.name: tables[SETTINGS_TABLE.name].table.frame([dict(case.settings)])}
        tables = {name: _replace_table(loaded, frames[name]) for name, loaded in tables.items()}
        ingested.database.unlink()
        _write_database(ingested.database, tables)
    return replace(ingested, tables=tables, problems=(*ingested.problems, *problems))


def _replace_table(loaded: IngestedTable, frame: pl.DataFrame) -> IngestedTable:
    exported = loaded.typed if loaded.exported is None else loaded.exported
    typed = _assign_row_numbers(loaded, frame)
    return replace(loaded, typed=typed, exported=None if typed.equals(exported) else exported)


def _assign_row_numbers(loaded: IngestedTable, frame: pl.DataFrame) -> pl.DataFrame:
    """Add `_row` to a table's new frame. A row takes the number of the old row with its key, or one past the end."""
    frame = frame.cast(loaded.table.schema)
    if loaded.table.name == SETTINGS_TABLE.name:
        return frame.select(loaded.typed["_row"], pl.all())
    key = list(loaded.table.key or loaded.table.schema)
    new, old = (each.with_columns(_copy=pl.int_range(pl.len()).over(key)) for each in (frame, loaded.typed))
    rows = new.join(
        old.select("_row", "_copy", *key), on=["_copy", *key], how="left", nulls_equal=True, maintain_order="left"
    )
    last = max((*loaded.typed["_row"], *loaded.raw.frame["_row"][-1:]), default=0)
    added = last + pl.col("_row").is_null().cum_sum()
    return rows.select(pl.coalesce("_row", added).cast(pl.Int64), *frame.columns).sort("_row")


def _write_database(database: Path, tables: Mapping[str, IngestedTable]) -> None:
    """Write the raw and the typed form of each table to a new DuckDB file.

    Only declared names go into the SQL. The user's text stays in the frames.
    """
    with connect(database) as connection:
        connection.execute("BEGIN; CREATE SCHEMA raw; CREATE SCHEMA export")
        for name, loaded in tables.items():
            for schema, frame in (("raw", loaded.raw.frame), ("main", loaded.typed), ("export", loaded.exported)):
                if frame is not None:
                    connection.register("cells", frame.to_arrow())
                    connection.execute(f'CREATE TABLE {schema}."{name}" AS FROM cells')
        # Closing would also write the log into the file, but would not report a full disk.
        connection.execute("COMMIT; CHECKPOINT")
