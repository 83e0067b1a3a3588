"""Turns the settings table and its overrides into one row, which is then typed and validated like any other."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

import polars as pl

from phosplan.models.core.tables import Table
from phosplan.tasks.problems import InputProblem, match_name, suggest_name
from phosplan.tasks.reading.grids import as_text
from phosplan.tasks.reading.raw import RawTable

# Messages give this as the file of a setting that came with the run.
OVERRIDE_SOURCE = "(override)"

# A setting as it was given: file, row, name, value, and whether the value is native (not text in a local format).
SettingEntry = tuple[str, int | None, str | None, str | None, bool]


def merge_settings(
    declared: Table, listed: RawTable, mapped: Mapping[str, object], mapping_name: str, overrides: Mapping[str, object]
) -> tuple[RawTable, list[InputProblem]]:
    """Merge the settings from their three sources into a table of one row, and return it with any problems.

    `overrides` come with the run, and replace the values `listed` in the settings table. Those replace the values
    `mapped` in the mapping file, whose name is `mapping_name`. The row has a column for each `declared` setting.
    """
    values: dict[str, str | None] = dict.fromkeys(declared.schema)
    places: dict[str, tuple[str, int | None]] = dict.fromkeys(declared.schema, (listed.file, None))
    native, rows, problems = {}, dict[str, int](), []
    for file, row, written, value, is_native in (
        *_entries_from_values(mapping_name, mapped),
        *_entries_from_table(listed),
        *_entries_from_values(OVERRIDE_SOURCE, overrides),
    ):
        name = match_name(written or "", values)
        if name is None:
            problems.append(unknown_setting_problem(written, values, file, row))
        elif row is not None and rows.setdefault(name, row) != row:
            message, advice = f"Row {rows[name]} sets this too.", "Keep one of them."
            problems.append(
                InputProblem(file=file, row=row, column="name", value=written, message=message, advice=advice)
            )
        elif row is None or value is not None or values[name] is None:
            values[name], places[name], native[name] = value, (file, row), pl.Series([is_native])
    frame = pl.DataFrame([{"_row": 1, **values}], schema_overrides=dict.fromkeys(values, pl.String))
    absent = frozenset(values if listed.broken else ())
    merged = replace(
        listed, frame=frame, absent_columns=absent, setting_places=places, headings={}, native=native, codes={}
    )
    return merged, problems


def _entries_from_table(listed: RawTable) -> list[SettingEntry]:
    """Return an entry for each row of the settings table."""
    native = listed.native.get("value", [False] * listed.frame.height)
    return [
        (listed.file, row, name, value, flag)
        for (row, name, value), flag in zip(listed.frame.rows(), native, strict=True)
    ]


def _entries_from_values(file: str, values: Mapping[str, object]) -> list[SettingEntry]:
    """Return an entry for each setting from the mapping file or the run.

    These do not come from the export, so numbers are marked as native and its decimal mark does not apply to them.
    """
    texts = {name: as_text(value).strip() for name, value in values.items()}
    return [(file, None, name, text or None, bool(re.fullmatch(r"[\d.e+-]+", text))) for name, text in texts.items()]


def unknown_setting_problem(
    written: str | None, known: Collection[str], file: str, row: int | None = None
) -> InputProblem:
    """Return the error for a setting name that is not `known`, suggesting the nearest one that is."""
    meant = suggest_name(written or "", known, cutoff=0.6)
    advice = f"Did you mean {meant}?" if meant else f"The settings are {', '.join(known)}."
    return InputProblem(
        file=file, row=row, column="name", value=written, message="There is no such setting.", advice=advice
    )
