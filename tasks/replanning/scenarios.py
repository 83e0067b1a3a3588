"""Reads a scenario file, and makes its cases from a base case."""

import tomllib
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.edits import Edit, add_row, apply_edits, change_row, with_settings
from phosplan.models.core.errors import UsageError
from phosplan.models.core.tables import Case, ColumnKind, Row, Table
from phosplan.tasks.problems import InputProblem, InvalidInput, suggest_name
from phosplan.tasks.values.given import parse_user_values

Values = dict[str, str | int | float | datetime | date | time]


class _Strict(BaseModel):
    """A part of a scenario file, in which an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class _Add(_Strict):
    """Adds a row to a table."""

    table: str
    row: Values


class _Remove(_Strict):
    """Removes the rows that have the values in `where`."""

    table: str
    where: Values


class _Change(_Strict):
    """Sets, scales or shifts values in the rows that have the values in `where`."""

    table: str
    where: Values = {}
    set: Values = {}
    scale: dict[str, float] = {}
    shift_hours: float = Field(default=0, ge=-876_000, le=876_000)


class _Sweep(_Strict):
    """Makes one scenario for each of the values of a column or a setting."""

    table: str = "settings"
    where: Values = {}
    column: str
    values: list[str | int | float | datetime | date] = Field(min_length=1, max_length=200)


class _ScenarioFile(_Strict):
    """The contents of a scenario file. Its parts are applied in the order in which they are listed here."""

    name: str | None = None
    settings: Values = {}
    remove: list[_Remove] = []
    change: list[_Change] = []
    add: list[_Add] = []
    sweep: _Sweep | None = None


def find_scenario_files(paths: list[Path]) -> list[Path]:
    """Return the given files, with each folder replaced by the TOML files in it."""
    found = [file for path in paths for file in (sorted(path.glob("*.toml")) if path.is_dir() else [path])]
    if not found:
        raise UsageError("There is no scenario file. Give TOML files, or a folder of them.")
    return found


def read_scenarios(file: Path, planner: Planner, base: Case) -> list[tuple[str, Case]]:
    """Return the name and the case of a file's scenario, or of each value of its sweep. Raises `InvalidInput`."""
    try:
        read = _ScenarioFile.model_validate(tomllib.loads(file.read_text(encoding="utf-8-sig")))
        return list(_CaseBuilder(planner).cases(read, read.name or file.stem, base))
    except ValidationError as error:
        faults = [f"{'.'.join(map(str, each['loc'][:3]))}: {each['msg']}." for each in error.errors()[:1]]
    except (OSError, ValueError) as error:
        faults = [str(error)]
    raise InvalidInput(InputProblem(file=file.name, message=fault, advice="See docs/scenarios.md.") for fault in faults)


class _CaseBuilder:
    """Applies the parts of a scenario file to a case of one planner."""

    def __init__(self, planner: Planner) -> None:
        self.planner = planner

    def cases(self, read: _ScenarioFile, name: str, case: Case) -> Iterator[tuple[str, Case]]:
        case = self._set(case, read.settings)
        for removal in read.remove:
            case = apply_edits(
                case, [Edit(removal.table, row, None) for row in self._rows(case, removal.table, removal.where)]
            )
        for each in read.change:
            case = self._changed(case, each)
        for new in read.add:
            case = apply_edits(
                case, [add_row(self._table(new.table), **parse_user_values(case, self._table(new.table), new.row))]
            )
        if (sweep := read.sweep) is None:
            yield name, case
            return
        for value in sweep.values:
            one = _Change(table=sweep.table, where=sweep.where, set={sweep.column: value})
            yield f"{name} {value}", self._set(case, one.set) if sweep.table == "settings" else self._changed(case, one)

    def _set(self, case: Case, settings: Values) -> Case:
        return with_settings(case, **parse_user_values(case, self.planner.settings_table, settings))

    def _table(self, name: str) -> Table:
        if name not in self.planner.tables:
            meant = suggest_name(name, self.planner.tables, cutoff=0.6)
            raise UsageError(f"There is no table {name}." + (f" Did you mean {meant}?" if meant else ""))
        return self.planner.tables[name]

    def _rows(self, case: Case, name: str, where: Values) -> list[Row]:
        """Return the rows that have these values. None is an error, since the scenario would then be the base case."""
        for exact in (False, True):  # an end at 23:59 is read as 24:00, but a stored run may hold it as written
            wanted = parse_user_values(case, self._table(name), where, exact=exact).items()
            if rows := [row for row in case.tables[name].iter_rows(named=True) if wanted <= row.items()]:
                return rows
        raise UsageError(
            f"No row of {name} has {', '.join(f'{key} {value}' for key, value in where.items()) or 'anything'}."
        )

    def _changed(self, case: Case, wanted: _Change) -> Case:
        table, shift = self._table(wanted.table), timedelta(hours=wanted.shift_hours)
        kinds, values = (
            {column.name: column.kind for column in table.columns},
            parse_user_values(case, table, wanted.set),
        )
        if wrong := [name for name in wanted.scale if kinds.get(name) is not ColumnKind.NUMBER]:
            raise UsageError(f"{table.name} has no column of numbers {wrong[0]} to scale.")
        timed = [name for name, kind in kinds.items() if kind in (ColumnKind.DATE, ColumnKind.INSTANT) and shift]
        if shift and (not timed or (ColumnKind.DATE in kinds.values() and shift.seconds)):
            raise UsageError(f"{table.name} has no times that can be shifted by {wanted.shift_hours:g} h.")

        def edit(row: Row) -> Edit:
            scaled: dict[str, Any] = {
                name: row[name] * by for name, by in wanted.scale.items() if row[name] is not None
            }
            return change_row(
                table.name, row, **scaled | {name: row[name] + shift for name in timed if row[name]} | values
            )

        return apply_edits(case, map(edit, self._rows(case, table.name, wanted.where)))
