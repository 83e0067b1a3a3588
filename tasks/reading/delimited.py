"""Reads a text file: CSV with any usual separator, or an ERP's list report with its cells between vertical bars."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

from phosplan.tasks.problems import UnreadableError
from phosplan.tasks.reading import read_limits
from phosplan.tasks.reading.encodings import decode
from phosplan.tasks.reading.grids import Grid, NumberedRow, cells_from_rows

HEADER_SEARCH_ROWS = 100  # the header must be within this many rows of the top

_BARS = "|│"
_SEPARATORS = ",;\t" + _BARS
# What a database's own client prints under a result.
_ROW_COUNT = re.compile(r"\(\d+ rows?( affected)?\)")


class _QuotingError(UnreadableError):
    """The quotation marks in a file do not follow the rules of CSV."""

    pass


def read_text_file(path: Path, header_score: Callable[[Sequence[str]], int], encoding: str | None) -> Grid:
    """Read a delimited text file into a grid, detecting its separator and its header line.

    They are the separator and the line near the top that give the highest `header_score`, which counts the known column
    names. `encoding` is used only if the file is not in Unicode.
    """
    text, warning = decode(read_limits.read_bytes(path), encoding)
    read_limits.check_shape(max(text.count("\n"), text.count("\r")) - HEADER_SEARCH_ROWS, 1)
    lines = io.StringIO(text.removesuffix("\x1a"), newline="")
    top = [line[:20_000] for line in islice(lines, HEADER_SEARCH_ROWS)] or [""]
    header_index, separator = max(
        ((header_index, mark) for header_index in range(len(top)) for mark in _SEPARATORS),
        key=lambda place: header_score(_parse_first_record(top[place[0] :], place[1])),
    )
    header = top[header_index].strip()
    is_list_report = separator in _BARS and header.startswith(separator) and header.endswith(separator)

    def read(split: Callable[[Iterable[str], str, int], Iterator[NumberedRow]]) -> Grid:
        lines.seek(0)
        titles = (
            (n, (line.strip().strip(separator) if is_list_report else line).split(separator))
            for n, line in enumerate(top[:header_index], 1)
        )
        rows = chain(titles, split(islice(lines, header_index, None), separator, header_index + 1))
        return Grid(cells_from_rows(rows, only_text=True), localised=separator != ",", warning=warning)

    try:
        return read(_split_list_report if is_list_report else _split_csv)
    except _QuotingError:
        if separator != "\t" or '"' in header:
            raise
    # An ERP that separates by tabs quotes nothing, so a quotation mark is then part of its value.
    return read(partial(_split_csv, quoting=csv.QUOTE_NONE))


def _parse_first_record(lines: Sequence[str], separator: str) -> list[str]:
    """Return the cells of the first record in these lines. A quoted heading may continue on the next lines."""
    try:
        return next(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True), [])
    except csv.Error:
        return lines[0].split(separator)


def _split_csv(
    lines: Iterable[str], separator: str, first: int, quoting: Any = csv.QUOTE_MINIMAL
) -> Iterator[NumberedRow]:
    """Yield the records of CSV lines, each with its line number. The first line has the number `first`."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True, quoting=quoting)
    line, advice = first, 'Close the quotation mark, and write one inside a value as "".'
    try:
        for cells in reader:
            after = first + reader.line_num
            if after - line > 1 and any(_has_swallowed_rows(cell, separator, len(cells)) for cell in cells):
                raise _QuotingError("A quotation mark here makes one value of the lines that follow.", advice, line)
            if len(cells) != 1 or not _ROW_COUNT.fullmatch(cells[0]):
                yield line, tuple(cells)
            line = after
    except csv.Error as error:
        raise _QuotingError(f"This line is not valid CSV ({error}).", advice, line) from None


def _has_swallowed_rows(cell: str, separator: str, width: int) -> bool:
    """Return whether a multi-line cell has so many separators that it must be rows after an unclosed quote."""
    breaks = len(cell.splitlines()) - 1
    return breaks > 0 and cell.count(separator) >= breaks * max(width - 1, 1)


def _split_list_report(lines: Iterable[str], bar: str, first: int) -> Iterator[NumberedRow]:
    """Yield the rows of a list report, each with its line number. The first line has the number `first`.

    Nothing is quoted in such a report. A row that starts with asterisks is a total, and is skipped. So is a malformed
    line just before a repeated header, which is a page title. Any other malformed line is an error.
    """
    header: tuple[str, ...] = ()
    malformed_line = None
    for number, line in enumerate(map(str.strip, lines), start=first):
        cells = tuple(line[1:-1].split(bar))
        if bar not in line or not line.strip(f"{bar}-=+─┼: ") or re.match(r"\s*\*+(\s|$)", cells[0]):
            continue
        header = header or cells
        if cells == header:
            malformed_line = None
        if line[0] != bar or line[-1] != bar or len(cells) != len(header):
            malformed_line = malformed_line or number
            if len(cells) > 1:
                break
        elif malformed_line:
            break
        else:
            yield number, cells
    if malformed_line:
        message = f"This line does not have {len(header)} cells between bars, as the header has."
        raise UnreadableError(
            message, "Export the list again. It may be cut off, or a value may hold a bar.", malformed_line
        )
