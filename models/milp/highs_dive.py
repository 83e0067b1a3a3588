"""Looks for a good solution of a mixed-integer model by diving on its linear program, with HiGHS.

A dive rounds one fractional variable, solves the linear program again from the last basis, and repeats until none is
left. Where the linear program is nearly as dear as the optimum, that is often many times quicker than HiGHS's own
search, which first spends its time on cuts. A dive proves nothing: it gives no bound, and it may miss every solution.
"""

from collections.abc import Callable
from math import ceil, floor, inf
from typing import NamedTuple

import highspy
import numpy as np

from phosplan.models.milp.messages import Matrix, SolverResult, Vector

# Each cost is raised at random by up to this share of the typical cost. Among many equal costs, the simplex method
# otherwise takes several times as many steps.
_PERTURBATION = 1e-4
# If rounding one way raises the cost by more than this share, the other way is tried too.
_NOTABLE_RISE = 2e-5
# A general integer is first rounded up if its fraction is above this.
_ROUND_UP_FROM = 0.4
_WHOLE_WITHIN = 1e-6
# A dive gives up after it has taken back this many roundings.
_MAX_STEPS_BACK = 20
_DEVEX_PRICING = 1

Bounds = tuple[float, float]


class _Rounding(NamedTuple):
    """One step of a dive, with what is needed to take it back."""

    column: int
    before: Bounds
    other_way: Bounds | None  # None if rounding the other way is known to fail


class Dive:
    """One dive into a model."""

    def __init__(self, highs: highspy.Highs, matrix: Matrix, must_stop: Callable[[], bool]) -> None:
        """`highs` holds the linear program of `matrix`, and the dive changes it."""
        self._highs, self._matrix, self._must_stop = highs, matrix, must_stop
        self._lower, self._upper = matrix.lower.copy(), matrix.upper.copy()
        self._integers = np.flatnonzero(matrix.integer).astype(np.int32)
        self._is_binary = ((matrix.lower >= 0) & (matrix.upper <= 1))[self._integers]
        self._roundings: list[_Rounding] = []
        self._steps_back = 0

    def solve_relaxation(self, seed: int) -> float | None:
        """Solve the linear program, and return about its least cost, or None if it has no solution.

        The costs are perturbed, so this is an estimate and not a bound.
        """
        costs = self._matrix.cost
        typical = np.median(abs(costs[costs != 0])) if costs.any() else 1.0
        self._set_costs(costs + np.random.default_rng(seed).uniform(0, _PERTURBATION * typical, len(costs)))
        return self._cost_of(self._values()) if self._solve() < inf else None

    def descend(self, cutoff: float) -> SolverResult | None:
        """Round the relaxation until it is whole. Return None if that fails, or if the cost reaches `cutoff`."""
        # Exact steepest-edge weights would be computed anew for each of the many short solves.
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX_PRICING)
        while not self._must_stop() and self._cost_of(values := self._values()) < cutoff:
            if (chosen := self._choose_rounding(values)) is None:
                return self._finish(values)
            if not (self._round(*chosen) or self._step_back()):
                break
        return None

    def _choose_rounding(self, values: Vector) -> tuple[int, Bounds, Bounds] | None:
        """Return a fractional column and its two roundings, the likelier first, or None if all are whole.

        Binaries come first, the largest of them up. General integers follow in the order of their columns.
        """
        fractions = values[self._integers] % 1
        is_fractional = (fractions > _WHOLE_WITHIN) & (fractions < 1 - _WHOLE_WITHIN)
        if not is_fractional.any():
            return None
        of_binaries = fractions * (is_fractional & self._is_binary)
        index = of_binaries.argmax() if of_binaries.any() else is_fractional.argmax()
        column = int(self._integers[index])
        up, down = (ceil(values[column]), self._upper[column]), (self._lower[column], floor(values[column]))
        return (column, up, down) if of_binaries.any() or fractions[index] > _ROUND_UP_FROM else (column, down, up)

    def _round(self, column: int, first: Bounds, second: Bounds) -> bool:
        """Round a column the first way, or the second if that is notably cheaper. Return whether either is feasible."""
        before, cost_before = (self._lower[column], self._upper[column]), self._highs.getObjectiveValue()
        cost, other_way = self._solve_within(column, first), second
        other_cost = 0.0
        if cost > cost_before + _NOTABLE_RISE * abs(cost_before):
            other_cost = self._solve_within(column, second)
            if other_cost <= cost:
                cost, other_cost, other_way = other_cost, cost, first
            else:
                cost = self._solve_within(column, first)
        self._roundings.append(_Rounding(column, before, other_way if other_cost < inf else None))
        return cost < inf

    def _step_back(self) -> bool:
        """Take back the last roundings until one is feasible the other way, and return whether one is."""
        while self._roundings and self._steps_back < _MAX_STEPS_BACK and not self._must_stop():
            self._steps_back += 1
            column, before, other_way = self._roundings.pop()
            if other_way and self._solve_within(column, other_way) < inf:
                self._roundings.append(_Rounding(column, before, None))
                return True
            self._set_bounds(column, before)
        return False

    def _finish(self, values: Vector) -> SolverResult | None:
        """Make the integers exactly whole, and solve for the other columns with the true costs."""
        whole = values[self._integers].round()
        self._highs.changeColsBounds(len(whole), self._integers, whole, whole)
        self._set_costs(self._matrix.cost)
        cost = self._solve()
        return SolverResult(objective=cost, values=self._values()) if cost < inf else None

    def _solve_within(self, column: int, bounds: Bounds) -> float:
        self._set_bounds(column, bounds)
        return self._solve()

    def _solve(self) -> float:
        """Return the least cost of the linear program as it now is, which is infinite unless it is solved."""
        self._highs.run()
        is_solved = self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return float(self._highs.getObjectiveValue()) if is_solved else inf

    def _set_bounds(self, column: int, bounds: Bounds) -> None:
        self._lower[column], self._upper[column] = bounds
        self._highs.changeColBounds(column, *bounds)

    def _set_costs(self, costs: Vector) -> None:
        self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def _values(self) -> Vector:
        return np.array(self._highs.getSolution().col_value)

    def _cost_of(self, values: Vector) -> float:
        return float(self._matrix.cost @ values) + self._matrix.offset
