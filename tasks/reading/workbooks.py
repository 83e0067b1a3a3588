"""Tells a workbook's file format from its content, and turns its sheets into grids."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

from phosplan.tasks.problems import UnreadableError
from phosplan.tasks.reading import read_limits
from phosplan.tasks.reading.encodings import decode_markup
from phosplan.tasks.reading.grids import Grid
from phosplan.tasks.reading.spreadsheets.archives import Archive
from phosplan.tasks.reading.spreadsheets.ods import open_ods
from phosplan.tasks.reading.spreadsheets.sheet_grids import grid_from_sheet
from phosplan.tasks.reading.spreadsheets.sheets import Sheet, Workbook
from phosplan.tasks.reading.spreadsheets.web_pages import open_html, open_mhtml
from phosplan.tasks.reading.spreadsheets.xls import open_xls
from phosplan.tasks.reading.spreadsheets.xlsb import open_xlsb
from phosplan.tasks.reading.spreadsheets.xlsx import open_xlsx
from phosplan.tasks.reading.spreadsheets.xml_2003 import open_xml_2003

_HEAD_BYTES = 8192
_SAVE_AGAIN = "Save it again as .xlsx."
_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_BEFORE_EXCEL_5 = (b"\x09\x00\x04\x00", b"\x09\x02\x06\x00", b"\x09\x04\x06\x00")
_MARKUP = re.compile(rb"\s*<(\?xml|!doctype|!--|(\w+:)?workbook|html|head|meta|style|body|div|table|h\d|p>)", re.I)
_MHTML = re.compile(rb"\s*(?=[\w-]+:)(.*\n){0,30}?content-type:\s*(multipart/related|text/html)", re.I)


@dataclass(frozen=True)
class WorkbookGrids:
    """The sheets of a workbook by title, each as a function that reads its grid when it is first called."""

    sheets: Mapping[str, Callable[[], Grid]]
    hidden: frozenset[str]  # the titles of the hidden sheets
    guesses_encoding: bool


def is_workbook(path: Path) -> bool:
    """Return whether a file starts as a workbook of any format does, and so is not delimited text."""
    try:
        read_limits.check_regular_file(path)
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except (UnreadableError, OSError):  # Whatever reads the file reports that.
        return False
    return head.startswith((_ZIP, _COMPOUND_FILE, *_BEFORE_EXCEL_5)) or _is_markup(head) or bool(_MHTML.match(head))


def read_workbook(path: Path, encoding: str | None = None) -> WorkbookGrids:
    """Open a workbook of any format. `encoding` is for an HTML or XML file that is not in Unicode and names none."""
    data = read_limits.read_bytes(path)
    with _translate_errors():
        workbook, warning = _open(data, encoding)
    grids = {title: cache(partial(_read_grid, read, warning)) for title, read in workbook.sheets.items()}
    return WorkbookGrids(grids, workbook.hidden, warning is not None)


def _is_markup(head: bytes) -> bool:
    """Return whether the start of a file is HTML or XML, in any encoding."""
    return bool(_MARKUP.match(head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")))


def _open(data: bytes, encoding: str | None) -> tuple[Workbook, tuple[str, str] | None]:
    """Open a workbook. Return it with a warning (message, advice) if its encoding was guessed."""
    if data.startswith(_ZIP):
        return _open_archive(Archive(data)), None
    read_limits.check_size(len(data), read_limits.MAX_UNPACKED_WORKBOOK_BYTES)
    if data.startswith(_COMPOUND_FILE):
        return open_xls(data), None
    if data.startswith(_BEFORE_EXCEL_5):
        raise UnreadableError("This workbook has a format from before Excel 5, which is not read.", _SAVE_AGAIN)
    if _MHTML.match(data[:_HEAD_BYTES]):
        return open_mhtml(data), None
    if not _is_markup(data[:_HEAD_BYTES]):
        advice = "If it is text, it holds one table: name it after that table, and give its folder as the case."
        raise UnreadableError("This is not a readable workbook.", f"{_SAVE_AGAIN} {advice}")
    text, warning = decode_markup(data, fallback=encoding)
    if re.search(r"<(\w+:)?Workbook\s", text[:_HEAD_BYTES]):
        return open_xml_2003(text), warning
    if re.search(r"<(table|frameset)[\s>]", text, re.IGNORECASE):
        return open_html(text), warning
    raise UnreadableError("This HTML or XML file holds no table or workbook.", "Export the table as CSV or .xlsx.")


def _open_archive(archive: Archive) -> Workbook:
    if "content.xml" in archive:
        return open_ods(archive)
    for part in (*archive.find_related("", "officeDocument"), "xl/workbook.xml", "xl/workbook.bin"):
        if part in archive:
            return open_xlsb(archive, part) if part.endswith(".bin") else open_xlsx(archive, part)
    raise UnreadableError("This is a zip archive, but not a workbook.", "Unpack it, or save the table as .xlsx.")


def _read_grid(read: Callable[[], Sheet], warning: tuple[str, str] | None) -> Grid:
    with _translate_errors():
        return replace(grid_from_sheet(read()), warning=warning)


@contextmanager
def _translate_errors() -> Iterator[None]:
    """Turn whatever a damaged file makes a reader raise into `UnreadableError`."""
    try:
        yield
    except BaseException as error:
        is_panic = type(error).__name__ == "PanicException"  # calamine's, which is no Exception and cannot be imported
        if isinstance(error, UnreadableError) or not (isinstance(error, Exception) or is_panic):
            raise
        raise UnreadableError(f"This is not a readable workbook ({error}).", _SAVE_AGAIN) from None
