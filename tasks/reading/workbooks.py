"""Turns the sheets of a workbook into grids."""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, datetime, time
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import openpyxl
from openpyxl.styles.numbers import is_datetime
from openpyxl.worksheet.cell_range import CellRange

from phosplan.tasks.problems import UnreadableError
from phosplan.tasks.reading import read_limits
from phosplan.tasks.reading.grids import CellFault, Grid, NumberedRow, cells_from_rows

CellFaults = dict[tuple[int, int], CellFault]  # by row number and column index

# What a format has in quotation marks, in brackets or after a backslash says nothing about the value.
_LITERALS = re.compile(r'"[^"]*"|\[[^]]*]|\\.')
# The date of serial number 1 in each epoch, which is how the time 24:00 is stored.
_FIRST_DAYS = (date(1900, 1, 1), date(1904, 1, 2))
_FORMULA = re.compile(rb"<(\w+:)?f[ />]")
_MERGED = re.compile(rb'mergeCell ref="([A-Z0-9:]+)"')


def read_workbook(path: Path) -> dict[str, Callable[[], Grid]]:
    """Open an Excel workbook. Return, by sheet title, a function that reads that sheet when it is first called."""
    workbook = _Workbook(read_limits.read_bytes(path))
    return {sheet.title: cache(partial(workbook.read_sheet, sheet.title)) for sheet in workbook.with_values.worksheets}


class _Workbook:
    """An Excel workbook whose sheets are read on demand.

    They are streamed, since a full load makes an object of every cell up to the furthest one that has a format.
    """

    def __init__(self, data: bytes) -> None:
        self._data = data
        with _translate_errors():
            unpacked = sum(part.file_size for part in ZipFile(io.BytesIO(data)).infolist())
            read_limits.check_size(unpacked, read_limits.MAX_UNPACKED_WORKBOOK_BYTES)
            self.with_values: Any = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)

    @cached_property
    def _with_formulas(self) -> Any:
        """Open the workbook a second time, with its formulas in place of their stored results."""
        return openpyxl.load_workbook(io.BytesIO(self._data), read_only=True)

    def read_sheet(self, title: str) -> Grid:
        """Read one sheet into a grid, noting the cells whose stored value is not what the user sees."""
        sheet, faults = self.with_values[title], CellFaults()
        with _translate_errors():
            # The streaming reader has no public way to the merged cells.
            with sheet._get_source() as source:
                xml = source.read()
            formulas = _find_formulas(self._with_formulas[title]) if _FORMULA.search(xml) else {}
            cells = cells_from_rows(_read_rows(sheet, formulas, faults))
            for merged in _MERGED.findall(xml):
                faults |= _merged_cell_faults(CellRange(merged.decode()), cells["_row"].last(), cells["_width"].max())
        return Grid(
            cells, localised=True, epoch="1904" if self.with_values.epoch.year == 1904 else "1900", faults=faults
        )


@contextmanager
def _translate_errors() -> Iterator[None]:
    """Silence openpyxl's warnings, and turn whatever it raises into `UnreadableError`."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except UnreadableError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise UnreadableError(f"This is not a readable workbook ({error}).", "Save it again as .xlsx.") from None


def _non_empty_rows(sheet: Any) -> Iterator[tuple[int, Any]]:
    """Return the number and the cells of each row that the sheet stores."""
    # Some programs state a size that is too small, and the rest of the sheet would be dropped.
    sheet.reset_dimensions()
    return ((number, cells) for number, cells in enumerate(sheet.iter_rows(), start=1) if cells)


def _find_formulas(sheet: Any) -> dict[tuple[int, int], object]:
    """Return a sheet's formulas, by row number and column index."""
    return {
        (number, index): cell.value
        for number, cells in _non_empty_rows(sheet)
        for index, cell in enumerate(cells)
        if cell.data_type == "f"
    }


def _read_rows(sheet: Any, formulas: dict[tuple[int, int], object], faults: CellFaults) -> Iterator[NumberedRow]:
    """Yield a sheet's rows that have values, and add their faulty cells to `faults`.

    Each row is padded to the widest before it, since a sheet does not store the empty cells that end a row.
    """
    width = 0
    for number, cells in _non_empty_rows(sheet):
        values = [_displayed_value(cell) for cell in cells]
        for index, cell in enumerate(cells):
            # A formula whose result is the empty text has the type str.
            if cell.value is None and (number, index) in formulas and cell.data_type != "str":
                faults[number, index], values[index] = CellFault.NOT_COMPUTED, formulas[number, index]
            elif fault := _find_fault(cell):
                faults[number, index] = fault
        while values and values[-1] is None:
            values.pop()
        if values:
            width = max(width, len(values))
            yield number, (*values, *[None] * (width - len(values)))


def _displayed_value(cell: Any) -> object:
    """Return a cell's value as its number format shows it.

    A spreadsheet stores a date as its midnight, 24:00 as its first day and 007 as 7. Only the format tells them apart.
    """
    value = cell.value
    if isinstance(value, datetime) and value.time() == time():
        shown = is_datetime(_strip_literals(cell.number_format).lower())
        if shown == "date":
            return value.date()
        if shown == "time" and value.date() in _FIRST_DAYS:
            return "24:00"
    if type(value) is int and not cell.number_format.strip("0"):
        return f"{value:0{len(cell.number_format)}}"
    return value


def _find_fault(cell: Any) -> CellFault | None:
    """Return the fault of a cell that holds an error or is formatted as a percentage, or else None."""
    if cell.data_type == "e":
        return CellFault.ERROR
    return (
        CellFault.PERCENT
        if cell.value and cell.data_type == "n" and "%" in _strip_literals(cell.number_format)
        else None
    )


def _merged_cell_faults(merged: CellRange, last_row: Any, width: Any) -> CellFaults:
    """Return a fault for each cell of a merged range but the first, as far as the sheet has data."""
    rows = range(merged.min_row, min(merged.max_row, last_row or 0) + 1)
    columns = range(merged.min_col - 1, min(merged.max_col, width or 0))
    return dict.fromkeys([(row, index) for row in rows for index in columns][1:], CellFault.MERGED)


@cache
def _strip_literals(number_format: str) -> str:
    """Return a number format without its quoted, bracketed and escaped parts."""
    return _LITERALS.sub("", number_format)
