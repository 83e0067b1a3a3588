"""Reads a text file: CSV with any usual separator, or an ERP's list report between bars."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

from phosplan.tasks.problems import UnreadableError
from phosplan.tasks.reading import limits
from phosplan.tasks.reading.encodings import decode
from phosplan.tasks.reading.grids import Grid, Row, from_rows

TITLE_ROWS = 100

_BARS = "|│"
_SEPARATORS = ",;\t" + _BARS
# What a database's own client prints under a result.
_ROW_COUNT = re.compile(r"\(\d+ rows?( affected)?\)")


class _Misquoted(UnreadableError):
    pass


def from_text(path: Path, header_score: Callable[[Sequence[str]], int], encoding: str | None) -> Grid:
    """The header is the line near the top, and the separator the mark, that give the most known column names."""
    text, warning = decode(limits.read_bytes(path), encoding)
    limits.require_shape(max(text.count("\n"), text.count("\r")) - TITLE_ROWS, 1)
    lines = io.StringIO(text.removesuffix("\x1a"), newline="")
    top = [line[:20_000] for line in islice(lines, TITLE_ROWS)] or [""]
    at, separator = max(
        ((at, mark) for at in range(len(top)) for mark in _SEPARATORS),
        key=lambda place: header_score(_record(top[place[0] :], place[1])),
    )
    header = top[at].strip()
    framed = separator in _BARS and header.startswith(separator) and header.endswith(separator)

    def read(split: Callable[[Iterable[str], str, int], Iterator[Row]]) -> Grid:
        lines.seek(0)
        titles = (
            (n, (line.strip().strip(separator) if framed else line).split(separator))
            for n, line in enumerate(top[:at], 1)
        )
        rows = chain(titles, split(islice(lines, at, None), separator, at + 1))
        return Grid(from_rows(rows, only_text=True), localised=separator != ",", warning=warning)

    try:
        return read(_between_bars if framed else _separated)
    except _Misquoted:
        if separator != "\t" or '"' in header:
            raise
    # An ERP that separates by tabs quotes nothing, so a quotation mark is then part of its value.
    return read(partial(_separated, quoting=csv.QUOTE_NONE))


def _record(lines: Sequence[str], separator: str) -> list[str]:
    """A heading may be wrapped onto the next lines."""
    try:
        return next(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True), [])
    except csv.Error:
        return lines[0].split(separator)


def _separated(lines: Iterable[str], separator: str, first: int, quoting: Any = csv.QUOTE_MINIMAL) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True, quoting=quoting)
    line, advice = first, 'Close the quotation mark, and write one inside a value as "".'
    try:
        for cells in reader:
            after = first + reader.line_num
            if after - line > 1 and any(_holds_rows(cell, separator, len(cells)) for cell in cells):
                raise _Misquoted("A quotation mark here makes one value of the lines that follow.", advice, line)
            if len(cells) != 1 or not _ROW_COUNT.fullmatch(cells[0]):
                yield line, tuple(cells)
            line = after
    except csv.Error as error:
        raise _Misquoted(f"This line is not valid CSV ({error}).", advice, line) from None


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    breaks = len(cell.splitlines()) - 1
    return breaks > 0 and cell.count(separator) >= breaks * max(width - 1, 1)


def _between_bars(lines: Iterable[str], bar: str, first: int) -> Iterator[Row]:
    """Nothing is quoted here. A row that starts with stars is a total, and what comes before a header is a title."""
    header: tuple[str, ...] = ()
    odd = None
    for number, line in enumerate(map(str.strip, lines), start=first):
        cells = tuple(line[1:-1].split(bar))
        if bar not in line or not line.strip(f"{bar}-=+─┼: ") or re.match(r"\s*\*+(\s|$)", cells[0]):
            continue
        header = header or cells
        if cells == header:
            odd = None
        if line[0] != bar or line[-1] != bar or len(cells) != len(header):
            odd = odd or number
            if len(cells) > 1:
                break
        elif odd:
            break
        else:
            yield number, cells
    if odd:
        message = f"This line does not have {len(header)} cells between bars, as the header has."
        raise UnreadableError(message, "Export the list again. It may be cut off, or a value may hold a bar.", odd)
