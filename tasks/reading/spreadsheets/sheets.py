"""Defines `Sheet`, what a sheet stores in any file format, and `Workbook`, which opens the sheets of one file."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from phosplan.tasks.problems import UnreadableError
from phosplan.tasks.reading import read_limits
from phosplan.tasks.reading.grids import MergedRange

HIDDEN, FILTERED, COLLAPSED = "hidden", "hidden by a filter", "hidden in a collapsed group"

PASSWORD_PROBLEM = ("This workbook is protected by a password.", "Save a copy without the password.")

CELL_SCHEMA = pl.Schema(
    {
        "row": pl.Int32,  # from 1
        "column": pl.Int32,  # from 0
        "style": pl.Int32,  # an index into `Sheet.styles`
        "text": pl.String,
        "number": pl.Float64,  # a date or a time is its serial number
        "formula": pl.String,
        "is_error": pl.Boolean,
        "is_date": pl.Boolean,  # whether the file says that the number is a date or a time, whatever its format
    }
)
_BATCH_CELLS = 100_000


@dataclass(frozen=True)
class Style:
    """The parts of a cell's appearance that bear on its meaning."""

    number_format: str = "General"  # in Excel's notation
    bold: bool = False
    struck: bool = False


@dataclass(frozen=True)
class Sheet:
    """The cells of a sheet that hold a value or a formula, and how the sheet shows them."""

    # It has `CELL_SCHEMA`. A formula with neither text nor a number has no stored result.
    cells: pl.DataFrame
    styles: Sequence[Style] = ()
    hidden_rows: Mapping[int, str] = field(default_factory=dict)  # why each is hidden, by row number
    merged: Sequence[MergedRange] = ()
    epoch: str | None = "1900"
    # Whether the file shows that no spreadsheet has calculated it, so that a formula's 0 may be a placeholder.
    awaits_calculation: bool = False
    # Returns whether a formula in another sheet is known to have a result other than 0.
    has_results: Callable[[], bool] = lambda: False


@dataclass(frozen=True)
class Workbook:
    """The sheets of a file, each as a function that reads it, by title."""

    sheets: Mapping[str, Callable[[], Sheet]]
    hidden: frozenset[str] = frozenset()  # the titles of the hidden sheets


class CellCollector:
    """Gathers cells one at a time into a frame, in batches, since Python's objects take ten times the memory."""

    def __init__(self) -> None:
        self._frames = [pl.DataFrame(schema=CELL_SCHEMA)]
        self._batch: list[tuple[object, ...]] = []

    def add(
        self,
        row: int,
        column: int,
        style: int,
        *,
        text: str | None = None,
        number: float | None = None,
        formula: str | None = None,
        is_error: bool = False,
        is_date: bool = False,
    ) -> None:
        """Add a cell. The arguments are the columns of `CELL_SCHEMA`."""
        self._batch.append((row, column, style, text, number, formula, is_error, is_date))
        if len(self._batch) == _BATCH_CELLS:
            self._flush()
            read_limits.check_filled_cells((len(self._frames) - 1) * _BATCH_CELLS)

    def to_frame(self) -> pl.DataFrame:
        """Return all the cells."""
        self._flush()
        return pl.concat(self._frames)

    def _flush(self) -> None:
        if self._batch:
            self._frames.append(pl.DataFrame(list(zip(*self._batch, strict=True)), CELL_SCHEMA, orient="col"))
            self._batch = []


def cell_name(row: int, column: int) -> str:
    """Return a cell's name in a spreadsheet: C7 for the row 7 and the column index 2."""
    letters, rest = "", column + 1
    while rest:
        rest, letter = divmod(rest - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"


def column_index(letters: str) -> int:
    """Return the index of the column with these letters, which is 0 for A."""
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(letters.upper()[::-1])) - 1


def measure_extent(cells: pl.DataFrame) -> tuple[int, int]:
    """Return the number of rows and of columns from A1 to the furthest of these cells."""
    rows, columns = cells.select(pl.max("row"), pl.max("column") + 1).fill_null(0).row(0)
    return rows, columns


def check_extent(rows: int, columns: int, cells_before: int = 0) -> None:
    """Raise `UnreadableError` if a sheet that reaches this far is too large, even if most of it is empty.

    calamine spends memory on every cell up to the furthest. `cells_before` counts those of the sheets loaded with it.
    """
    read_limits.check_shape(rows - 1, 1)
    if cells_before + rows * columns > read_limits.MAX_CELLS:
        others = " with the sheets before it" if cells_before else ""
        raise UnreadableError(
            f"A sheet reaches to the cell {cell_name(rows, columns - 1)}, so{others} it has more than "
            f"{read_limits.MAX_CELLS:,} cells, which is the limit.",
            "Delete any stray value far from the table, and the rows and columns that the plan does not need.",
        )


def hidden_reason(*, is_filtered: bool, is_grouped: bool) -> str:
    """Return why a hidden row is hidden."""
    return FILTERED if is_filtered else COLLAPSED if is_grouped else HIDDEN
