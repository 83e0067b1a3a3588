"""A column while it gets its type, and what is found wrong in it."""

from dataclasses import dataclass, field
from typing import Literal

import polars as pl

from phosplan.models.core.tables import Column
from phosplan.tasks.reading.raw import RawTable


@dataclass(frozen=True)
class CellProblem:
    positions: list[int]  # in the column, from 0
    message: str
    advice: str
    severity: Literal["error", "warning"] = "error"


@dataclass
class ColumnCells:
    table: str
    raw: RawTable
    column: Column
    text: pl.Series  # with the default where a cell is empty
    # Each cell under both choices of a convention, as `first` and `second`; and then `value`, once that is settled.
    interpretations: pl.DataFrame = field(default_factory=pl.DataFrame)
    problems: list[CellProblem] = field(default_factory=list)

    def refuse(self, where: pl.Series, message: str, advice: str) -> None:
        if where.any():
            self.problems.append(CellProblem(where.arg_true().to_list(), message, advice))

    def warn(self, where: pl.Series, message: str, advice: str) -> None:
        """Only at the first such cell."""
        if where.any():
            self.problems.append(CellProblem(where.arg_true()[:1].to_list(), message, advice, "warning"))

    def where(self, condition: pl.Expr) -> pl.Series:
        return self.interpretations.select(condition.fill_null(False)).to_series()
