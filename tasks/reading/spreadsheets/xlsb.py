"""Opens xlsb files, whose records are described in Microsoft's [MS-XLSB]."""

from collections.abc import Iterator
from enum import IntEnum
from functools import cached_property, partial
from struct import unpack_from

from phosplan.tasks.reading import read_limits
from phosplan.tasks.reading.grids import MergedRange
from phosplan.tasks.reading.spreadsheets.archives import Archive
from phosplan.tasks.reading.spreadsheets.binary_cells import UNKNOWN_FORMULA, error_text, read_number, read_short_number
from phosplan.tasks.reading.spreadsheets.number_formats import BUILT_IN_FORMATS
from phosplan.tasks.reading.spreadsheets.sheets import CellCollector, Sheet, Style, Workbook, hidden_reason
from phosplan.tasks.reading.spreadsheets.stored_values import StoredValues


class _Record(IntEnum):
    ROW = 0
    SHORT_NUMBER = 2
    ERROR = 3
    BOOLEAN = 4
    NUMBER = 5
    TEXT = 6
    SHARED_TEXT = 7
    TEXT_FORMULA = 8
    NUMBER_FORMULA = 9
    BOOLEAN_FORMULA = 10
    ERROR_FORMULA = 11
    LISTED_TEXT = 19
    FONT = 43
    FORMAT = 44
    STYLE = 47
    RICH_TEXT = 62
    PROPERTIES = 153
    SHEET = 156
    FILTER_COLUMN = 163
    MERGED = 176
    BEGIN_CELL_STYLES = 617


_SHORTENED_CELLS = range(13, 19)  # kinds of record that have no column


def open_xlsb(archive: Archive, main_part: str) -> Workbook:
    """Open the workbook whose list of sheets is in the part `main_part`."""
    records, parts = list(_read_records(archive.read(main_part))), archive.related_parts(main_part)
    is_1904 = any(kind == _Record.PROPERTIES and record[0] & 1 for kind, record in records)
    reader = _Reader(archive, main_part, "1904" if is_1904 else "1900")
    sheets, hidden = {}, set()
    for record in (record for kind, record in records if kind == _Record.SHEET):
        reference, end = _read_text(record, 8)
        title, (kind, part) = _read_text(record, end)[0], parts.get(reference, ("", ""))
        if kind == "worksheet":
            sheets[title] = partial(reader.read_sheet, title, part)
        if record[0]:
            hidden.add(title)
    return Workbook(sheets, frozenset(hidden))


class _Reader:
    """Reads the sheets of one workbook."""

    def __init__(self, archive: Archive, main_part: str, epoch: str) -> None:
        self._archive, self._main_part, self._epoch = archive, main_part, epoch
        self._values = StoredValues(archive.data)

    def read_sheet(self, title: str, part: str) -> Sheet:
        """Read the sheet with this title, whose records are in `part`."""
        cells, merged, hidden, row, text_size, is_filtered = CellCollector(), [], {}, 0, 0, False
        for kind, record in _read_records(self._archive.read(part)):
            if kind == _Record.ROW:
                row = unpack_from("<I", record)[0] + 1
                if record[11] & 0x10:
                    hidden[row] = bool(record[11] & 7)
            elif _Record.SHORT_NUMBER <= kind <= _Record.ERROR_FORMULA:
                _add_cell(cells, row, kind, record)
                text_size += self._text_sizes[unpack_from("<I", record, 8)[0]] if kind == _Record.SHARED_TEXT else 0
            elif kind == _Record.RICH_TEXT:
                column, flags = unpack_from("<II", record)
                cells.add(row, column, flags & 0xFFFFFF, text=_read_text(record, 9)[0])
            elif kind in _SHORTENED_CELLS:
                raise ValueError("it has cells in a shortened form that calamine would skip")
            elif kind == _Record.MERGED:
                top, bottom, left, right = unpack_from("<4I", record)
                merged.append(MergedRange(top + 1, bottom + 1, left, right))
            elif kind == _Record.FILTER_COLUMN:
                is_filtered = True
        read_limits.check_text_size(text_size)
        reasons = {row: hidden_reason(is_filtered=is_filtered, is_grouped=grouped) for row, grouped in hidden.items()}
        return self._values.fill(title, Sheet(cells.to_frame(), self._styles, reasons, merged, self._epoch))

    def _related_records(self, kind: str) -> Iterator[tuple[int, bytes]]:
        for part in self._archive.find_related(self._main_part, kind):
            yield from _read_records(self._archive.read(part))

    @cached_property
    def _text_sizes(self) -> list[int]:
        """Return the length of each text in the workbook's list of texts, which any number of cells may refer to."""
        return [len(each) // 2 for kind, each in self._related_records("sharedStrings") if kind == _Record.LISTED_TEXT]

    @cached_property
    def _styles(self) -> list[Style]:
        formats, fonts, styles = dict(BUILT_IN_FORMATS), dict[int, tuple[bool, bool]](), list[Style]()
        for kind, record in self._related_records("styles"):
            if kind == _Record.FORMAT:
                formats[unpack_from("<H", record)[0]] = _read_text(record, 2)[0]
            elif kind == _Record.FONT:
                flags, weight = unpack_from("<2xHH", record)
                fonts[len(fonts)] = weight >= 600, bool(flags & 8)
            elif kind == _Record.BEGIN_CELL_STYLES:
                styles.clear()  # Those before it are the named styles, which cells do not refer to.
            elif kind == _Record.STYLE:
                code, font = unpack_from("<2xHH", record)
                styles.append(Style(formats.get(code, "General"), *fonts.get(font, ())))
        return styles


def _read_records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield the kind and the content of each record in a part."""
    offset = 0
    while offset < len(data):
        kind, size = data[offset], data[offset + 1]
        if (kind | size) < 0x80:
            offset += 2
        else:
            kind, offset = _read_varying_integer(data, offset)
            size, offset = _read_varying_integer(data, offset)
        yield kind, data[offset : offset + size]
        offset += size


def _read_varying_integer(data: bytes, offset: int) -> tuple[int, int]:
    """Return an integer that has seven bits in each of up to four bytes, and the offset after it."""
    number = 0
    for place in range(4):
        number |= (data[offset + place] & 0x7F) << 7 * place
        if data[offset + place] < 0x80:
            break
    return number, offset + place + 1


def _read_text(record: bytes, offset: int) -> tuple[str, int]:
    """Return a text and the offset after it."""
    end = offset + 4 + 2 * max(unpack_from("<i", record, offset)[0], 0)
    return record[offset + 4 : end].decode("utf-16-le", "replace"), end


def _add_cell(cells: CellCollector, row: int, kind: int, record: bytes) -> None:
    column, flags = unpack_from("<II", record)
    style, formula = flags & 0xFFFFFF, UNKNOWN_FORMULA if kind >= _Record.TEXT_FORMULA else None
    if kind in (_Record.NUMBER, _Record.NUMBER_FORMULA):
        cells.add(row, column, style, formula=formula, number=read_number(record, 8))
    elif kind == _Record.SHORT_NUMBER:
        cells.add(row, column, style, number=read_short_number(record, 8))
    elif kind in (_Record.ERROR, _Record.ERROR_FORMULA):
        cells.add(row, column, style, formula=formula, text=error_text(record[8]), is_error=True)
    else:
        cells.add(row, column, style, formula=formula, text="")
