"""Reads a text file: CSV with any usual separator, or an ERP's list report between bars."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

from phosplan.tasks.problems import Unreadable
from phosplan.tasks.reading import limits
from phosplan.tasks.reading.encodings import decode
from phosplan.tasks.reading.grids import Grid, Row, from_rows

TITLE_ROWS = 100

_BARS = "|│"
_SEPARATORS = ",;\t" + _BARS
# What a database's own client prints under a result.
_ROW_COUNT = re.compile(r"\(\d+ rows?( affected)?\)")


def from_text(path: Path, header_score: Callable[[Sequence[str]], int], encoding: str | None) -> Grid:
    """The header is the line near the top, and the separator the mark, that give the most known column names."""
    text, warning = decode(limits.read_bytes(path), encoding)
    limits.require_shape(max(text.count("\n"), text.count("\r")) - TITLE_ROWS, 1)
    lines = io.StringIO(text.removesuffix("\x1a"), newline="")
    top = list(islice(lines, TITLE_ROWS)) or [""]
    at, separator = max(
        ((at, mark) for at in range(len(top)) for mark in _SEPARATORS),
        key=lambda place: header_score(top[place[0]][:20_000].split(place[1])),
    )
    framed = separator in _BARS and top[at].strip().startswith(separator) and top[at].strip().endswith(separator)
    rows = (_between_bars if framed else _separated)(chain(top[at:], lines), separator, at + 1)
    return Grid(from_rows(rows, only_text=True), localised=separator != ",", warning=warning)


def _separated(lines: Iterable[str], separator: str, first: int) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    line = first
    try:
        for cells in reader:
            if len(cells) != 1 or not _ROW_COUNT.fullmatch(cells[0]):
                yield line, tuple(cells)
            line = first + reader.line_num
    except csv.Error as error:
        advice = 'Close the quotation mark, and write one inside a value as "".'
        raise Unreadable(f"This line is not valid CSV ({error}).", advice, line) from None


def _between_bars(lines: Iterable[str], bar: str, first: int) -> Iterator[Row]:
    """Nothing is quoted here. Lines with no bar are page titles, and a row that starts with stars is a total."""
    width = 0
    for number, line in enumerate(map(str.strip, lines), start=first):
        if bar not in line:
            continue
        cells = tuple(line[1:-1].split(bar))
        width = width or len(cells)
        if not line.strip(f"{bar}-=+─┼: ") or re.fullmatch(r"\s*\*+\s*", cells[0]):
            continue
        if line[0] != bar or line[-1] != bar or len(cells) != width:
            message = f"This line does not have {width} cells between bars, as the header has."
            raise Unreadable(message, "Export the list again. It may be cut off, or a value may hold a bar.", number)
        yield number, cells
