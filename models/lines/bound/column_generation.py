"""Lagrangian relaxation and column generation over the schedules of single lines.

Each order gets a price. For any prices, their sum plus the net cost of each line's cheapest schedule is a lower bound.
All else only looks for good prices, so the bound is valid however early it stops. Subgradient ascent comes first. Then
column generation takes the prices from the duals of the master problem, steadied by smoothing and by a box around the
best prices so far.
"""

from collections.abc import Callable, Iterator
from itertools import chain
from math import ceil, inf

import numpy as np

from phosplan.models.lines.bound.elementary_pricing import allocate_scratch, find_cheapest_elementary
from phosplan.models.lines.bound.master import MasterProblem
from phosplan.models.lines.bound.pricing import LABEL, find_cheapest_schedule
from phosplan.models.lines.bound.relaxation import Relaxation
from phosplan.models.lines.problem import Integers, Numbers

# New directions and prices keep this share of the old ones, which damps their swings.
_SMOOTHING = 0.9
_STEP_GROWTH, _STEP_SHRINKAGE = 1.15, 0.97
# The subgradient ascent hands over to the linear program once its steps have shrunk to this share of the first.
_SHORTEST_STEP = 0.1
_CONVERGED = 1e-6


def generate_bounds(relaxation: Relaxation, seconds_left: Callable[[], float]) -> Iterator[float]:
    """Yield a lower bound after each round. They never fall, and end with infinity if no plan is possible."""
    yield (least := float(relaxation.least_costs.sum()))
    if least == inf or not relaxation.subproblems:
        return
    search = _PriceSearch(relaxation, seconds_left)
    phases = [search.ascend_subgradient(), search.generate_columns(elementary=False)]
    # The elementary pricing starts each task as soon as it can, which is not the cheapest if holding has a price.
    if not any(subproblem.tasks["early_price"].any() for subproblem in relaxation.subproblems):
        phases.append(search.generate_columns(elementary=True))
    for _ in chain(*phases):
        if search.bound > relaxation.max_total * (1 + 1e-6) + 1e-3:
            yield inf
            return
        yield ceil(search.bound - 1e-6 * max(search.bound, 1.0)) if relaxation.is_integral else search.bound


class _PriceSearch:
    """Holds the orders' best prices so far, and their bound. Both ways to improve them yield after each round."""

    def __init__(self, relaxation: Relaxation, seconds_left: Callable[[], float]) -> None:
        self._subproblems, self._seconds_left = relaxation.subproblems, seconds_left
        self._best_prices, self.bound = relaxation.least_costs, float(relaxation.least_costs.sum())
        self._max_prices = relaxation.unserved_costs  # at a higher price, an order would be left out
        self._step = max(relaxation.max_total - self.bound, 1.0) / len(self._best_prices) / 50
        times = max(len(subproblem.calendar_ends) for subproblem in self._subproblems) + 1
        self._labels = np.zeros((times, max(len(subproblem.setup_costs) for subproblem in self._subproblems)), LABEL)
        tasks = max(len(self._best_prices), *(len(subproblem.tasks) for subproblem in self._subproblems))
        self._sequence, self._scratch = np.zeros(times, np.int64), allocate_scratch(tasks)

    def ascend_subgradient(self) -> Iterator[None]:
        """Raise the prices of orders that are made too seldom, and lower those of orders that are made too often.

        Far from the best prices, this is much faster than the linear program.
        """
        missing, shortest = np.ones(len(self._best_prices)), _SHORTEST_STEP * self._step
        while self._step > shortest and (size := np.sqrt(np.mean(missing**2))) > 1e-3:
            before = self.bound
            if (schedules := self._solve_subproblems(self._best_prices + self._step * missing / size)) is None:
                return
            made = np.bincount(np.concatenate([sequence for sequence, _ in schedules]), minlength=len(missing))
            missing = _SMOOTHING * missing + (1 - _SMOOTHING) * (1 - made)
            missing[(self._best_prices >= self._max_prices) & (missing > 0)] = 0
            self._step *= _STEP_GROWTH if self.bound - before > _CONVERGED * before else _STEP_SHRINKAGE
            yield

    def generate_columns(self, *, elementary: bool) -> Iterator[None]:
        """Solve the master problem and add the lines' cheapest schedules to it, until none improves it.

        Elementary schedules, which make no order twice, give a better bound and take longer to find.
        """
        master = MasterProblem(self._max_prices, len(self._subproblems))
        width = 10 * self._step
        smoothing = _SMOOTHING
        while solved := master.solve(self._best_prices, width, self._seconds_left()):
            value, duals, box_binds = solved
            if value - self.bound <= _CONVERGED * max(abs(value), 1.0) and not box_binds:
                return
            prices = smoothing * self._best_prices + (1 - smoothing) * duals
            if (schedules := self._solve_subproblems(prices, elementary)) is None:
                return
            useful = sum(
                master.add_if_improving(line, sequence, cost) for line, (sequence, cost) in enumerate(schedules)
            )
            yield
            if not useful and not smoothing:
                if not box_binds:
                    return
                width *= 2
            smoothing = _SMOOTHING if useful else 0.0

    def _solve_subproblems(self, prices: Numbers, elementary: bool = False) -> list[tuple[Integers, float]] | None:
        """Return each line's cheapest schedule at these prices, with its cost, or None if the time is up.

        The prices are kept if they give a better bound.
        """
        prices = np.minimum(prices, self._max_prices)
        bound, schedules = float(prices.sum()), []
        for subproblem in self._subproblems:
            if self._seconds_left() <= 0:
                return None
            net_cost, count = find_cheapest_schedule(subproblem, prices, self._labels, self._sequence)
            least = net_cost
            if elementary and len(set(self._sequence[:count])) < count:
                least, net_cost, count = find_cheapest_elementary(
                    subproblem, prices, self._labels, self._sequence, self._scratch
                )
            sequence = self._sequence[:count].copy()
            schedules.append((sequence, net_cost + prices[sequence].sum()))
            bound += least
        if bound > self.bound:
            self._best_prices, self.bound = prices, bound
        return schedules
