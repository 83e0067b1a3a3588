"""Holds one column's cells while they are parsed, and the problems found in them."""

from dataclasses import dataclass, field
from typing import Literal

import polars as pl

from phosplan.models.core.tables import Column, ColumnKind
from phosplan.tasks.reading.raw import RawTable

# How database clients write a cell that has no value.
NULL_WORDS = ["NULL", "null", "Null", "\\N", "(null)", "(NULL)", "<null>", "<NULL>", "[NULL]", "[null]"]


@dataclass(frozen=True)
class CellProblem:
    """An error or warning about some cells of one column. `ingest` later adds the file and the row numbers."""

    positions: list[int]  # the cells' indexes in the column, from 0
    message: str
    advice: str
    severity: Literal["error", "warning"] = "error"


@dataclass
class ColumnCells:
    """The cells of one column on their way from text to typed values. Each parsing stage updates it in place."""

    table: str  # the declared table's name
    raw: RawTable
    column: Column
    text: pl.Series  # with the column's default where a cell is empty
    is_written: pl.Series  # false where a cell is empty
    is_key: bool  # whether the column is part of its table's key
    exact: bool  # whether the cells come from tables that were typed before, and so mean just what they say
    # For numbers and dates, a row for each cell. `first` and `second` are its values under the two choices of a
    # convention, such as decimal point and decimal comma. `value` is added once the choice is made.
    interpretations: pl.DataFrame = field(default_factory=pl.DataFrame)
    problems: list[CellProblem] = field(default_factory=list)

    @property
    def is_numeric(self) -> bool:
        """Whether the column holds numbers."""
        return self.column.kind in (ColumnKind.NUMBER, ColumnKind.INTEGER)

    @property
    def is_dated(self) -> bool:
        """Whether the column holds dates or instants."""
        return self.column.kind in (ColumnKind.DATE, ColumnKind.INSTANT)

    def refuse(self, where: pl.Series, message: str, advice: str) -> None:
        """Record an error for the cells that the mask `where` selects."""
        if where.any():
            self.problems.append(CellProblem(where.arg_true().to_list(), message, advice))

    def warn(self, where: pl.Series, message: str, advice: str) -> None:
        """Record a warning for only the first cell that the mask `where` selects."""
        if where.any():
            self.problems.append(CellProblem(where.arg_true()[:1].to_list(), message, advice, "warning"))

    def note(self, where: pl.Series, message: str, advice: str) -> None:
        """Record a warning for the first cell that the mask `where` selects, which also counts the others."""
        more = int(where.sum()) - 1
        self.warn(where, message, f"{advice} The column has {more:,} more like it." if more > 0 else advice)

    def where(self, condition: pl.Expr) -> pl.Series:
        """Evaluate a condition on `interpretations`, and return a mask of the cells. Null counts as false."""
        return self.interpretations.select(condition.fill_null(False)).to_series()
