"""Opens the xls files of Excel 5 to 2003, whose records are described in Microsoft's [MS-XLS].

calamine loads every sheet as it opens the file, so all the sheets are scanned and measured first.
"""

import io
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from functools import partial
from itertools import accumulate
from struct import unpack_from

from olefile import OleFileIO

from phosplan.tasks.problems import UnreadableError
from phosplan.tasks.reading import read_limits
from phosplan.tasks.reading.grids import MergedRange
from phosplan.tasks.reading.spreadsheets.binary_cells import UNKNOWN_FORMULA, error_text, read_number, read_short_number
from phosplan.tasks.reading.spreadsheets.number_formats import BUILT_IN_FORMATS
from phosplan.tasks.reading.spreadsheets.sheets import (
    PASSWORD_PROBLEM,
    CellCollector,
    Sheet,
    Style,
    Workbook,
    check_extent,
    hidden_reason,
    measure_extent,
)
from phosplan.tasks.reading.spreadsheets.stored_values import StoredValues


class _Record(IntEnum):
    FORMULA = 0x06
    END = 0x0A
    DATE_1904 = 0x22
    PASSWORD = 0x2F
    FONT = 0x31
    CONTINUE = 0x3C
    UNCALCULATED = 0x5E
    SHEET = 0x85
    FILTER_MODE = 0x9B
    SHORT_NUMBERS = 0xBD
    RICH_TEXT = 0xD6
    STYLE = 0xE0
    MERGED = 0xE5
    TEXT_LIST = 0xFC
    SHARED_TEXT = 0xFD
    CALCULATION_ID = 0x1C1
    NUMBER = 0x203
    TEXT = 0x204
    BOOLEAN_OR_ERROR = 0x205
    ROW = 0x208
    SHORT_NUMBER = 0x27E
    FORMAT = 0x41E
    BEGIN = 0x809


_CELL_RECORDS = {
    *(_Record.NUMBER, _Record.SHORT_NUMBER, _Record.SHORT_NUMBERS, _Record.FORMULA, _Record.BOOLEAN_OR_ERROR),
    *(_Record.TEXT, _Record.RICH_TEXT, _Record.SHARED_TEXT),
}
_EXCEL_97 = 0x600


@dataclass
class _Globals:
    """What the records before the first sheet say."""

    sheets: list[tuple[int, int, int]] = field(default_factory=list)  # each one's offset, visibility and kind
    styles: list[Style] = field(default_factory=list)
    epoch: str = "1900"
    is_calculated: bool = False
    text_list: list[bytes] = field(default_factory=list)  # the records of the texts that cells refer to


def open_xls(data: bytes) -> Workbook:
    """Open an xls file."""
    with OleFileIO(io.BytesIO(data)) as container:
        if container.exists("EncryptedPackage"):
            raise UnreadableError(*PASSWORD_PROBLEM)
        stream = container.openstream("Workbook" if container.exists("Workbook") else "Book").read()
    book, scanned, cells_before, text_uses = _read_globals(stream), [], 0, Counter[int]()
    for offset, _, _ in book.sheets:
        scanned.append(_scan_sheet(stream, offset, book, text_uses))
        rows, columns = measure_extent(scanned[-1].cells)
        check_extent(rows, columns, cells_before)
        cells_before += rows * columns
        read_limits.check_filled_cells(sum(sheet.cells.height for sheet in scanned))
    read_limits.check_text_size(sum(text_uses[at] * size for at, size in enumerate(_measure_texts(book.text_list))))
    values = StoredValues(data)
    listed = list(zip(values.titles, scanned, book.sheets, strict=True))
    return Workbook(
        {title: partial(values.fill, title, sheet) for title, sheet, (_, _, kind) in listed if kind == 0},
        frozenset(title for title, _, (_, visibility, _) in listed if visibility & 3),
    )


def _read_records(stream: bytes, offset: int) -> Iterator[tuple[int, bytes]]:
    """Yield the kind and content of the records of the part that begins here, but not those of a chart within it."""
    depth = 0
    while True:
        kind, size = unpack_from("<HH", stream, offset)
        offset += 4 + size
        depth += (kind == _Record.BEGIN) - (kind == _Record.END)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[offset - size : offset]


def _read_globals(stream: bytes) -> _Globals:
    book, formats, fonts, styles = _Globals(), dict(BUILT_IN_FORMATS), list[tuple[bool, bool]](), []
    (version,) = unpack_from("<H", stream, 4)
    continued = None
    for kind, record in _read_records(stream, 0):
        continued = continued if kind == _Record.CONTINUE else kind
        match continued if continued == _Record.TEXT_LIST else kind:
            case _Record.TEXT_LIST:
                book.text_list.append(record)
            case _Record.PASSWORD:
                raise UnreadableError(*PASSWORD_PROBLEM)
            case _Record.DATE_1904:
                book.epoch = "1904" if record[0] else "1900"
            case _Record.FONT:
                flags, weight = unpack_from("<2xH2xH", record)
                fonts.append((weight >= 600, bool(flags & 8)))
            case _Record.FORMAT:
                formats[unpack_from("<H", record)[0]] = _read_format_code(record, version)
            case _Record.STYLE:
                styles.append(unpack_from("<HH", record))
            case _Record.SHEET:
                book.sheets.append(unpack_from("<IBB", record))
            case _Record.CALCULATION_ID:
                book.is_calculated = True
    by_index = {at + (at >= 4): font for at, font in enumerate(fonts)}  # There is no font 4.
    book.styles = [Style(formats.get(code, "General"), *by_index.get(font, ())) for font, code in styles]
    # Excel has written the id of its calculation only since the version 2000.
    book.is_calculated |= version < _EXCEL_97
    return book


def _read_format_code(record: bytes, version: int) -> str:
    if version < _EXCEL_97:
        return record[3:].decode("cp1252", "replace")
    return record[5:].decode("utf-16-le" if record[4] & 1 else "latin-1", "replace") if record[5:] else ""


def _measure_texts(records: list[bytes]) -> Iterator[int]:
    """Yield the length of each text in the workbook's list. A text may go on in the next record."""
    data, ends, offset = b"".join(records), list(accumulate(map(len, records))), 8
    while offset + 3 <= len(data):
        length, flags = unpack_from("<HB", data, offset)
        has_runs, has_phonetics = bool(flags & 8), bool(flags & 4)
        runs_size = 4 * unpack_from("<H", data, offset + 3)[0] if has_runs else 0
        phonetics_size = unpack_from("<I", data, offset + 3 + 2 * has_runs)[0] if has_phonetics else 0
        offset, left = offset + 3 + 2 * has_runs + 4 * has_phonetics, length
        while (room := (ends[bisect_left(ends, offset)] - offset) >> (flags & 1)) < left:
            # The next record starts by saying again whether a character has one byte or two.
            end = ends[bisect_left(ends, offset)]
            left, flags, offset = left - room, data[end], end + 1
        offset += (left << (flags & 1)) + runs_size + phonetics_size
        yield length


def _scan_sheet(stream: bytes, offset: int, book: _Globals, text_uses: Counter[int]) -> Sheet:
    """Scan the sheet that begins at `offset`, and count in `text_uses` how often it refers to each listed text."""
    cells, merged, hidden, kinds = CellCollector(), list[MergedRange](), {}, set()
    for kind, record in _read_records(stream, offset):
        kinds.add(kind)
        if kind in _CELL_RECORDS:
            _add_cells(cells, kind, record)
            text_uses.update(unpack_from("<I", record, 6) if kind == _Record.SHARED_TEXT else ())
        elif kind == _Record.ROW and record[12] & 0x20:
            hidden[unpack_from("<H", record)[0] + 1] = bool(record[12] & 7)
        elif kind == _Record.MERGED:
            ranges = (unpack_from("<4H", record, at) for at in range(2, len(record), 8))
            merged += [MergedRange(top + 1, bottom + 1, left, right) for top, bottom, left, right in ranges]
    is_filtered = _Record.FILTER_MODE in kinds
    reasons = {row: hidden_reason(is_filtered=is_filtered, is_grouped=grouped) for row, grouped in hidden.items()}
    awaits_calculation = _Record.UNCALCULATED in kinds or not book.is_calculated
    return Sheet(cells.to_frame(), book.styles, reasons, merged, book.epoch, awaits_calculation)


def _add_cells(cells: CellCollector, kind: int, record: bytes) -> None:
    """Add the cell or cells of a record."""
    index, column, style = unpack_from("<3H", record)
    add = partial(cells.add, index + 1, column, style)
    if kind == _Record.NUMBER:
        add(number=read_number(record, 6))
    elif kind in (_Record.SHORT_NUMBER, _Record.SHORT_NUMBERS):
        for step, at in enumerate(range(4, len(record) - 5, 6)):
            cells.add(
                index + 1, column + step, *unpack_from("<H", record, at), number=read_short_number(record, at + 2)
            )
    elif kind == _Record.BOOLEAN_OR_ERROR and record[7]:
        add(text=error_text(record[6]), is_error=True)
    elif kind != _Record.FORMULA:
        add()
    elif record[12:14] != b"\xff\xff":  # These two bytes mark a result that is not a number.
        add(formula=UNKNOWN_FORMULA, number=read_number(record, 6))
    elif record[6] == 2:
        add(formula=UNKNOWN_FORMULA, text=error_text(record[8]), is_error=True)
    else:
        add(formula=UNKNOWN_FORMULA, text="")
