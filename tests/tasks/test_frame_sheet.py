"""Tests that a sheet which is written by columns holds what XlsxWriter writes cell by cell."""

import io
from datetime import UTC, date, datetime, time
from math import inf
from zipfile import ZipFile
from zoneinfo import ZoneInfo

import openpyxl
import polars as pl
import pytest
from python_calamine import CalamineWorkbook
from xlsxwriter import Workbook

from phosplan.tasks.report.workbook import _add_table_sheet, add_sheet

PARIS = ZoneInfo("Europe/Paris")
COLUMNS = {
    "text": ("@", ["=1+1", " <a & b> ", "bell\x07 _x0041_\n磷", None, "x" * 40_000, "=1+1"]),
    "number": ("0.00", [1.5, -0.0, 1e-7, None, 1e21, 100.0]),
    "whole": ("0", [0, -7, 2**40, None, 10, 1]),
    "flag": ("General", [True, False, None, True, True, False]),
    "day": ("yyyy-mm-dd", [date(2027, 1, 4), date(1969, 12, 31), None, *[date(2028, 2, 29)] * 3]),
    "clock": ("hh:mm", [time(0), time(6, 30), None, *[time(23, 59, 59)] * 3]),
    "instant": ("yyyy-mm-dd hh:mm", [None, *(datetime(2027, 10, 31, hour, 15, tzinfo=UTC) for hour in range(5))]),
    "empty": ("@", [None] * 6),
}


def write_workbook(fill):
    file = io.BytesIO()
    with Workbook(file, {"in_memory": True}) as workbook:
        sheet = add_sheet(workbook, "cells")
        sheet.write_row(0, 0, list(COLUMNS))
        fill(sheet, [workbook.add_format({"num_format": layout}) for layout, _ in COLUMNS.values()])
    return file.getvalue()


def read_cells(content):
    """Return what two readers find in a workbook's first sheet."""
    sheet = openpyxl.load_workbook(io.BytesIO(content), read_only=True).active
    cells = [[(cell.value, cell.data_type, cell.number_format) for cell in row] for row in sheet.iter_rows()]
    return cells, CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()


def test_every_kind_of_cell_is_what_xlsxwriter_writes():
    frame = pl.DataFrame({name: values for name, (_, values) in COLUMNS.items()})

    def cell_by_cell(sheet, formats):
        for number, (_, values) in enumerate(COLUMNS.values()):
            for row, value in enumerate(values, 1):
                local = value.astimezone(PARIS).replace(tzinfo=None) if isinstance(value, datetime) else value
                sheet.write(row, number, local, formats[number])

    by_columns = write_workbook(lambda sheet, formats: sheet.write_frame(frame, formats, PARIS))

    assert read_cells(by_columns) == read_cells(write_workbook(cell_by_cell))


def test_a_number_that_excel_cannot_hold_is_an_error_in_its_cell():
    frame = pl.DataFrame({"number": [inf, float("nan"), 2.0]})
    cells, _ = read_cells(write_workbook(lambda sheet, formats: sheet.write_frame(frame, formats[:1], None)))

    assert [row[0][:2] for row in cells[1:]] == [("#NUM!", "e"), ("#NUM!", "e"), (2, "n")]


def test_a_schedule_with_more_rows_than_excel_can_open_is_left_to_its_parquet_file():
    file = io.BytesIO()
    with Workbook(file, {"in_memory": True}) as workbook:
        _add_table_sheet(workbook, "schedule", pl.select(lot=pl.int_range(2**20)), None)
    _, rows = read_cells(file.getvalue())

    assert rows == [["This table has 1,048,576 rows. It is in schedule.parquet, beside this file."]]


@pytest.mark.parametrize(("rows", "last_row"), [(0, 1), (40, 40)])
def test_a_table_is_declared_as_xlsxwriter_declares_it(rows, last_row):
    frame = pl.DataFrame({"order_id": ["a"] * rows, "tonnes": [1.0] * rows})
    options = {"name": "Orders", "style": "Table Style Light 1"}
    columns = [{"header": heading} for heading in frame.columns]
    own, usual = (
        ZipFile(io.BytesIO(write_workbook(fill))).read("xl/tables/table1.xml")
        for fill in (
            lambda sheet, _: sheet.declare_table(frame, **options),
            lambda sheet, _: sheet.add_table(0, 0, last_row, 1, options | {"columns": columns}),
        )
    )

    assert own == usual
