"""Opens xlsx and xlsm files, in the usual and in the strict form.

A sheet's XML is scanned with Polars' regular expressions, since an XML parser in Python takes ten times as long.
"""

import html
import re
from collections.abc import Iterator
from functools import cached_property, partial
from xml.etree.ElementTree import Element

import polars as pl

from phosplan.tasks.reading import read_limits
from phosplan.tasks.reading.grids import MergedRange
from phosplan.tasks.reading.spreadsheets.archives import Archive, local_attributes
from phosplan.tasks.reading.spreadsheets.number_formats import BUILT_IN_FORMATS
from phosplan.tasks.reading.spreadsheets.sheets import (
    CELL_SCHEMA,
    Sheet,
    Style,
    Workbook,
    column_index,
    hidden_reason,
)
from phosplan.tasks.reading.spreadsheets.stored_values import StoredValues

_CHUNK_BYTES = 4_000_000
_TRUE = ("1", "true")
_PREFIX = r"(?:[A-Za-z0-9_.-]+:)?"
_ROW_START = re.compile(rf"<{_PREFIX}row[\s>]".encode())
_ROW_OR_CELL = rf"(?s)<{_PREFIX}(?:row(?:\s[^>]*)?>|c(?:\s[^>]*)?/>|c(?:\s[^>]*)?>.*?</{_PREFIX}c\s*>)"
_RANGE = r"""[^>]*?\sref=["']\$?([A-Z]+)\$?(\d+):\$?([A-Z]+)\$?(\d+)["']"""
_MERGED = re.compile(f"mergeCell{_RANGE}".encode())
_ACTIVE_FILTER = re.compile(rf"autoFilter{_RANGE}[^>]*>\s*<{_PREFIX}filterColumn".encode())
_TAG = pl.col("tag")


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
        cells, hidden = _scan_rows(xml)
        read_limits.check_text_size(self._string_lengths.gather(cells["string"], null_on_oob=True).sum())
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
        )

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


def _split_at_rows(xml: bytes) -> Iterator[str]:
    """Yield the XML in pieces of whole rows, so that the scan needs little memory."""
    start = 0
    while start < len(xml):
        next_row = _ROW_START.search(xml, start + _CHUNK_BYTES)
        end = next_row.start() if next_row else len(xml)
        yield xml[start:end].decode(errors="replace")
        start = end


def _scan_rows(xml: bytes) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the cells that have a value or a formula, and the hidden rows with whether each is in a group."""
    cells, hidden, last_row = [], [], 0
    for chunk in _split_at_rows(xml):
        tags = _locate(pl.Series("tag", [chunk]).str.extract_all(_ROW_OR_CELL).explode().drop_nulls(), last_row)
        last_row = tags["row"][-1] if tags.height else last_row
        is_hidden = _TAG.str.contains(r"""\s(hidden=["'](1|true)|ht=["']0(\.0*)?["'])""")
        is_grouped = _TAG.str.contains(r"""\soutlineLevel=["'][1-9]""")
        hidden.append(tags.filter("is_row").filter(is_hidden).select("row", is_grouped))
        cells.append(_describe_cells(tags.filter(~pl.col("is_row"), _TAG.str.contains(rf"<{_PREFIX}(v|f|is)[\s>/]"))))
    return pl.concat(cells), pl.concat(hidden)


def _attribute(name: str, pattern: str) -> pl.Expr:
    return _TAG.str.extract(rf"""^[^>]*?\s{name}\s*=\s*["']({pattern})""")


def _locate(tags: pl.Series, last_row: int) -> pl.DataFrame:
    """Give each tag its row and column. One that does not state its place follows the one before it."""
    is_row, place = pl.col("is_row"), pl.col("place")
    frame = tags.to_frame().with_columns(
        is_row=_TAG.str.contains(rf"^<{_PREFIX}row"), place=_attribute("r", "[A-Za-z]*[0-9]+").str.to_uppercase()
    )
    frame = frame.with_columns(
        row=place.str.strip_chars_start("ABCDEFGHIJKLMNOPQRSTUVWXYZ").cast(pl.Int32),
        letters=place.str.strip_chars_end("0123456789"),
    )
    indexes = {letters: column_index(letters) for letters in frame["letters"].drop_nulls().unique()}
    stated = pl.col("letters").replace_strict(indexes, default=None, return_dtype=pl.Int32)
    rows, count = is_row.cum_sum().cast(pl.Int32), pl.int_range(pl.len(), dtype=pl.Int32)
    return frame.select(
        "tag",
        "is_row",
        row=(pl.col("row") - rows).forward_fill().fill_null(last_row) + rows,
        column=(pl.when(is_row).then(-1).otherwise(stated) - count).forward_fill() + count,
    )


def _describe_cells(tags: pl.DataFrame) -> pl.DataFrame:
    """Return the frame of a sheet's cells, with `string` for the index of each cell's text in the workbook's list.

    It has the values that calamine loses: errors, empty results, negative dates, and whole numbers too long for a
    float.
    """

    def has_type(name: str) -> pl.Expr:
        return _TAG.str.contains(rf"""^[^>]*\st\s*=\s*["']{name}["']""")

    def value_if(condition: pl.Expr) -> pl.Expr:
        return pl.when(condition).then(_TAG).str.extract(r"v(?:\s[^>]*)?>([^<]*)</")

    has_formula = _TAG.str.contains(rf"<{_PREFIX}f[\s>/]")
    formula = pl.when(has_formula).then(_TAG).str.extract(rf"<{_PREFIX}f(?:\s[^>]*)?>([^<]*)</").fill_null("")
    is_number = ~has_type("[^n][a-zA-Z]*")
    is_long_number = _TAG.str.contains(r"v>[0-9]{16,}</")
    cells = tags.select(
        "row",
        "column",
        style=pl.when(_TAG.str.contains(r"\ss\s*=")).then(_attribute("s", "[0-9]+")).cast(pl.Int32).fill_null(0),
        text=value_if(has_type("e") | is_long_number).fill_null(
            pl.when(has_type("(str|s|inlineStr)")).then(pl.lit(""))
        ),
        number=value_if(_TAG.str.contains("v>-", literal=True) & is_number).cast(pl.Float64, strict=False),
        formula=pl.when(has_formula).then("=" + formula),
        is_error=has_type("e"),
        is_date=False,
        string=value_if(has_type("s")).cast(pl.UInt32, strict=False),
    )
    escaped = cells["formula"].filter(cells["formula"].str.contains("&", literal=True)).unique()
    return cells.cast(CELL_SCHEMA).with_columns(pl.col("formula").replace(escaped, [*map(html.unescape, escaped)]))
