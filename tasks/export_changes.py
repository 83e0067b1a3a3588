"""Compares an export with the last one that was planned: which rows are new, which are gone, and which have changed."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import duckdb
import polars as pl

from phosplan.models.core.errors import PhosplanError
from phosplan.models.core.tables import Frames, Table
from phosplan.tasks.database import INPUTS_FILE, connect
from phosplan.tasks.stored_runs import StoredRun, list_runs


@dataclass(frozen=True)
class TableChanges:
    """The rows in which a table differs. In a table that has no key, a changed row is one gone and one new."""

    table: Table
    new: pl.DataFrame
    gone: pl.DataFrame
    before: pl.DataFrame  # the rows that have changed, as they were
    after: pl.DataFrame  # the same rows in the same order, as they are now


@dataclass(frozen=True)
class StoredExport:
    """The typed tables of the export that a run has read. The settings are a table of one row."""

    tables: Frames
    # A roll of an earlier phosplan has kept only the tables that it planned, without the work that was done.
    is_exact: bool


def find_last_import(out: Path, planner: str) -> StoredRun | None:
    """Return the planner's newest run that has a plan and has read an export, and not the input of another run."""
    for run in reversed([each for each in list_runs(out) if each.folder.parent.name == planner]):
        try:
            if run.has_plan and f"/runs/{planner}/" not in run.outcome["source"]:
                return run
        except PhosplanError:  # a damaged run says nothing of its export
            continue
    return None


def read_stored_export(run: StoredRun) -> StoredExport:
    """Return a run's export as it came, before a roll or an edit changed it."""
    planner, case = run.planner, run.case
    tables = {**case.tables, planner.settings_table.name: planner.settings_table.frame([dict(case.settings)])}
    with connect(run.folder / INPUTS_FILE, read_only=True) as connection:
        has_schema = bool(connection.execute("FROM duckdb_schemas() WHERE schema_name = 'export'").fetchall())
        tables |= _read_replaced_tables(
            connection, {each.name: each for each in (planner.settings_table, *planner.inputs)}
        )
    return StoredExport(tables, has_schema or not run.manifest.get("steady"))


def _read_replaced_tables(connection: duckdb.DuckDBPyConnection, declared: Mapping[str, Table]) -> Frames:
    names = connection.sql("SELECT table_name FROM duckdb_tables() WHERE schema_name = 'export'").fetchall()
    return {
        name: declared[name].conform(connection.sql(f'FROM export."{name}" ORDER BY _row').pl())
        for (name,) in names
        if name in declared
    }


def compare_tables(table: Table, before: pl.DataFrame, after: pl.DataFrame) -> TableChanges:
    """Return how two versions of a table differ. The order of their rows does not matter."""
    columns = list(table.schema)
    key = ["_copy", *(table.key or columns)]
    # Equal rows are numbered, so that a second copy of one is new.
    old, new = (
        each.select(columns).with_columns(_copy=pl.int_range(pl.len()).over(key[1:])) for each in (before, after)
    )

    def unmatched(rows: pl.DataFrame, others: pl.DataFrame, on: list[str]) -> pl.DataFrame:
        return rows.join(others, on=on, how="anti", nulls_equal=True, maintain_order="left")

    differing = unmatched(new, old, ["_copy", *columns])
    changed = differing.join(old, on=key, how="semi", nulls_equal=True, maintain_order="left")
    earlier = changed.select(key).join(old, on=key, nulls_equal=True, maintain_order="left")
    parts = (unmatched(new, old, key), unmatched(old, new, key), earlier, changed)
    return TableChanges(table, *(each.select(columns) for each in parts))
