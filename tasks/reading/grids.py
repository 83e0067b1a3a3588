"""Turns a file, a sheet or a frame into rows of text."""

import csv
import io
import warnings
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, time
from pathlib import Path
from typing import Any

import openpyxl
import polars as pl

Rows = list[tuple[int, Sequence[str]]]


@dataclass(frozen=True)
class Grid:
    rows: Rows  # each with its number in the file
    # Another separator than the comma suggests a locale in which 75.000 is seventy-five thousand.
    point_may_group: bool = False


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
            rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        advice = 'Close the quotation mark, and write one inside a value as "".'
        raise Unreadable(f"This line is not valid CSV ({error}).", advice, line) from None
    return Grid(rows, point_may_group=separator != ",")


def from_workbook(path: Path) -> dict[str, Grid]:
    """A grid per sheet."""
    try:
        values, formulas = _sheets(path, computed=True), _sheets(path, computed=False)
    except OSError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise Unreadable(f"This is not a readable workbook ({error}).", "Save it again as .xlsx.") from None
    return {name: _sheet_grid(rows, formulas[name]) for name, rows in values.items()}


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
    if isinstance(value, datetime) and value.time() == time() and value.tzinfo is None:
        return value.date().isoformat()
    return str(value)


def _texts(values: Iterable[object]) -> list[str]:
    return [as_text(value) for value in values]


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


def _sheets(path: Path, *, computed: bool) -> dict[str, list[tuple[object, ...]]]:
    with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
        workbook = openpyxl.load_workbook(file, read_only=True, data_only=computed)
        sheets = {}
        for sheet in workbook.worksheets:
            sheet.reset_dimensions()  # some exporters declare too small a range
            sheets[sheet.title] = [tuple(_cell_value(cell) for cell in row) for row in sheet.iter_rows()]
        return sheets


def _cell_value(cell: Any) -> object:
    # A formula whose result is the empty text has been computed, unlike one with no result at all.
    return "" if cell.value is None and cell.data_type == "str" else cell.value


def _sheet_grid(values: list[tuple[object, ...]], formulas: list[tuple[object, ...]]) -> Grid:
    """A formula that was never computed shows as itself, so it is refused rather than read as empty."""
    rows = (zip(row, written, strict=True) for row, written in zip(values, formulas, strict=True))
    texts = (_texts(formula if value is None else value for value, formula in row) for row in rows)
    return Grid(list(enumerate(texts, start=1)))
