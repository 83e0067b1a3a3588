"""Defines `Grid`, the cells of a table as text, and builds one from rows, a data frame or a Parquet file."""

import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from enum import Enum
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
from pyarrow.parquet import ParquetFile

from phosplan.tasks.garbage_collection import pause_collection
from phosplan.tasks.problems import UnreadableError
from phosplan.tasks.reading import read_limits

NumberedRow = tuple[int, Sequence[Any]]  # the row's number in the file, and its cells

_BATCH_ROWS = 20_000
_DAY_NANOSECONDS = 86_400 * 10**9
# White space, and the marks of direction and of byte order, which no editor shows.
_INVISIBLE = " \t\r\n\f\v\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\u061c\u202a\u202b\u202c\u2066\u2067\u2069\ufeff"


class CellFault(Enum):
    """A reason why a workbook cell's stored value is not what the user sees. Each value is (message, advice)."""

    ERROR = ("This cell holds an error.", "Repair its formula, or type the value.")
    NOT_COMPUTED = ("This formula has no stored result.", "Open the workbook in a spreadsheet and save it.")
    PLACEHOLDER = (
        "This formula was never calculated: the program that wrote the file stored a placeholder for its result.",
        "Open the workbook in a spreadsheet, recalculate it and save it, or export values in place of formulas.",
    )


@dataclass(frozen=True)
class MergedRange:
    """A block of merged workbook cells, whose value is in its first cell. Both ends of each range are included."""

    first_row: int
    last_row: int
    first_column: int  # an index, from 0
    last_column: int


@dataclass(frozen=True)
class Grid:
    """Every row of a file, sheet or query as text, including any titles and the header.

    `cells` has the columns `_row` (the row's number in the source), `_width` (how many cells the row has) and `text_N`
    for each column index N, with null for an empty cell. It may also have flags `native_N`, which are true where the
    source stored a value, such as a number, and not text. Such a value does not depend on a locale.
    """

    cells: pl.DataFrame
    # Whether numbers may be in a local format, with 75.000 for seventy-five thousand. That is so in workbooks, and in
    # text files whose separator is not a comma.
    localised: bool = False
    epoch: str | None = None  # "1900" or "1904": the year from which a workbook's serial dates count
    faults: Mapping[tuple[int, int], CellFault] = field(default_factory=dict)  # by row number and column index
    warning: tuple[str, str] | None = None  # a message and advice, if the encoding was guessed
    merged: Sequence[MergedRange] = ()
    bold_rows: frozenset[int] = frozenset()  # the numbers of the rows whose first filled cell is bold
    # Why each row that a workbook hides or strikes out looks deleted, such as "hidden by a filter", by row number.
    marked_rows: Mapping[int, str] = field(default_factory=dict)
    notes: Sequence[tuple[str, str]] = ()  # the message and advice of each warning about how the workbook was read


@pause_collection()
def cells_from_rows(rows: Iterable[NumberedRow], *, only_text: bool = False) -> pl.DataFrame:
    """Build the `cells` frame of a grid from numbered rows. With `only_text`, every value is already a string.

    The rows are converted in batches, since Python's objects take ten times the memory of a frame.
    """
    frames, height, width = [pl.DataFrame(schema={"_row": pl.Int64, "_width": pl.Int64})], 0, 0
    rows = iter(rows)
    while batch := list(islice(rows, _BATCH_ROWS)):
        widths = [len(cells) for _, cells in batch]
        height, width = height + len(batch), max(width, *widths)
        read_limits.check_shape(height - 1, width)
        columns = [pl.Series("_row", [number for number, _ in batch]), pl.Series("_width", widths)]
        for index, values in enumerate(zip_longest(*(cells for _, cells in batch))):
            columns.append(pl.Series(f"text_{index}", values if only_text else list(map(as_text, values)), pl.String))
            if not only_text:
                columns.append(pl.Series(f"native_{index}", [not isinstance(value, str) for value in values]))
        frames.append(pl.DataFrame(columns))
    return clean_text(pl.concat(frames, how="diagonal", rechunk=True))


def read_parquet_file(path: Path) -> Grid:
    """Read a Parquet file into a grid, after checking its size."""
    data = read_limits.read_bytes(path)
    try:
        lazy = pl.scan_parquet(io.BytesIO(data))
        read_limits.check_shape(lazy.select(pl.len()).collect().item(), len(lazy.collect_schema()))
        times = [name for name, kind in lazy.collect_schema().items() if kind == pl.Time]
        return grid_from_frame(lazy.collect().with_columns(_read_parquet_times(data, name) for name in times))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, pa.ArrowException) as error:
        raise UnreadableError(f"This is not a readable Parquet file ({error}).", "Export it again.") from None


def _read_parquet_times(data: bytes, name: str) -> pl.Series:
    """Read a Parquet file's column of times as text. Polars would read 24:00 as an empty cell."""
    column = ParquetFile(io.BytesIO(data)).read([name]).column(0)
    return _times_as_text(pl.Series(column.cast(pa.time64("ns")).cast(pa.int64()))).alias(name)


def _times_as_text(nanoseconds: pl.Series) -> pl.Series:
    """Convert times of day to text. They include 24:00, which Python would turn into 00:00."""
    text = nanoseconds.cast(pl.Time, strict=False).dt.to_string("%H:%M:%S%.f")
    return pl.select(pl.when(nanoseconds == _DAY_NANOSECONDS).then(pl.lit("24:00")).otherwise(text)).to_series()


def grid_from_frame(frame: pl.DataFrame, header: Sequence[str] = ()) -> Grid:
    """Convert a data frame to a grid. Row 0 is `header` or the frame's column names, and the data starts at 1."""
    read_limits.check_shape(*frame.shape)
    texts = [_column_as_text(column).alias(f"text_{index}") for index, column in enumerate(frame)]
    body = pl.DataFrame(texts).with_columns(
        _row=pl.int_range(1, pl.len() + 1),
        _width=pl.repeat(frame.width, pl.len(), dtype=pl.Int64),
        **{f"native_{index}": pl.repeat(kind.is_numeric(), pl.len()) for index, kind in enumerate(frame.dtypes)},
    )
    header_cells = cells_from_rows([(0, header or frame.columns)])
    return Grid(pl.concat([header_cells, clean_text(body)], how="diagonal", rechunk=True))


def as_text(value: object) -> str:
    """Return a cell's value as text. None is empty, and a whole number has no decimals."""
    if value is None:
        return ""
    if isinstance(value, float | Decimal) and abs(float(value)) < 1e15 and value == int(value):
        return str(int(value))  # a spreadsheet's order 7 is not "7.0"
    if isinstance(value, timedelta) and value == timedelta(days=1):
        return "24:00"
    return value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)


def _column_as_text(column: pl.Series) -> pl.Series:
    """Convert a frame's column to text, with zoned times in UTC."""
    kind = column.dtype
    if kind in (pl.Date, pl.Datetime):
        # Polars cannot format a database's infinite dates, so they are clipped to the years 1 and 9999.
        first, last = (pl.lit(day).cast(kind).to_physical() for day in (date(1, 1, 2), date(9999, 12, 31)))
        is_nanoseconds = isinstance(kind, pl.Datetime) and kind.time_unit == "ns"
        if not is_nanoseconds:
            column = pl.select(pl.lit(column).to_physical().clip(first, last).cast(kind)).to_series()
    if kind.is_float() or kind.is_decimal():
        return column.cast(pl.String).str.replace(r"\.0+$", "")
    if isinstance(kind, pl.Datetime):
        moments = column.dt.convert_time_zone("UTC") if kind.time_zone else column
        return moments.dt.to_string("%Y-%m-%d %H:%M:%S%.f" + ("+00:00" if kind.time_zone else ""))
    if kind == pl.Time:
        return _times_as_text(column.to_physical())
    if kind.is_integer() or kind in (pl.String, pl.Date, pl.Null):
        return column.cast(pl.String)
    return pl.Series(list(map(as_text, column)), dtype=pl.String)


def clean_text(cells: pl.DataFrame) -> pl.DataFrame:
    """Strip invisible characters around each cell, normalise its Unicode, and make empty cells null.

    An accent can be part of its letter or follow it, and both forms must name the same product. _x000D_ is how a
    workbook writes a carriage return, and many programs pass it on as it stands.
    """
    texts = pl.col(pl.String).str.replace_all("_x000D_", "", literal=True)
    return cells.with_columns(texts.str.strip_chars(_INVISIBLE).str.normalize("NFC").replace("", None))
