"""Reads the values of a sheet with calamine, and joins them to the cells that a scan of the sheet found."""

import io
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from functools import cached_property
from itertools import chain, islice

import polars as pl
from python_calamine import CalamineSheet, CalamineWorkbook

from phosplan.tasks.garbage_collection import pause_collection
from phosplan.tasks.reading.spreadsheets.number_formats import EPOCH_STARTS, FIRST_TRUE_SERIAL
from phosplan.tasks.reading.spreadsheets.sheets import CELL_SCHEMA, Sheet, check_extent, measure_extent

_BATCH_CELLS = 200_000
_DAY = timedelta(days=1)
_VALUE_SCHEMA = {name: CELL_SCHEMA[name] for name in ("row", "column", "text", "number", "is_date")}


class StoredValues:
    """The values in an xlsx, xlsb, xls or ods file. calamine opens the file when the first of them are needed."""

    def __init__(self, data: bytes) -> None:
        self._data = data

    @cached_property
    def _workbook(self) -> CalamineWorkbook:
        return CalamineWorkbook.from_filelike(io.BytesIO(self._data))

    @pause_collection()
    def fill(self, title: str, scanned: Sheet) -> Sheet:
        """Return a scanned sheet with the values of its cells. A value that the scan gave is kept."""
        check_extent(*measure_extent(scanned.cells))
        batches = _read_batches(self._workbook.get_sheet_by_name(title), scanned.epoch or "1900")
        values = pl.concat([pl.DataFrame(schema=_VALUE_SCHEMA), *batches])
        cells = scanned.cells.join(values, on=("row", "column"), how="full", coalesce=True, maintain_order="left")
        is_scanned = pl.col("number").is_not_null() | pl.col("text").fill_null("").ne("")
        cells = cells.with_columns(
            text=pl.when(is_scanned | pl.col("is_date_right").is_null()).then("text").otherwise("text_right"),
            number=pl.when(is_scanned).then("number").otherwise("number_right"),
            is_date=pl.col("is_date").fill_null(False) | pl.col("is_date_right").fill_null(False),
            is_error=pl.col("is_error").fill_null(False),
        )
        return replace(scanned, cells=cells.select(CELL_SCHEMA.names()))


def _read_batches(sheet: CalamineSheet, epoch: str) -> Iterator[pl.DataFrame]:
    """Yield the cells that have a value, some rows at a time."""
    if sheet.start is None:
        return
    width, first_column = sheet.width, sheet.start[1]
    # calamine gives every row from the top of the sheet, but only the columns from the first that has a value.
    rows = ((number, row) for number, row in enumerate(sheet.iter_rows(), 1) if row.count("") < len(row))
    while batch := list(islice(rows, _BATCH_CELLS // width + 1)):
        values = list(chain.from_iterable(row for _, row in batch))
        texts = [value if type(value) is str else str(value) if type(value) is bool else None for value in values]
        plain = [value if type(value) is float or type(value) is int else None for value in values]
        frame = pl.DataFrame({"text": pl.Series(texts, dtype=pl.String), "number": pl.Series(plain, dtype=pl.Float64)})
        is_date = frame["text"].is_null() & frame["number"].is_null()
        dates = is_date.arg_true()
        serials = pl.Series([serial_number(values[at], epoch) for at in dates.to_list()], dtype=pl.Float64)
        place = pl.int_range(len(values), dtype=pl.Int32)
        yield frame.select(
            row=pl.lit(pl.Series([number for number, _ in batch], dtype=pl.Int32)).gather(place // width),
            column=place % width + first_column,
            text="text",
            number=frame["number"].scatter(dates, serials),
            is_date=is_date,
        ).filter(pl.col("text").ne_missing(""))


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
