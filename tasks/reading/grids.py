"""Turns a file, a sheet or a frame into rows of text."""

import csv
import io
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from enum import Enum
from pathlib import Path

import polars as pl

Rows = list[tuple[int, Sequence[str]]]


class Fault(Enum):
    """Why a cell's text is not what the user sees in it: a message, and advice."""

    ERROR = ("This cell holds an error.", "Repair its formula, or type the value.")
    NOT_COMPUTED = ("This formula has no stored result.", "Open the workbook in a spreadsheet and save it.")
    MERGED = ("This cell is merged into another.", "Unmerge it, and give each row its own value.")
    PERCENT = ("This cell is formatted as a percentage.", "Format it as a number: 66 % is written 66.")


@dataclass(frozen=True)
class Grid:
    rows: Rows  # each with its number in the file
    # Another separator than the comma suggests a locale in which 75.000 is seventy-five thousand.
    point_may_group: bool = False
    faults: Mapping[tuple[int, int], Fault] = field(default_factory=dict)  # by row number and column index


class Unreadable(Exception):
    def __init__(self, message: str, advice: str, row: int | None = None) -> None:
        super().__init__(message, advice, row)
        self.message, self.advice, self.row = message, advice, row


def from_text(path: Path, header_score: Callable[[Sequence[str]], int]) -> Grid:
    """The separator is the one that finds the most known column names in a line near the top."""
    text = _decode(path.read_bytes())
    top = text[:20_000].splitlines()[:30]
    separator = max(",;\t|", key=lambda mark: max((header_score(line.split(mark)) for line in top), default=0))
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True)
    rows: Rows = []
    line = 1
    try:
        for cells in reader:
            # The garbage collector skips tuples of text. With lists it takes most of the time of a long file.
            rows.append((line, tuple(cells)))
            line = reader.line_num + 1
    except csv.Error as error:
        advice = 'Close the quotation mark, and write one inside a value as "".'
        raise Unreadable(f"This line is not valid CSV ({error}).", advice, line) from None
    return Grid(rows, point_may_group=separator != ",")


def from_parquet(path: Path) -> Grid:
    try:
        return from_frame(pl.read_parquet(path, glob=False))
    except pl.exceptions.PolarsError as error:
        raise Unreadable(f"This is not a readable Parquet file ({error}).", "Export it again.") from None


def from_frame(frame: pl.DataFrame) -> Grid:
    """The first data row is row 1."""
    # A 32-bit 0.73 would otherwise be widened to 0.7300000190734863.
    rows = frame.with_columns(pl.col(pl.Float32).cast(pl.String).cast(pl.Float64)).iter_rows()
    return Grid([(0, frame.columns), *((number, _texts(row)) for number, row in enumerate(rows, start=1))])


def as_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))  # a spreadsheet's order 7 is not "7.0"
    if value == timedelta(days=1):
        return "24:00"
    return str(value)


def _texts(values: Iterable[object]) -> tuple[str, ...]:
    return tuple(map(as_text, values))


def _decode(data: bytes) -> str:
    encoding = "utf-16" if data.startswith((BOM_UTF16_LE, BOM_UTF16_BE)) else "utf-8-sig"
    advice = "Save it as UTF-8; in Excel that is 'CSV UTF-8'."
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        raise Unreadable("The file is not in UTF-8.", advice, data.count(b"\n", 0, error.start) + 1) from None
    if "\0" in text:
        raise Unreadable("The file is not text in UTF-8.", advice)
    return text
