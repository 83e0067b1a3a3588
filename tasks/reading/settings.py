"""Turns the settings table and its overrides into one row, which is then typed and validated like any other."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

import polars as pl

from phosplan.models.core.tables import Table
from phosplan.tasks.problems import InputProblem, match_name, suggest_name
from phosplan.tasks.reading.grids import as_text
from phosplan.tasks.reading.raw import RawTable

OVERRIDE_SOURCE = "(override)"

SettingEntry = tuple[str, int | None, str | None, str | None, bool]  # file, row, name, value, and whether that is typed


def merge_settings(
    declared: Table, listed: RawTable, mapped: Mapping[str, object], mapping_name: str, overrides: Mapping[str, object]
) -> tuple[RawTable, list[InputProblem]]:
    """An override replaces the table's value, and that replaces the one that is `mapped` in the file `mapping`."""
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
    return replace(
        listed, frame=frame, absent_columns=absent, setting_places=places, headings={}, native=native, codes={}
    ), problems


def _entries_from_table(listed: RawTable) -> list[SettingEntry]:
    native = listed.native.get("value", [False] * listed.frame.height)
    return [
        (listed.file, row, name, value, flag)
        for (row, name, value), flag in zip(listed.frame.rows(), native, strict=True)
    ]


def _entries_from_values(file: str, values: Mapping[str, object]) -> list[SettingEntry]:
    """These do not come from the export, so its decimal mark is not theirs."""
    texts = {name: as_text(value).strip() for name, value in values.items()}
    return [(file, None, name, text or None, bool(re.fullmatch(r"[\d.e+-]+", text))) for name, text in texts.items()]


def unknown_setting_problem(
    written: str | None, known: Collection[str], file: str, row: int | None = None
) -> InputProblem:
    meant = suggest_name(written or "", known, cutoff=0.6)
    advice = f"Did you mean {meant}?" if meant else f"The settings are {', '.join(known)}."
    return InputProblem(
        file=file, row=row, column="name", value=written, message="There is no such setting.", advice=advice
    )
