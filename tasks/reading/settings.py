"""Turns the settings table and its overrides into one row, which is then typed and validated like any other."""

from collections.abc import Collection, Mapping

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
            problems.append(unknown_setting(written, values, file, row))
        elif row is not None and places[name][1] is not None:
            message, advice = f"Row {places[name][1]} sets this too.", "Keep one of them."
            problems.append(
                InputProblem(file=file, row=row, column="name", value=written, message=message, advice=advice)
            )
        else:
            values[name], places[name] = value, (file, row)
    frame = pl.DataFrame([{"_row": 1, **values}], schema_overrides=dict.fromkeys(values, pl.String))
    absent = frozenset(values if listed.broken else ())
    return RawTable(listed.file, frame, listed.broken, absent, places), problems


def unknown_setting(written: str | None, known: Collection[str], file: str, row: int | None = None) -> InputProblem:
    meant = nearest(plain(written or ""), known, cutoff=0.6)
    advice = f"Did you mean {meant}?" if meant else f"The settings are {', '.join(known)}."
    return InputProblem(
        file=file, row=row, column="name", value=written, message="There is no such setting.", advice=advice
    )
