"""Reads the values of a sheet with calamine, for the cells that a scan of the sheet found."""

import io
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Any

import polars as pl
from python_calamine import CalamineSheet, CalamineWorkbook

from phosplan.tasks.garbage_collection import pause_collection
from phosplan.tasks.reading.spreadsheets.number_formats import EPOCH_STARTS, FIRST_TRUE_SERIAL
from phosplan.tasks.reading.spreadsheets.sheets import Sheet, check_extent, measure_extent

_DAY = timedelta(days=1)


class StoredValues:
    """The values in an xlsx, xlsb, xls or ods file. calamine opens the file when the first of them are needed."""

    def __init__(self, data: bytes) -> None:
        self._data = data

    @cached_property
    def _workbook(self) -> CalamineWorkbook:
        return CalamineWorkbook.from_filelike(io.BytesIO(self._data))

    @property
    def titles(self) -> list[str]:
        """The titles of the sheets, in the file's order."""
        return self._workbook.sheet_names

    @pause_collection()
    def fill(self, title: str, scanned: Sheet) -> Sheet:
        """Return a scanned sheet with the values of its cells. A value that the scan gave is kept."""
        rows, width = measure_extent(scanned.cells)
        check_extent(rows, width)
        sheet, cells = self._workbook.get_sheet_by_name(title), scanned.cells
        if sheet.end and (sheet.end[0] >= rows or sheet.end[1] >= width):
            raise ValueError("its cells are not where they are said to be")
        is_open = pl.col("number").is_null() & pl.col("text").fill_null("").eq("")
        cells = cells.sort("row", maintain_order=True)
        unknown = cells.filter(is_open)
        texts, numbers, dates = _sort_by_type(_look_up(sheet, unknown), scanned.epoch or "1900")
        # The scan's empty text marks a formula that has a result, even if calamine has none.
        text = pl.when(numbers.is_null()).then(texts.fill_null(unknown["text"]))
        found = unknown.with_columns(text=text, number=numbers, is_date=dates)
        return replace(scanned, cells=pl.concat([cells.filter(~is_open), found]))


def _look_up(sheet: CalamineSheet, cells: pl.DataFrame) -> list[object]:
    """Return the values of these cells, which are in the order of their rows. An empty cell's is the empty text."""
    if sheet.start is None:
        return [""] * cells.height
    # calamine gives every row from the top of the sheet, but only the columns from the first that has a value.
    rows, first_column, width = sheet.iter_rows(), sheet.start[1], sheet.width
    values, number, current = list[object](), 0, list[Any]()
    for row, column in zip(cells["row"].to_list(), (cells["column"] - first_column).to_list(), strict=True):
        while number < row:
            number, current = number + 1, next(rows, [])
        value = current[column] if current and 0 <= column < width else ""
        values.append(str(value) if type(value) is bool else value)
    return values


def _sort_by_type(values: list[object], epoch: str) -> tuple[pl.Series, pl.Series, pl.Series]:
    """Return the text and the number of each value, and whether it is a date or a time."""
    texts = pl.Series([each if type(each) is str else None for each in values], dtype=pl.String)
    others = texts.is_null().arg_true()
    rest = [values[at] for at in others]
    numbers = [each if isinstance(each, int | float) else serial_number(each, epoch) for each in rest]
    blank = pl.repeat(None, len(values), eager=True)
    dates = [not isinstance(each, int | float) for each in rest]
    return (
        texts.replace("", None),
        blank.cast(pl.Float64).scatter(others, pl.Series(numbers, dtype=pl.Float64)),
        blank.is_not_null().scatter(others, pl.Series(dates, dtype=pl.Boolean)),
    )


def serial_number(value: object, epoch: str) -> float:
    """Return the number that a spreadsheet stores for a date, a time or a duration."""
    if isinstance(value, date):
        moment = value.replace(tzinfo=None) if isinstance(value, datetime) else datetime.combine(value, time())
        days = (moment - EPOCH_STARTS[epoch]) / _DAY
        return days - 1 if 1 <= days < FIRST_TRUE_SERIAL and epoch == "1900" else days
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    assert isinstance(value, timedelta)
    return value / _DAY
