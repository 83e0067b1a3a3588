"""Opens OpenDocument spreadsheets.

Such a file writes equal cells and rows once, with a count. calamine expands those of every sheet as it opens the file,
so all the sheets are scanned and measured first.
"""

import re
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from phosplan.tasks.problems import UnreadableError
from phosplan.tasks.reading import read_limits
from phosplan.tasks.reading.grids import MergedRange
from phosplan.tasks.reading.spreadsheets.archives import Archive, local_attributes
from phosplan.tasks.reading.spreadsheets.ods_styles import OdsStyles
from phosplan.tasks.reading.spreadsheets.sheets import (
    PASSWORD_PROBLEM,
    CellCollector,
    Sheet,
    Workbook,
    check_extent,
    hidden_reason,
)
from phosplan.tasks.reading.spreadsheets.stored_values import StoredValues

_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text")
)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_SPREADSHEET_PROGRAMS = re.compile("office|calligra|gnumeric", re.IGNORECASE)
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_ERROR = re.compile(r"#[A-Z/0]+[!?]?|Err:\d+")


@dataclass
class _ScannedTable:
    """What has been found in one sheet so far."""

    title: str
    is_hidden: bool
    cells: CellCollector = field(default_factory=CellCollector)
    hidden_rows: dict[int, str] = field(default_factory=dict)
    merged: list[MergedRange] = field(default_factory=list)
    column_ends: list[int] = field(default_factory=list)  # the index after each run of equal columns
    column_styles: list[str] = field(default_factory=list)  # the style of each run's cells
    next_row: int = 1
    extent: tuple[int, int] = (0, 0)  # the rows and columns up to the furthest value

    def column_style(self, column: int) -> str:
        run = bisect_right(self.column_ends, column)
        return self.column_styles[run] if run < len(self.column_styles) else ""


def open_ods(archive: Archive) -> Workbook:
    """Open an OpenDocument spreadsheet."""
    if archive.read_xml("META-INF/manifest.xml").find(".//{*}encryption-data") is not None:
        raise UnreadableError(*PASSWORD_PROBLEM)
    scan, values = _Scan(archive), StoredValues(archive.data)
    is_calculated = _SPREADSHEET_PROGRAMS.search(archive.read_xml("meta.xml").findtext(".//{*}generator", ""))
    sheets = {
        each.title: Sheet(
            each.cells.to_frame(), scan.styles.styles, each.hidden_rows, each.merged, scan.epoch, not is_calculated
        )
        for each in scan.tables
    }
    return Workbook(
        {title: partial(values.fill, title, sheet) for title, sheet in sheets.items()},
        frozenset(each.title for each in scan.tables if each.is_hidden),
    )


_Handlers = dict[str, Callable[[Element], None]]  # by an element's tag


class _Scan:
    """One pass over a file's content, which fills `tables`, `styles` and `epoch`."""

    def __init__(self, archive: Archive) -> None:
        self.tables: list[_ScannedTable] = []
        self.styles, self.epoch = OdsStyles(), "1900"
        self._open_groups = self._cells_before = self._filled_cells = self._text_size = 0
        for definitions in archive.read_xml("styles.xml").iterfind(f"{_OFFICE}styles"):
            self.styles.add(definitions)
        starts: _Handlers = {
            f"{_TABLE}table": self._start_table,
            f"{_TABLE}table-row-group": partial(self._count_group, 1),
        }
        ends: _Handlers = {
            f"{_OFFICE}automatic-styles": self.styles.add,
            f"{_TABLE}null-date": self._set_epoch,
            f"{_TABLE}table-column": self._add_columns,
            f"{_TABLE}table-row": self._add_rows,
            f"{_TABLE}table-row-group": partial(self._count_group, -1),
        }
        for event, element in iterparse(archive.open("content.xml"), ("start", "end")):
            if handle := (starts if event == "start" else ends).get(element.tag):
                handle(element)

    def _start_table(self, element: Element) -> None:
        self._cells_before = sum(each.extent[0] * each.extent[1] for each in self.tables)
        is_hidden = self.styles.is_hidden(element.get(f"{_TABLE}style-name", ""))
        self.tables.append(_ScannedTable(element.get(f"{_TABLE}name", ""), is_hidden))

    def _count_group(self, change: int, _: Element) -> None:
        self._open_groups += change

    def _set_epoch(self, element: Element) -> None:
        self.epoch = "1904" if element.get(f"{_TABLE}date-value", "").startswith("1904") else "1900"

    def _add_columns(self, element: Element) -> None:
        table = self.tables[-1]
        table.column_ends.append(sum(table.column_ends[-1:]) + _count(element, "number-columns-repeated"))
        table.column_styles.append(element.get(f"{_TABLE}default-cell-style-name", ""))

    def _add_rows(self, element: Element) -> None:
        """Add a row as many times as it is repeated. That costs nothing if it is empty."""
        table = self.tables[-1]
        rows = range(table.next_row, table.next_row + _count(element, "number-rows-repeated"))
        table.next_row, visibility = rows.stop, element.get(f"{_TABLE}visibility", "visible")
        filled = list(self._find_filled_cells(element, rows))
        for columns, cell in filled:
            self._add_cells(rows, columns, cell, element.get(f"{_TABLE}default-cell-style-name"))
        if filled and visibility != "visible":
            reason = hidden_reason(is_filtered=visibility == "filter", is_grouped=self._open_groups > 0)
            table.hidden_rows |= dict.fromkeys(rows, reason)
        element.clear()

    def _find_filled_cells(self, row: Element, rows: range) -> Iterator[tuple[range, Element]]:
        """Yield each cell with a value or a formula and the columns that it fills, once it fits the limits."""
        table, columns = self.tables[-1], range(0)
        for cell in row:
            columns = range(columns.stop, columns.stop + _count(cell, "number-columns-repeated"))
            height, width = _count(cell, "number-rows-spanned"), _count(cell, "number-columns-spanned")
            if height * width > 1:
                table.merged.append(MergedRange(rows[0], rows[0] + height - 1, columns[0], columns[0] + width - 1))
            if _is_filled(cell):
                table.extent = rows[-1], max(table.extent[1], columns.stop)
                self._filled_cells += len(rows) * len(columns)
                self._text_size += len(rows) * len(columns) * _measure_text(cell)
                check_extent(*table.extent, self._cells_before)
                read_limits.check_filled_cells(self._filled_cells)
                read_limits.check_text_size(self._text_size)
                yield columns, cell

    def _add_cells(self, rows: range, columns: range, cell: Element, row_style: str | None) -> None:
        table, value_type, details = self.tables[-1], cell.get(f"{_OFFICE}value-type", ""), _describe_cell(cell)
        for column in columns:
            name = cell.get(f"{_TABLE}style-name") or row_style or table.column_style(column)
            style = self.styles.index(name, value_type)
            for row in rows:
                table.cells.add(row, column, style, **details)


def _count(element: Element, name: str) -> int:
    count = element.get(_TABLE + name)
    return 1 if count is None else max(int(count), 1)


def _is_filled(cell: Element) -> bool:
    return len(cell) > 0 or any(name.startswith(_OFFICE) or name == f"{_TABLE}formula" for name in cell.attrib)


def _measure_text(cell: Element) -> int:
    """Return the length of what a cell holds. A run of spaces is written as a count."""
    spaces = sum(int(local_attributes(each).get("c", 1)) for each in cell.iter(f"{_TEXT}s"))
    stated = len(cell.get(f"{_OFFICE}string-value", "")) + len(cell.get(f"{_TABLE}formula", ""))
    return spaces + stated + sum(map(len, cell.itertext()))


def _describe_cell(cell: Element) -> dict[str, Any]:
    """Return what calamine does not tell of a cell, as arguments for `CellCollector.add`."""
    value_type, formula = cell.get(f"{_OFFICE}value-type"), cell.get(f"{_TABLE}formula")
    details: dict[str, Any] = {"formula": formula and re.sub(r"^\w+:", "", formula)}
    if formula or value_type is None:
        shown = "\n".join("".join(each.itertext()) for each in cell.findall(f"{_TEXT}p"))
        if cell.get(_CALC_TYPE) == "error" or value_type == "error" or (formula and _ERROR.fullmatch(shown)):
            return details | {"text": shown or "#N/A", "is_error": True}
        if value_type is None and cell.find(f"{_TEXT}p") is not None:
            details["text"] = shown
        elif value_type == "string":
            details["text"] = ""
    if duration := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", "")):
        days, hours, minutes, seconds = (float(part or 0) for part in duration.groups()[1:])
        details["number"] = (-1 if duration[1] else 1) * (days + hours / 24 + minutes / 1440 + seconds / 86_400)
    return details
