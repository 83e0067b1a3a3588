"""Turns the settings table and its overrides into one row, which is then typed and validated like any other."""

from collections.abc import Mapping

import polars as pl

from phosplan.models.tables import Table
from phosplan.tasks.problems import InputProblem, nearest
from phosplan.tasks.reading.grids import as_text
from phosplan.tasks.reading.raw import RawTable
from phosplan.tasks.reading.sources import plain

OVERRIDE = "(override)"


def as_one_row(
    declared: Table, listed: RawTable, overrides: Mapping[str, object]
) -> tuple[RawTable, list[InputProblem]]:
    values: dict[str, str | None] = dict.fromkeys(declared.schema)
    places: dict[str, tuple[str, int | None]] = dict.fromkeys(declared.schema, (listed.file, None))
    entries = [(listed.file, row, name, value) for row, name, value in listed.frame.iter_rows()]
    entries += [(OVERRIDE, None, name, as_text(value).strip() or None) for name, value in overrides.items()]
    problems = []
    for file, row, written, value in entries:
        name = plain(written or "")
        if name not in values:
            meant = nearest(name, values, cutoff=0.6)
            message = "There is no such setting."
            advice = f"Did you mean {meant}?" if meant else f"The settings are {', '.join(values)}."
        elif row is not None and places[name][1] is not None:
            message, advice = f"Row {places[name][1]} sets this too.", "Keep one of them."
        else:
            values[name], places[name] = value, (file, row)
            continue
        problems.append(InputProblem(file=file, row=row, column="name", value=written, message=message, advice=advice))
    frame = pl.DataFrame([{"_row": 1, **values}], schema_overrides=dict.fromkeys(values, pl.String))
    absent = frozenset(values if listed.broken else ())
    return RawTable(listed.file, frame, listed.broken, absent, places), problems
