"""Turns the sheets of a workbook into rows of text."""

import re
import warnings
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell import MergedCell
from openpyxl.styles.numbers import is_datetime

from phosplan.tasks.reading.grids import Fault, Grid, Rows, Unreadable, as_text

# What a format has in quotation marks, in brackets or after a backslash says nothing about the value.
_LITERALS = re.compile(r'"[^"]*"|\[[^]]*]|\\.')
_FIRST_DAYS = (date(1900, 1, 1), date(1904, 1, 2))


def read_workbook(path: Path) -> dict[str, Grid]:
    """A grid per sheet."""
    try:
        with warnings.catch_warnings(action="ignore"):
            computed, written = (openpyxl.load_workbook(path, data_only=results) for results in (True, False))
    except OSError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise Unreadable(f"This is not a readable workbook ({error}).", "Save it again as .xlsx.") from None
    return {sheet.title: _grid(sheet, written[sheet.title]) for sheet in computed.worksheets}


def _grid(computed: Any, written: Any) -> Grid:
    rows: Rows = []
    faults = {}
    for number, cells in enumerate(computed.iter_rows(), start=1):
        texts = [_text(cell) for cell in cells]
        for index, cell in enumerate(cells):
            source = written.cell(number, index + 1)
            if fault := _fault(cell, source):
                faults[number, index] = fault
                texts[index] = as_text(source.value) if fault is Fault.NOT_COMPUTED else texts[index]
        rows.append((number, texts))
    return Grid(rows, faults=faults)


def _text(cell: Any) -> str:
    """A spreadsheet stores a date as its midnight, and 24:00 as its first day. Only the format tells them apart."""
    value = cell.value
    if isinstance(value, datetime) and value.time() == time():
        shown = is_datetime(_LITERALS.sub("", cell.number_format).lower())
        if shown == "date":
            return value.date().isoformat()
        if shown == "time" and value.date() in _FIRST_DAYS:
            return "24:00"
    return as_text(value)


def _fault(cell: Any, source: Any) -> Fault | None:
    if isinstance(cell, MergedCell):
        return Fault.MERGED
    if cell.data_type == "e":
        return Fault.ERROR
    # A formula whose result is the empty text has the type str.
    if cell.value is None and source.data_type == "f" and cell.data_type != "str":
        return Fault.NOT_COMPUTED
    if cell.value and cell.data_type == "n" and "%" in _LITERALS.sub("", cell.number_format):
        return Fault.PERCENT
    return None
