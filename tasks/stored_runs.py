"""Finds and reads published runs, of this format version or an earlier one."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.edits import Edit
from phosplan.models.core.errors import PhosplanError, UsageError
from phosplan.models.core.solutions import Status
from phosplan.models.core.tables import SETTINGS_TABLE, Case, Frames, Table
from phosplan.models.registry import PLANNERS, get_planner
from phosplan.models.replanning.carry_over import CarryOver
from phosplan.models.replanning.exports import digest_opening_tables
from phosplan.models.replanning.mine_to_ship import CHAIN, receipts_in
from phosplan.tasks.database import INPUTS_FILE, connect
from phosplan.tasks.stored_formats import carry_over_from_json

# The format of a run's folder. Raise it when a change needs more from a reader than ignoring new files and columns.
FORMAT_VERSION = 1
MANIFEST_FILE = "run.json"
CARRY_OVER_FILE = "carried.json"
LATEST = "latest"
# Where symbolic links are not allowed, latest/PLANNER.txt holds the id of the latest run.
POINTER_SUFFIX = ".txt"


@dataclass(frozen=True)
class StoredRun:
    """A published run, read from its folder as it is needed. A damaged one raises `PhosplanError`.

    Tables and columns that were declared after it was stored are empty, or have their default.
    """

    folder: Path

    @property
    def id(self) -> str:
        return self.folder.name

    @cached_property
    def outcome(self) -> dict[str, Any]:
        """The run's row of the table `runs`, with its status, objective and message."""
        with self._reading():
            return pl.read_parquet(self.folder / "runs.parquet", glob=False).row(0, named=True)

    @property
    def finished_at(self) -> datetime:
        """When the run's outcome was known."""
        moment: datetime = self.outcome["finished_at"]
        return moment

    @property
    def has_plan(self) -> bool:
        """Whether the run has published a plan."""
        return self.outcome["status"] in (Status.OPTIMAL, Status.FEASIBLE)

    @cached_property
    def manifest(self) -> dict[str, Any]:
        """The contents of run.json. Reading it raises an error if the run's format is newer than this phosplan's."""
        with self._reading():
            manifest: dict[str, Any] = json.loads((self.folder / MANIFEST_FILE).read_text(encoding="utf-8"))
            is_later = manifest["format_version"] > FORMAT_VERSION
        if is_later:
            raise PhosplanError(
                f"The run {self.id} has format version {manifest['format_version']}, and this phosplan reads up to "
                f"{FORMAT_VERSION}. Upgrade phosplan."
            )
        return manifest

    @property
    def planner(self) -> Planner:
        return get_planner(self.manifest["planner"])

    @cached_property
    def case(self) -> Case:
        """The input as it was planned."""
        planner = self.planner
        declared = (planner.settings_table, *planner.inputs)
        with self._reading(), connect(self.folder / INPUTS_FILE, read_only=True) as connection:
            # The size is the number of rows that were ever added. Skipping the empty tables saves half of the time.
            listing = "SELECT table_name FROM duckdb_tables() WHERE schema_name = 'main' AND estimated_size > 0"
            filled = {name for (name,) in connection.execute(listing).fetchall()}
            tables = {
                table.name: table.conform(connection.sql(f'FROM "{table.name}" ORDER BY _row').pl())
                if table.name in filled
                else table.frame([])
                for table in declared
            }
        return Case(settings=tables.pop(SETTINGS_TABLE.name).row(0, named=True), tables=tables)

    @cached_property
    def plan(self) -> Frames:
        """The result tables, which are empty if the run has no plan."""
        return {table.name: self.table(table) for table in self.planner.results if self.has_plan}

    @cached_property
    def carry_over(self) -> CarryOver:
        """What the run hands on to the next roll."""
        if not (self.folder / CARRY_OVER_FILE).exists():
            return CarryOver(digest_opening_tables(self.planner, self.case))
        with self._reading():
            return carry_over_from_json(
                self.planner, json.loads((self.folder / CARRY_OVER_FILE).read_text(encoding="utf-8"))
            )

    @property
    def carried_edits(self) -> Sequence[Edit]:
        """The edits that the run hands on. A run that cannot be read has none, so a plain run can replace it."""
        try:
            return self.carry_over.edits if (self.folder / CARRY_OVER_FILE).exists() else ()
        except PhosplanError:
            return ()

    @property
    def receipts(self) -> pl.DataFrame | None:
        """The receipts from the mine that the run was planned with, or None if it had none."""
        return receipts_in(self.table(CHAIN))

    def table(self, declared: Table) -> pl.DataFrame:
        """Read one of the run's Parquet tables, without its column `run_id`."""
        file = self.folder / f"{declared.name}.parquet"
        # A table that is listed and gone is damage. Older runs have no list.
        is_stored = declared.name in self.manifest["tables"] if "tables" in self.manifest else file.exists()
        if not is_stored:
            return declared.frame([])
        with self._reading():
            return declared.conform(pl.read_parquet(file, glob=False))

    @contextmanager
    def _reading(self) -> Iterator[None]:
        """Turn any failure to read the folder into an error that names it."""
        try:
            yield
        except (OSError, ValueError, KeyError, TypeError, pl.exceptions.PolarsError, duckdb.Error) as error:
            raise PhosplanError(f"The run in {self.folder} cannot be read: {error}") from None


def list_runs(out: Path) -> list[StoredRun]:
    """Return all the runs in an output folder, sorted by planner and then by id."""
    return [StoredRun(folder) for folder in sorted(out.absolute().glob("runs/*/*")) if folder.is_dir()]


def latest_run(out: Path, planner: str) -> StoredRun | None:
    """Return a planner's latest run that has a plan, or None if there is none."""
    link, pointer = out / LATEST / planner, out / LATEST / f"{planner}{POINTER_SUFFIX}"
    if not link.exists() and pointer.is_file() and (run_id := pointer.read_text(encoding="utf-8").strip()):
        link = out / "runs" / planner / run_id
    return StoredRun(link.resolve()) if link.exists() else None


def list_latest_runs(out: Path) -> list[StoredRun]:
    """Return the latest plan of each planner that has one, sorted by planner."""
    planners = sorted({entry.stem for entry in out.glob(f"{LATEST}/*")})
    return [run for planner in planners if (run := latest_run(out, planner))]


def find_run(out: Path, run_id: str, planner: str) -> StoredRun:
    """Return the run that has this id, or the planner's latest plan if the id is "latest"."""
    found = latest_run(out, planner) if run_id == LATEST else next((r for r in list_runs(out) if r.id == run_id), None)
    if found is None:
        raise UsageError(f"There is no run '{run_id}' in {out}. `phosplan runs` lists the runs.")
    return found


def find_run_or_newest(out: Path, name: str) -> StoredRun:
    """Return the run that has this id or, given a planner's name, its newest run with or without a plan."""
    if name not in PLANNERS:
        return find_run(out, name, LATEST)
    if not (runs := [run for run in list_runs(out) if run.folder.parent.name == name]):
        raise UsageError(f"There is no run of {name} in {out}.")
    return max(runs, key=lambda run: run.finished_at)
