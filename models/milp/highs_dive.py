"""Looks for a good solution of a mixed-integer model by diving on its linear program, with HiGHS.

A dive rounds one fractional variable, solves the linear program again from the last basis, and repeats until none is
left. Where the linear program is nearly as dear as the optimum, that is often many times quicker than HiGHS's own
search, which first spends its time on cuts. A dive proves nothing: it gives no bound, and it may miss every solution.
"""

from collections.abc import Callable
from dataclasses import replace
from math import ceil, floor, inf
from typing import NamedTuple

import highspy
import numpy as np

from phosplan.models.milp.messages import Matrix, SolveRequest, SolverResult, StopReason, Vector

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
# A rounding counts as failed if it takes more simplex iterations than this, as a proof of infeasibility can.
_MAX_ITERATIONS = 2000
_PRESOLVED = (highspy.HighsPresolveStatus.kReduced, highspy.HighsPresolveStatus.kNotReduced)

Bounds = tuple[float, float]


class _Rounding(NamedTuple):
    """One step of a dive, with what is needed to take it back."""

    column: int
    before: Bounds
    other_way: Bounds | None  # None if rounding the other way is known to fail


def dive(highs: highspy.Highs, request: SolveRequest, cutoff: float, must_stop: Callable[[], bool]) -> SolverResult:
    """Dive for a solution that costs less than `cutoff`, in the model that `highs` holds.

    The result has a `stop` if branching is not worth the time, as when the solution is within the request's gap.
    """
    highs.presolve()
    if highs.getModelPresolveStatus() not in _PRESOLVED:
        return SolverResult()
    relaxation = _Relaxation(highs.getPresolvedLp(), highs.getOptions(), must_stop)
    if (least := relaxation.solve_perturbed(request.seed)) is None:
        is_infeasible = relaxation.is_infeasible and not request.proof
        return SolverResult(StopReason.INFEASIBLE, bound=inf) if is_infeasible else SolverResult()
    found = _postsolve(highs, request.matrix, relaxation.round_until_whole(cutoff))
    is_within_gap = found.values is not None and found.objective - least <= request.gap * abs(found.objective)
    return replace(found, stop=StopReason.CUT_SHORT) if is_within_gap or least >= cutoff or must_stop() else found


def _postsolve(highs: highspy.Highs, matrix: Matrix, presolved_values: Vector | None) -> SolverResult:
    """Turn a solution of the presolved model into one of the model itself. The result is empty if there is none."""
    if presolved_values is None:
        return SolverResult()
    solution = highspy.HighsSolution()
    solution.col_value = presolved_values
    highs.postsolve(solution)
    if highs.getInfo().primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return SolverResult()
    values = np.array(highs.getSolution().col_value)
    return SolverResult(objective=float(matrix.cost @ values) + matrix.offset, values=values)


class _Relaxation:
    """The linear program of a model, with the roundings that have been made in it so far."""

    def __init__(self, model: highspy.HighsLp, options: highspy.HighsOptions, must_stop: Callable[[], bool]) -> None:
        self._costs, self._offset = np.array(model.col_cost_), float(model.offset_)
        self._lower, self._upper = np.array(model.col_lower_), np.array(model.col_upper_)
        self._integers = np.flatnonzero([kind == highspy.HighsVarType.kInteger for kind in model.integrality_])
        self._is_binary = ((self._lower >= 0) & (self._upper <= 1))[self._integers]
        self._roundings: list[_Rounding] = []
        self._steps_back = 0
        self._must_stop = must_stop
        model.integrality_ = []
        self._highs = highspy.Highs()
        self._highs.passOptions(options)
        self._highs.passModel(model)

    @property
    def is_infeasible(self) -> bool:
        """Whether the last solve found that there is no solution."""
        return bool(self._highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible)

    def solve_perturbed(self, seed: int) -> float | None:
        """Solve with perturbed costs. Return the true cost of that solution, which is no bound, or None."""
        costs, count = self._costs, len(self._costs)
        typical = np.median(abs(costs[costs != 0])) if costs.any() else 1.0
        noise = np.random.default_rng(seed).uniform(0, _PERTURBATION * typical, count)
        self._highs.changeColsCost(count, np.arange(count, dtype=np.int32), costs + noise)
        return self._cost_of(self._values()) if self._solve() < inf else None

    def round_until_whole(self, cutoff: float) -> Vector | None:
        """Return a solution whose integers are whole, or None if rounding fails or the cost reaches `cutoff`."""
        self._highs.setOptionValue("simplex_iteration_limit", _MAX_ITERATIONS)
        while not self._must_stop() and self._cost_of(values := self._values()) < cutoff:
            if (chosen := self._choose_rounding(values)) is None:
                return values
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

    def _values(self) -> Vector:
        return np.array(self._highs.getSolution().col_value)

    def _cost_of(self, values: Vector) -> float:
        return float(self._costs @ values) + self._offset
