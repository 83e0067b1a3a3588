"""A mixed-integer linear model, written in expressions and handed to a solver as one sparse matrix."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from math import inf

import numpy as np

from phosplan.models.milp.messages import Matrix, ModelSize, Vector


class Linear:
    """A linear expression, held as a coefficient for each column and a constant. `<=` and `>=` give a constraint."""

    __slots__ = ("constant", "terms")
    # Makes `numpy_scalar * expression` call __rmul__ instead of building an array.
    __array_ufunc__ = None

    def __init__(self, terms: dict[int, float] | None = None, constant: float = 0.0) -> None:
        self.terms = {} if terms is None else terms
        self.constant = constant

    def __add__(self, other: Linear | float) -> Linear:
        return total((self, other))

    __radd__ = __add__

    def __sub__(self, other: Linear | float) -> Linear:
        return dot((1.0, -1.0), (self, other))

    def __rsub__(self, other: float) -> Linear:
        return dot((1.0, -1.0), (other, self))

    def __mul__(self, factor: float) -> Linear:
        return dot((factor,), (self,))

    __rmul__ = __mul__

    def __le__(self, other: Linear | float) -> Constraint:
        return between(-inf, self - other, 0.0)

    def __ge__(self, other: Linear | float) -> Constraint:
        return between(0.0, self - other, inf)

    def equals(self, other: Linear | float) -> Constraint:
        """Return the constraint that this expression equals another."""
        return between(0.0, self - other, 0.0)

    def value(self, solution: Vector) -> float:
        """Evaluate the expression with these values of the columns."""
        return float(self.constant + sum(solution[column] * factor for column, factor in self.terms.items()))


class Variable(Linear):
    """A decision variable, which is one column of a model."""

    __slots__ = ("column",)

    def __init__(self, column: int) -> None:
        super().__init__({column: 1.0})
        self.column = column


@dataclass(frozen=True, slots=True)
class Constraint:
    """One row of a model: the sum of its terms lies between `lower` and `upper`."""

    lower: float
    terms: dict[int, float]
    upper: float


def between(lower: float, expression: Linear, upper: float) -> Constraint:
    """Return the constraint that an expression lies between two numbers."""
    return Constraint(lower - expression.constant, expression.terms, upper - expression.constant)


def dot(factors: Iterable[float], parts: Iterable[Linear | float]) -> Linear:
    """Return the sum of each factor times its part."""
    terms: dict[int, float] = {}
    constant = 0.0
    for factor, part in zip(factors, parts, strict=True):
        if not isinstance(part, Linear):
            constant += factor * part
        elif factor:
            constant += factor * part.constant
            for column, coefficient in part.terms.items():
                terms[column] = terms.get(column, 0.0) + factor * coefficient
    return Linear(terms, constant)


def total(parts: Iterable[Linear | float]) -> Linear:
    """Return the sum of the parts. This takes linear time, where the built-in `sum` would take quadratic time."""
    listed = list(parts)
    return dot([1.0] * len(listed), listed)


class Model:
    """Collects variables, constraints and a cost to minimise."""

    def __init__(self) -> None:
        self._lower: list[float] = []
        self._upper: list[float] = []
        self._integer: list[bool] = []
        self._rows: list[Constraint] = []
        self._costs: list[Linear] = []

    def variable(self, lower: float = 0.0, upper: float = inf, *, integer: bool = False) -> Variable:
        """Add a variable with these bounds."""
        self._lower.append(lower)
        self._upper.append(upper)
        self._integer.append(integer)
        return Variable(len(self._lower) - 1)

    def binary(self) -> Variable:
        """Add a variable that is 0 or 1."""
        return self.variable(0.0, 1.0, integer=True)

    def is_integer(self, variable: Variable) -> bool:
        """Return whether a variable must take whole values."""
        return self._integer[variable.column]

    def require(self, row: Constraint) -> None:
        """Add a constraint, unless both its limits are infinite."""
        if row.lower > -inf or row.upper < inf:
            self._rows.append(row)

    def add_cost(self, cost: Linear) -> None:
        """Add a term to the cost."""
        self._costs.append(cost)

    def minimise(self, cost: Linear) -> None:
        """Replace all the cost terms so far by this one."""
        self._costs = [cost]

    @property
    def size(self) -> ModelSize:
        """The numbers of variables and rows so far."""
        return ModelSize(len(self._lower), len(self._rows))

    @property
    def cost(self) -> Linear:
        """The sum of the cost terms so far."""
        return total(self._costs)

    def matrix(self) -> Matrix:
        """Return the model as the sparse matrix that a solver takes."""
        rows, cost = self._rows, self.cost
        costs = np.zeros(len(self._lower))
        costs[list(cost.terms)] = list(cost.terms.values())
        return Matrix(
            cost=costs,
            offset=float(cost.constant),
            lower=np.array(self._lower, dtype=float),
            upper=np.array(self._upper, dtype=float),
            integer=np.array(self._integer, dtype=bool),
            row_lower=np.array([row.lower for row in rows], dtype=float),
            row_upper=np.array([row.upper for row in rows], dtype=float),
            row_starts=np.cumsum([0, *(len(row.terms) for row in rows)], dtype=np.int32),
            columns=np.fromiter(chain.from_iterable(row.terms for row in rows), dtype=np.int32),
            coefficients=np.fromiter(chain.from_iterable(row.terms.values() for row in rows), dtype=float),
        )
