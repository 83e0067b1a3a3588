"""The Lagrangian bound, in which each order has a price and the lines are solved one by one.

The net cost of a line's schedule is its cost less the prices of its orders. A plan's cost is then the net costs of its
schedules, plus the prices of the orders that it makes, plus the unserved costs of the others. So no plan costs less
than the least net cost of each line, plus for each order the lesser of its price and its unserved cost. That holds for
any prices, so the bound is valid however early the search for good ones stops.
"""

from collections import deque
from collections.abc import Callable, Iterator
from math import inf, sqrt

import numpy as np

from phosplan.models.lines.bound.ascent import ascend
from phosplan.models.lines.bound.elementary_pricing import allocate_scratch, find_cheapest_elementary
from phosplan.models.lines.bound.pricing import LABEL, find_cheapest_schedule
from phosplan.models.lines.bound.relaxation import Relaxation
from phosplan.models.lines.problem import Integers, Numbers

# The first step, as a share of how far the prices may have to go from an estimate, or from the least costs.
_STEP_FROM_ESTIMATE, _STEP_FROM_LEAST_COSTS = 0.04, 0.003
# The ascent has levelled off once this many steps in a row could each gain only a small share of what it has gained.
_SMALL_STEPS, _ROUGH_SHARE, _FINE_SHARE = 20, 5e-3, 1e-5


class TimeIsUpError(Exception):
    """Ends the work on the bound from wherever it is."""


class PriceSearch:
    """Looks for the orders' prices that give the highest bound, and holds the best so far."""

    def __init__(self, relaxation: Relaxation, seconds_left: Callable[[], float]) -> None:
        subproblems = relaxation.subproblems
        self.relaxation, self.seconds_left = relaxation, seconds_left
        self.prices, self.bound = relaxation.least_costs, float(relaxation.least_costs.sum())
        self.least_net_costs = [0.0] * len(subproblems)  # by line, a lower bound at `prices`
        times = max(len(subproblem.calendar_ends) for subproblem in subproblems) + 1
        self.labels = np.zeros((times, max(len(subproblem.setup_costs) for subproblem in subproblems)), LABEL)
        tasks = max(len(self.prices), *(len(subproblem.tasks) for subproblem in subproblems))
        self._sequence, self._scratch = np.zeros(times, np.int64), allocate_scratch(tasks)
        self._round = 0
        # By line, the round from which its schedules are elementary, and how often that search has been cut short.
        self._elementary_from, self._failures = [inf] * len(subproblems), [0] * len(subproblems)

    def generate_bounds(self, estimate: Numbers | None) -> Iterator[float]:
        """Yield the best bound after each step. It starts from an estimate of the prices, if one is given.

        Schedules that may repeat an order come first. Elementary ones give a better bound and take longer to find.
        """
        least_costs = self.relaxation.least_costs
        if estimate is None:
            start, step = least_costs, _STEP_FROM_LEAST_COSTS * (self.relaxation.max_total - self.bound)
            step /= sqrt(len(start))
        else:
            start, step = estimate, _STEP_FROM_ESTIMATE * float(np.linalg.norm(estimate - least_costs))
        # The prices of long orders have further to go.
        lengths = self.relaxation.least_lengths
        gains = ascend(self._try_prices, start, max(step, 1.0) * np.sqrt(lengths / lengths.mean()))
        yield from self._follow(gains, _ROUGH_SHARE)
        if not self.relaxation.has_holding_costs:
            self._elementary_from = [0] * len(self._elementary_from)
        yield from self._follow(gains, _FINE_SHARE)

    def fill_labels(self, line: int, prices: Numbers) -> tuple[float, Integers]:
        """Run the dynamic program of a line, and return the net cost and the orders of its cheapest schedule."""
        if self.seconds_left() <= 0:
            raise TimeIsUpError
        least, count = find_cheapest_schedule(self.relaxation.subproblems[line], prices, self.labels, self._sequence)
        return least, self._sequence[:count].copy()

    def _follow(self, gains: Iterator[float], small_share: float) -> Iterator[float]:
        """Yield the best bound after each step of the ascent, until it levels off."""
        least, last_gains = self.relaxation.least_costs.sum(), deque([inf], _SMALL_STEPS)
        for gain in gains:
            yield self.bound
            last_gains.append(gain)
            if max(last_gains) < small_share * max(self.bound - least, 1.0):
                return
        yield self.bound

    def _solve_line(self, line: int, prices: Numbers) -> tuple[float, Integers]:
        """Return a lower bound on a line's net cost, and the orders of its cheapest schedule.

        Each time that the search for an elementary schedule is cut short, the line goes twice as long without one.
        """
        least, orders = self.fill_labels(line, prices)
        if self._round < self._elementary_from[line] or len(set(orders.tolist())) == len(orders):
            return least, orders
        subproblem = self.relaxation.subproblems[line]
        least, count, is_exact = find_cheapest_elementary(
            subproblem, prices, self.labels, self._sequence, self._scratch
        )
        self._failures[line] = 0 if is_exact else self._failures[line] + 1
        self._elementary_from[line] = self._round + 2 ** self._failures[line] // 2
        return least, self._sequence[:count].copy() if is_exact else orders

    def _try_prices(self, prices: Numbers) -> Numbers:
        """Keep these prices if they give a better bound, and return by how much each order is made too seldom."""
        self._round += 1
        solved = [self._solve_line(line, prices) for line in range(len(self.relaxation.subproblems))]
        net_costs, unserved_costs = [least for least, _ in solved], self.relaxation.unserved_costs
        if (bound := float(np.minimum(prices, unserved_costs).sum()) + sum(net_costs)) > self.bound:
            self.prices, self.bound, self.least_net_costs = prices, bound, net_costs
        made = np.bincount(np.concatenate([orders for _, orders in solved]), minlength=len(prices))
        return np.asarray((prices <= unserved_costs) - made, float)
