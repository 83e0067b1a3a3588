"""The requests and results that pass between the adapter and a solver process."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from math import inf
from threading import Event

import numpy as np
from numpy.typing import NDArray

from phosplan.models.core.errors import SolverError

Vector = NDArray[np.float64]


@dataclass(frozen=True)
class Matrix:
    """A model as arrays: minimise cost·x + offset, subject to row_lower ≤ A·x ≤ row_upper, with A compressed by row."""

    cost: Vector
    offset: float
    lower: Vector
    upper: Vector
    integer: NDArray[np.bool_]
    row_lower: Vector
    row_upper: Vector
    row_starts: NDArray[np.int32]
    columns: NDArray[np.int32]
    coefficients: Vector

    @property
    def size(self) -> ModelSize:
        return ModelSize(len(self.cost), len(self.row_lower))

    def with_fixed(self, values: Mapping[int, float]) -> Matrix:
        """Fix these columns to these values. The model becomes infeasible if a value is outside its column's bounds."""
        lower, upper, columns = self.lower.copy(), self.upper.copy(), list(values)
        lower[columns] = np.maximum(lower[columns], list(values.values()))
        upper[columns] = np.minimum(upper[columns], list(values.values()))
        return replace(self, lower=lower, upper=upper)

    def with_integers_fixed(self, solution: Vector) -> Matrix:
        """Return the linear program that is left once the integer columns take their rounded values."""
        whole = np.round(solution)
        return replace(
            self,
            lower=np.where(self.integer, whole, self.lower),
            upper=np.where(self.integer, whole, self.upper),
            integer=np.zeros_like(self.integer),
        )


@dataclass(frozen=True)
class ModelSize:
    """The numbers of variables and rows of a model, which a licence may limit."""

    variables: int
    rows: int

    def __str__(self) -> str:
        return f"{self.variables:,} variables and {self.rows:,} rows"


@dataclass(frozen=True)
class SolveRequest:
    """Asks a solver process to solve a model. `Solver.solve` explains the fields."""

    matrix: Matrix
    seconds: float
    gap: float
    seed: int
    start: Mapping[int, float] = field(default_factory=dict)
    proof: bool = True
    dive_below: float | None = None


class StopReason(StrEnum):
    """Why a solver stopped."""

    SOLVED = "solved"  # to the gap that was asked for
    INFEASIBLE = "infeasible"
    CUT_SHORT = "cut short"  # by the time limit, by the caller, or by numerical trouble


@dataclass(frozen=True)
class SolverResult:
    """The best solution and bound that are known of a model. `stop` is None while the solver is at work."""

    stop: StopReason | None = None
    objective: float = inf
    bound: float = -inf
    values: Vector | None = None
    licence_seconds: float = 0.0  # how long the process has waited for its licence; only in its own last result

    def updated(self, news: SolverResult) -> SolverResult:
        """Combine this result with a newer one, keeping the better solution and the better bound."""
        best = news if news.values is not None and news.objective <= self.objective else self
        return SolverResult(news.stop, best.objective, max(self.bound, news.bound), best.values)


@dataclass(frozen=True)
class SolveCallbacks:
    """Lets a back end report each better solution or bound while it solves, and see whether it should stop."""

    report: Callable[[SolverResult], None]
    interrupted: Event


class LicenceError(SolverError):
    """The solver's licence cannot be had, was lost, or does not cover this model."""


class SizeLimitError(LicenceError):
    """The licence is valid, but only for smaller models."""
