"""Opens files in the format XML Spreadsheet 2003, which many ERPs export under the name xls."""

import io
import re
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from xml.etree.ElementTree import Element, iterparse

from phosplan.tasks.reading.grids import MergedRange
from phosplan.tasks.reading.spreadsheets.archives import local_attributes, local_name
from phosplan.tasks.reading.spreadsheets.number_formats import EPOCH_STARTS, NAMED_FORMATS
from phosplan.tasks.reading.spreadsheets.sheets import CellCollector, Sheet, Style, Workbook, hidden_reason
from phosplan.tasks.reading.spreadsheets.stored_values import serial_number

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_MAX_COLUMNS = 16_384


@dataclass
class _ScannedSheet:
    """What has been found in one sheet so far."""

    cells: CellCollector = field(default_factory=CellCollector)
    hidden_rows: list[int] = field(default_factory=list)
    merged: list[MergedRange] = field(default_factory=list)
    column_styles: dict[int, str | None] = field(default_factory=dict)
    last_row: int = 0


def open_xml_2003(text: str) -> Workbook:
    """Open a workbook from its XML."""
    reader = _Reader()
    handlers = {
        "Style": reader.add_style,
        "ExcelWorkbook": reader.set_options,
        "Column": reader.add_columns,
        "Row": reader.add_row,
        "Worksheet": reader.end_sheet,
    }
    for _, element in iterparse(io.StringIO(text.lstrip())):
        if handle := handlers.get(local_name(element)):
            handle(element)
            element.clear()
    return Workbook({title: partial(reader.sheets.__getitem__, title) for title in reader.sheets}, reader.hidden)


class _Reader:
    """Builds `sheets` from a file's elements, in the order in which they end."""

    def __init__(self) -> None:
        self.sheets: dict[str, Sheet] = {}
        self.hidden = frozenset[str]()
        self._styles, self._style_indexes = [Style()], dict[str | None, int]()
        self._epoch, self._is_calculated, self._sheet = "1900", False, _ScannedSheet()

    def add_style(self, element: Element) -> None:
        attributes = local_attributes(element)
        parent = self._styles[self._style_indexes.get(attributes.get("Parent"), 0)]
        given = {local_name(child): local_attributes(child) for child in element}
        code, font = given.get("NumberFormat", {}).get("Format", parent.number_format), given.get("Font")
        style = replace(parent, number_format=NAMED_FORMATS.get(code, code))
        if font is not None:
            style = replace(style, bold=font.get("Bold") == "1", struck=font.get("StrikeThrough") == "1")
        self._style_indexes[attributes.get("ID", "")] = len(self._styles)
        self._styles.append(style)

    def set_options(self, element: Element) -> None:
        self._epoch = "1900" if element.find("{*}Date1904") is None else "1904"
        self._is_calculated = element.find("{*}Uncalced") is None

    def add_columns(self, element: Element) -> None:
        attributes, styles = local_attributes(element), self._sheet.column_styles
        first = int(attributes.get("Index", next(reversed(styles), -1) + 2)) - 1
        end = min(first + int(attributes.get("Span", 0)) + 1, _MAX_COLUMNS)
        styles |= dict.fromkeys(range(first, end), attributes.get("StyleID"))

    def add_row(self, element: Element) -> None:
        attributes, sheet, column = local_attributes(element), self._sheet, -1
        row = int(attributes.get("Index", sheet.last_row + 1))
        sheet.last_row = row + int(attributes.get("Span", 0))
        if attributes.get("Hidden") == "1":
            sheet.hidden_rows.append(row)
        for cell in element.findall("{*}Cell"):
            given = local_attributes(cell)
            column = int(given.get("Index", column + 2)) - 1
            style = given.get("StyleID") or attributes.get("StyleID") or sheet.column_styles.get(column)
            self._add_cell(row, column, self._style_indexes.get(style, 0), given.get("Formula"), cell.find("{*}Data"))
            down, across = int(given.get("MergeDown", 0)), int(given.get("MergeAcross", 0))
            if down or across:
                sheet.merged.append(MergedRange(row, row + down, column, column + across))
            column += across

    def _add_cell(self, row: int, column: int, style: int, formula: str | None, data: Element | None) -> None:
        add = partial(self._sheet.cells.add, row, column, style, formula=formula)
        kind, text = (
            ("", "") if data is None else (local_attributes(data).get("Type"), "".join(data.itertext()).strip())
        )
        if kind == "Number" and _NUMBER.fullmatch(text) and not (text.isdigit() and len(text) > 15):
            add(number=float(text))
        elif kind == "DateTime" and (serial := self._read_serial(text)) is not None:
            add(number=serial, is_date=True)
        elif text or kind == "String":
            add(text=text, is_error=kind == "Error")
        elif formula:
            add()

    def _read_serial(self, text: str) -> float | None:
        """Return the serial number of an ISO date and time, or None if it is not one."""
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            return None
        if moment.tzinfo:
            return None
        if moment.date().isoformat() == "1899-12-31":  # This is how a time of day is written.
            moment = datetime.combine(EPOCH_STARTS[self._epoch], moment.time())
        return serial_number(moment, self._epoch)

    def end_sheet(self, element: Element) -> None:
        title, sheet = local_attributes(element).get("Name", ""), self._sheet
        reason = hidden_reason(is_filtered=element.find(".//{*}AutoFilterColumn") is not None, is_grouped=False)
        hidden_rows = dict.fromkeys(sheet.hidden_rows, reason)
        self.sheets[title] = Sheet(
            sheet.cells.to_frame(), self._styles, hidden_rows, sheet.merged, self._epoch, not self._is_calculated
        )
        if "Hidden" in element.findtext("{*}WorksheetOptions/{*}Visible", ""):
            self.hidden |= {title}
        self._sheet = _ScannedSheet()
