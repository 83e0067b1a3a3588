"""Opens xlsx and xlsm files, in the usual and in the strict form."""

import re
from functools import cached_property, partial
from xml.etree.ElementTree import Element

import polars as pl

from phosplan.tasks.reading import read_limits
from phosplan.tasks.reading.grids import MergedRange
from phosplan.tasks.reading.spreadsheets.archives import Archive, local_attributes
from phosplan.tasks.reading.spreadsheets.number_formats import BUILT_IN_FORMATS
from phosplan.tasks.reading.spreadsheets.sheets import (
    Sheet,
    Style,
    Workbook,
    column_index,
    hidden_reason,
)
from phosplan.tasks.reading.spreadsheets.stored_values import StoredValues
from phosplan.tasks.reading.spreadsheets.xlsx_cells import PREFIX, scan_cells

_TRUE = ("1", "true")
_RANGE = r"""[^>]*?\sref=["']\$?([A-Z]+)\$?(\d+):\$?([A-Z]+)\$?(\d+)["']"""
_RESULT = re.compile(rf"(</{PREFIX}f>|<{PREFIX}f\s[^>]*/>)\s*<{PREFIX}v>(?!0?<)".encode())  # other than 0
_MERGED = re.compile(f"mergeCell{_RANGE}".encode())
_ACTIVE_FILTER = re.compile(rf"autoFilter{_RANGE}[^>]*>\s*<{PREFIX}filterColumn".encode())


def open_xlsx(archive: Archive, main_part: str) -> Workbook:
    """Open the workbook whose list of sheets is in the part `main_part`."""
    reader, parts = _Reader(archive, main_part), archive.related_parts(main_part)
    listed = [local_attributes(each) for each in reader.root.iterfind("{*}sheets/{*}sheet")]
    return Workbook(
        {
            each["name"]: partial(reader.read_sheet, each["name"], parts[each["id"]][1])
            for each in listed
            if parts.get(each.get("id", ""), ("", ""))[0] == "worksheet"
        },
        frozenset(each["name"] for each in listed if each.get("state", "visible") != "visible"),
    )


class _Reader:
    """Reads the sheets of one workbook."""

    def __init__(self, archive: Archive, main_part: str) -> None:
        self._archive, self._main_part = archive, main_part
        self._values = StoredValues(archive.data)
        self.root = archive.read_xml(main_part)

    def read_sheet(self, title: str, part: str) -> Sheet:
        """Read the sheet with this title, whose XML is in `part`."""
        return self._values.fill(title, self._scan(part))

    def _scan(self, part: str) -> Sheet:
        """Return all that calamine does not tell of a sheet."""
        xml = self._archive.read(part)
        cells, hidden = scan_cells(xml)
        read_limits.check_text_size(int(self._string_lengths.gather(cells["string"], null_on_oob=True).sum()))
        end = xml[xml.rfind(b"sheetData") :]
        tables = map(self._archive.read, self._archive.find_related(part, "table"))
        filters = [each for source in (end, *tables) for each in _find_ranges(_ACTIVE_FILTER, source)]
        calculation = self._properties("calcPr")
        return Sheet(
            cells.drop("string"),
            self._styles,
            {
                row: hidden_reason(
                    is_filtered=any(each.first_row < row <= each.last_row for each in filters), is_grouped=is_grouped
                )
                for row, is_grouped in hidden.iter_rows()
            },
            _find_ranges(_MERGED, end),
            "1904" if self._properties("workbookPr").get("date1904") in _TRUE else "1900",
            awaits_calculation=calculation.get("fullCalcOnLoad") in _TRUE
            or any(calculation.get(name, "1") not in _TRUE for name in ("calcOnSave", "calcCompleted"))
            or bool(re.search(rb"""fullCalcOnLoad=["'](1|true)""", end)),
            has_results=self._has_results,
        )

    def _has_results(self) -> bool:
        sheets = self._archive.find_related(self._main_part, "worksheet")
        return any(_RESULT.search(self._archive.read(part)) for part in sheets)

    def _properties(self, name: str) -> dict[str, str]:
        return next((each.attrib for each in self.root.iterfind(f"{{*}}{name}")), {})

    @cached_property
    def _string_lengths(self) -> pl.Series:
        """Return the size of each text in the workbook's list of texts, which any number of cells may refer to."""
        parts = self._archive.find_related(self._main_part, "sharedStrings")
        xml = self._archive.read(parts[0]) if parts else b""
        ends = pl.Series([each.end() for each in re.finditer(rb"si\s*/?>(?<!<si>)", xml)], dtype=pl.Int64)
        return ends - ends.shift(fill_value=0)

    @cached_property
    def _styles(self) -> list[Style]:
        parts = self._archive.find_related(self._main_part, "styles")
        root = self._archive.read_xml(parts[0]) if parts else Element("absent")
        formats = BUILT_IN_FORMATS | {
            int(each.attrib["numFmtId"]): each.get("formatCode", "") for each in root.iterfind("{*}numFmts/{*}numFmt")
        }
        fonts = {
            at: (_is_set(font, "b"), _is_set(font, "strike"))
            for at, font in enumerate(root.iterfind("{*}fonts/{*}font"))
        }
        return [
            Style(formats.get(int(each.get("numFmtId", 0)), "General"), *fonts.get(int(each.get("fontId", 0)), ()))
            for each in root.iterfind("{*}cellXfs/{*}xf")
        ]


def _is_set(font: Element, name: str) -> bool:
    return any(each.get("val", "1") in _TRUE for each in font.iterfind(f"{{*}}{name}"))


def _find_ranges(pattern: re.Pattern[bytes], xml: bytes) -> list[MergedRange]:
    return [
        MergedRange(int(top), int(bottom), column_index(left.decode()), column_index(right.decode()))
        for left, top, right, bottom in pattern.findall(xml)
    ]
