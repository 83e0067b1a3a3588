"""Holds one column's cells while they are parsed, and the problems found in them."""

from dataclasses import dataclass, field
from typing import Literal

import polars as pl

from phosplan.models.core.tables import Column
from phosplan.tasks.reading.raw import RawTable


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
    # For numbers and dates, a row for each cell. `first` and `second` are its values under the two choices of a
    # convention, such as decimal point and decimal comma. `value` is added once the choice is made.
    interpretations: pl.DataFrame = field(default_factory=pl.DataFrame)
    problems: list[CellProblem] = field(default_factory=list)

    def refuse(self, where: pl.Series, message: str, advice: str) -> None:
        """Record an error for the cells that the mask `where` selects."""
        if where.any():
            self.problems.append(CellProblem(where.arg_true().to_list(), message, advice))

    def warn(self, where: pl.Series, message: str, advice: str) -> None:
        """Record a warning for only the first cell that the mask `where` selects."""
        if where.any():
            self.problems.append(CellProblem(where.arg_true()[:1].to_list(), message, advice, "warning"))

    def where(self, condition: pl.Expr) -> pl.Series:
        """Evaluate a condition on `interpretations`, and return a mask of the cells. Null counts as false."""
        return self.interpretations.select(condition.fill_null(False)).to_series()
