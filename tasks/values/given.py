"""Parses values that a user gives outside a case, as in an enquiry, a scenario or an edit on the board."""

import re
from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from phosplan.models.core.errors import UsageError
from phosplan.models.core.tables import READER_SETTINGS, SETTINGS_TABLE, Case, Row, Table, instant, text
from phosplan.tasks.problems import suggest_name
from phosplan.tasks.reading.grids import as_text
from phosplan.tasks.reading.raw import RawTable
from phosplan.tasks.values.tables import type_tables
from phosplan.tasks.values.units import takes_any_unit, unit_owner

_CONVENTIONS = Table(SETTINGS_TABLE.name, "", (instant("horizon_start", ""), text("timezone", ""), *READER_SETTINGS))


def parse_user_values(case: Case, table: Table, values: Mapping[str, object], *, exact: bool = False) -> Row:
    """Parse values for some columns of `table`, and return them typed, as a row with only those columns.

    The case's time zone, decimal mark and date order apply, as they do to its own tables. Raise `UsageError` for an
    unknown column or a value that cannot be parsed. With `exact`, they name what the case holds, and are not corrected.
    """
    columns = {column.name: column for column in table.columns}
    for name in values.keys() - columns.keys():
        meant = suggest_name(name, columns, cutoff=0.6)
        raise UsageError(
            f"There is no {name} in {table.name}. "
            + (f"Did you mean {meant}?" if meant else f"It has {', '.join(columns)}.")
        )
    for name, value in values.items():
        # The unit of these columns is known only to the rest of the case.
        if (takes_any_unit(columns[name]) or unit_owner(columns[name])) and re.search(r"[^\W\deE]|%", as_text(value)):
            raise UsageError(f"{name} '{value}': This is not a number. Write it like 1250.5, with no unit.")
    given = replace(table, name="given", columns=tuple(columns[name] for name in values))
    conventions = {name: case.settings.get(name) for name in _CONVENTIONS.schema}
    typed, problems = type_tables(
        (_CONVENTIONS, given),
        {SETTINGS_TABLE.name: _build_raw_table(conventions), given.name: _build_raw_table(values)},
        exact=exact,
    )
    for _, name, problem in problems:
        if problem.severity == "error":
            raise UsageError(f"{name} '{values[name]}': {problem.message} {problem.advice}")
    if typed[given.name].height > 1:
        raise UsageError(f"A row of {table.name} is for one day here. Give each day its own.")
    return typed[given.name].drop("_row").row(0, named=True) if values else {}


def _build_raw_table(values: Mapping[str, object]) -> RawTable:
    """Return the values as a table of one row of text, as if it had been read from a file."""
    texts = {name: as_text(value).strip() or None for name, value in values.items()}
    frame = pl.DataFrame([{"_row": 1, **texts}], schema_overrides=dict.fromkeys(texts, pl.String))
    return RawTable(
        "", frame, native={name: pl.Series([isinstance(each, int | float)]) for name, each in values.items()}
    )
