"""Turns the sheets of a workbook into rows of text."""

import re
import warnings
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell import MergedCell

from phosplan.tasks.reading.grids import Fault, Grid, Rows, Unreadable, as_text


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
        texts = [as_text(cell.value) for cell in cells]
        for index, cell in enumerate(cells):
            source = written.cell(number, index + 1)
            if fault := _fault(cell, source):
                faults[number, index] = fault
                texts[index] = as_text(source.value) if fault is Fault.NOT_COMPUTED else texts[index]
        rows.append((number, texts))
    return Grid(rows, faults=faults)


def _fault(cell: Any, source: Any) -> Fault | None:
    if isinstance(cell, MergedCell):
        return Fault.MERGED
    if cell.data_type == "e":
        return Fault.ERROR
    # A formula whose result is the empty text has the type str.
    if cell.value is None and source.data_type == "f" and cell.data_type != "str":
        return Fault.NOT_COMPUTED
    # A % in quotation marks or after a backslash is only a label.
    if cell.value and cell.data_type == "n" and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return Fault.PERCENT
    return None
