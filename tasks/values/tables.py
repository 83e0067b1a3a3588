"""Gives all the tables of a case their types together, since one table can show how another is to be parsed."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC
from zoneinfo import ZoneInfo

import polars as pl

from phosplan.models.core.tables import MIDNIGHT_DUE, SETTINGS_TABLE, Column, ColumnKind, Table
from phosplan.tasks.problems import match_name
from phosplan.tasks.reading.encodings import is_known_encoding
from phosplan.tasks.reading.raw import RawTable
from phosplan.tasks.values.amounts import interpret_amounts, refuse_mixed_currencies
from phosplan.tasks.values.casting import cast_column
from phosplan.tasks.values.cells import NULL_WORDS, CellProblem, ColumnCells
from phosplan.tasks.values.conventions import DATE_ORDER, DECIMAL_MARK, resolve_convention
from phosplan.tasks.values.dates import interpret_dates
from phosplan.tasks.values.instants import TimeSettings
from phosplan.tasks.values.names import clean_names
from phosplan.tasks.values.serial_dates import resolve_epoch
from phosplan.tasks.values.short_years import resolve_short_years
from phosplan.tasks.values.time_zones import find_time_zone
from phosplan.tasks.values.times_of_day import interpret_times_of_day
from phosplan.tasks.values.unit_conversion import convert_units
from phosplan.tasks.values.weekdays import holds_weekdays, repeat_rows_for_each_day

# How ERP lists write no date, and how a spreadsheet shows a date of 0.
_ZERO_DAYS = [
    "00000000",
    "00.00.0000",
    "00/00/0000",
    "0000-00-00",
    "00/01/1900",
    "1/0/1900",
    "00.01.1900",
    "1900-01-00",
]
_NO_DATE = [f"{day}{time}" for day in _ZERO_DAYS for time in ("", " 0:00", " 00:00", " 00:00:00")]
_NO_DATE += [*NULL_WORDS, "NULL 00:00:00", "0", "00:00:00"]


def type_tables(
    tables: Sequence[Table], raw: Mapping[str, RawTable], *, exact: bool = False
) -> tuple[dict[str, pl.DataFrame], list[tuple[str, str, CellProblem]]]:
    """Parse the raw text of these tables, which must include the settings, into their declared types.

    Return the typed frames by name, which keep `_row`, and the problems, each as (table, column, problem). With
    `exact`, the tables have been typed before, as a stored run's have, so no cell is taken to mean anything else.
    """
    filled = [table for table in tables if raw[table.name].frame.height]
    columns = [_prepare_column(table, raw[table.name], column, exact) for table in filled for column in table.columns]
    clean_names(columns)
    settings = {cells.column.name: cells for cells in columns if cells.table == SETTINGS_TABLE.name}
    _resolve_numbers(columns, settings)
    time_settings = _resolve_dates(columns, settings)
    typed = {table.name: [raw[table.name].frame["_row"]] for table in tables}
    for cells in columns:
        typed[cells.table].append(cast_column(cells, time_settings))
    problems = [(cells.table, cells.column.name, problem) for cells in columns for problem in cells.problems]
    problems += _check_zone_and_encoding(isinstance(time_settings.zone, ZoneInfo), settings["encoding"].text.item())
    return {
        table.name: _build_frame(table, typed[table.name]) if table in filled else _empty_frame(table)
        for table in tables
    }, problems


def is_typed_case(case: object, inputs: Sequence[Table]) -> bool:
    """Return whether a case is the tables of a `Case`: a frame for each, with all its columns and their types."""
    return isinstance(case, Mapping) and all(
        table.name in case
        and case[table.name].schema.keys() == table.schema.keys()
        and all(kind != pl.String or table.schema[name] == kind for name, kind in case[table.name].schema.items())
        for table in inputs
    )


def _resolve_numbers(columns: Sequence[ColumnCells], settings: Mapping[str, ColumnCells]) -> None:
    """Give every number its one value, in its column's unit."""
    numbers = [cells for cells in columns if cells.is_numeric]
    stated = match_name(settings["decimal_mark"].text.item() or "", DECIMAL_MARK.choices)
    resolve_convention(DECIMAL_MARK, numbers, stated)
    refuse_mixed_currencies(numbers)
    convert_units(columns)


def _resolve_dates(columns: Sequence[ColumnCells], settings: Mapping[str, ColumnCells]) -> TimeSettings:
    """Give every date and time of day its one value, and return the settings that casting them needs."""
    dates, horizon = [cells for cells in columns if cells.is_dated], settings.get("horizon_start")
    order = settings["date_order"].text.item()
    resolve_short_years(dates, horizon, order)
    resolve_convention(DATE_ORDER, dates, match_name(order or "", DATE_ORDER.choices))
    resolve_epoch(dates, settings["date_epoch"].text.item())
    times = [cells for cells in columns if cells.column.kind is ColumnKind.TIME]
    for table in dict.fromkeys(cells.table for cells in times):
        interpret_times_of_day([cells for cells in times if cells.table == table])
    midnight_due = settings.get(MIDNIGHT_DUE.name)
    return TimeSettings(
        find_time_zone(settings["timezone"].text.item()) or UTC,
        horizon.interpretations["value"].item() if horizon else None,
        match_name(midnight_due.text.item() or "", map(str, MIDNIGHT_DUE.choices)) if midnight_due else None,
    )


def _build_frame(table: Table, columns: Sequence[pl.Series]) -> pl.DataFrame:
    frame = pl.DataFrame(columns)
    for column in filter(holds_weekdays, table.columns):
        frame = repeat_rows_for_each_day(frame, column.name)
    return frame


def _empty_frame(table: Table) -> pl.DataFrame:
    return pl.DataFrame(schema={"_row": pl.Int64(), **table.schema})


def _prepare_column(table: Table, raw: RawTable, column: Column, exact: bool) -> ColumnCells:
    """Apply a column's codes and default to its text, and parse numbers and dates under both conventions."""
    # ="007" and '007 are how a CSV file keeps a spreadsheet from changing a value.
    text = raw.frame[column.name]
    if text.str.starts_with('="').any():
        text = text.str.replace(r'^="(.*)"$', "$1")
    if codes := raw.codes.get(column.name):
        text = text.replace(dict(codes))
    empty = [""]
    if column.kind is not ColumnKind.TEXT:
        text = text.str.strip_prefix("'")
        empty += _NO_DATE if column.kind in (ColumnKind.DATE, ColumnKind.INSTANT) else NULL_WORDS
    text = pl.select(pl.when(~text.is_in(empty)).then(text)).to_series()
    native = text.is_null() | raw.native.get(column.name, False)
    filled = text if column.default is None else text.fill_null(column.default)
    cells = ColumnCells(table.name, raw, column, filled, text.is_not_null(), column.name in table.key, exact)
    if cells.is_numeric:
        interpret_amounts(cells, native)
    elif cells.is_dated:
        cells.interpretations = interpret_dates(cells.text)
        _refuse_half_converted(cells, native & text.is_not_null())
    return cells


def _refuse_half_converted(cells: ColumnCells, native: pl.Series) -> None:
    """Refuse the date cells of a column that a spreadsheet seems to have imported in the wrong order.

    Such an import swaps day and month where it can, and leaves the other dates as text.
    """
    first, texts = pl.col("first"), cells.text.is_not_null() & ~native
    fits_one_order = cells.where(first.is_null() != pl.col("second").is_null())
    if texts.any() and fits_one_order.filter(texts).all() and cells.where(first.dt.day() <= 12).filter(native).all():
        cells.refuse(
            native & cells.where(~pl.col("serial") & (first.dt.day() != first.dt.month())),
            "Only the dates that can be read in both orders are date cells here, so day and month may be swapped.",
            "Import the export as text, or make every cell of this column a date.",
        )


def _check_zone_and_encoding(has_zone: bool, encoding: str | None) -> Iterator[tuple[str, str, CellProblem]]:
    """Yield an error for each of the settings `timezone` and `encoding` that has an unknown value."""
    if not has_zone:
        advice = "Use a name such as UTC or Africa/Casablanca."
        yield SETTINGS_TABLE.name, "timezone", CellProblem([0], "This is not a known time zone.", advice)
    if encoding and not is_known_encoding(encoding):
        yield (
            SETTINGS_TABLE.name,
            "encoding",
            CellProblem([0], "This is not a known encoding.", "Use a name such as cp1252."),
        )
