"""Gives all the tables of a case their types together, since one table can show how another is to be parsed."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC

import polars as pl

from phosplan.models.core.tables import SETTINGS_TABLE, Column, ColumnKind, Table
from phosplan.tasks.problems import match_name
from phosplan.tasks.reading.encodings import is_known_encoding
from phosplan.tasks.reading.raw import RawTable
from phosplan.tasks.values.casting import cast_column
from phosplan.tasks.values.cells import CellProblem, ColumnCells
from phosplan.tasks.values.conventions import DATE_ORDER, DECIMAL_MARK, resolve_convention
from phosplan.tasks.values.dates import interpret_dates
from phosplan.tasks.values.numbers import interpret_numbers
from phosplan.tasks.values.serial_dates import resolve_epoch
from phosplan.tasks.values.time_zones import find_time_zone

_NUMBERS, _DATES = (ColumnKind.NUMBER, ColumnKind.INTEGER), (ColumnKind.DATE, ColumnKind.INSTANT)
# How database clients and ERP lists write a cell that has no value.
_NO_NUMBER = ["NULL", "\\N"]
_NO_DATE = [*_NO_NUMBER, "00000000", "00.00.0000", "00/00/0000", "0000-00-00"]
_NO_DATE += [f"{day} 00:00:00" for day in _NO_DATE]


def type_tables(
    tables: Sequence[Table], raw: Mapping[str, RawTable]
) -> tuple[dict[str, pl.DataFrame], list[tuple[str, str, CellProblem]]]:
    """Parse the raw text of these tables, which must include the settings, into their declared types.

    Return the typed frames by name, which keep `_row`, and the problems, each as (table, column, problem).
    """
    filled = [table for table in tables if raw[table.name].frame.height]
    columns = [_prepare_column(table.name, raw[table.name], column) for table in filled for column in table.columns]
    settings = {cells.column.name: cells for cells in columns if cells.table == SETTINGS_TABLE.name}
    for convention, kinds in ((DECIMAL_MARK, _NUMBERS), (DATE_ORDER, _DATES)):
        stated = match_name(settings[convention.setting].text.item() or "", convention.choices)
        resolve_convention(convention, [cells for cells in columns if cells.column.kind in kinds], stated)
    resolve_epoch([cells for cells in columns if cells.column.kind in _DATES], settings["date_epoch"].text.item())
    zone = find_time_zone(settings["timezone"].text.item())
    typed = {table.name: [raw[table.name].frame["_row"]] for table in tables}
    for cells in columns:
        typed[cells.table].append(cast_column(cells, zone or UTC))
    problems = [(cells.table, cells.column.name, problem) for cells in columns for problem in cells.problems]
    problems += _check_zone_and_encoding(zone is not None, settings["encoding"].text.item())
    return {
        table.name: pl.DataFrame(typed[table.name]) if table in filled else _empty_frame(table) for table in tables
    }, problems


def _empty_frame(table: Table) -> pl.DataFrame:
    return pl.DataFrame(schema={"_row": pl.Int64(), **table.schema})


def _prepare_column(table: str, raw: RawTable, column: Column) -> ColumnCells:
    """Apply a column's codes and default to its text, and parse numbers and dates under both conventions."""
    # ="007" is how a CSV file keeps a spreadsheet from dropping zeros.
    text = raw.frame[column.name].str.replace(r'^="(.*)"$', "$1").replace(dict(raw.codes.get(column.name, {})))
    empty = [] if column.kind is ColumnKind.TEXT else _NO_DATE if column.kind in _DATES else _NO_NUMBER
    text = text.replace(["", *empty], None)
    native = text.is_null() | raw.native.get(column.name, False)
    cells = ColumnCells(table, raw, column, text if column.default is None else text.fill_null(column.default))
    if column.kind in _NUMBERS:
        cells.interpretations = interpret_numbers(cells.text, native, localised=raw.localised)
    elif column.kind in _DATES:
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
