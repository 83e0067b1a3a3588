"""Column generation over line schedules.

For any prices, the sum of the prices and of each line's cheapest schedule is a lower bound. The linear program only
looks for good prices, so the bound is valid however early it stops.
"""

from collections.abc import Callable, Iterator
from math import ceil, inf

import highspy
import numpy as np

from phosplan.models.lines.bound.pricing import WAYS, cheapest
from phosplan.models.lines.bound.relaxation import Relaxation
from phosplan.models.lines.problem import Integers, Numbers

# New prices are this share of the best ones so far, which damps their swings.
_SMOOTHING = 0.8
_CONVERGED = 1e-6
_PRIMAL_SIMPLEX = 4


def bounds(relaxation: Relaxation, seconds_left: Callable[[], float]) -> Iterator[float]:
    """A rising series. It ends with infinity if the relaxation has no plan."""
    best, centre = float(relaxation.least.sum()), relaxation.least
    yield best
    if best == inf:
        return
    width = max(relaxation.most - best, 1.0) / len(centre) / 20
    master, pricer = _Master(len(centre), len(relaxation.offers)), Pricer(relaxation)
    smoothing = _SMOOTHING
    while best <= relaxation.most * (1 + 1e-6) + 1e-3:
        if (solved := master.solve(centre, width, seconds_left())) is None:
            return
        value, duals, boxed_in = solved
        if value - best <= _CONVERGED * max(abs(value), 1.0) and not boxed_in:
            return
        prices = smoothing * centre + (1 - smoothing) * duals
        bound, useful = float(prices.sum()), False
        for line in range(len(relaxation.offers)):
            if seconds_left() <= 0:
                return
            net, route = pricer.price(line, prices)
            bound += net
            useful |= master.add(line, route, net + prices[route].sum())
        if bound > best:
            best, centre = bound, prices
            yield ceil(best - 1e-6 * max(best, 1.0)) if relaxation.whole else best
        if not useful and not smoothing:
            if not boxed_in:
                return
            width *= 2
        smoothing = _SMOOTHING if useful else 0.0
    yield inf


class Pricer:
    def __init__(self, relaxation: Relaxation) -> None:
        self._offers = relaxation.offers
        times = max(len(offer.clock) for offer in self._offers) + 1
        self._ways = np.zeros((times, max(len(offer.setup_costs) for offer in self._offers)), WAYS)
        self._route = np.zeros(times, np.int64)

    def price(self, line: int, prices: Numbers) -> tuple[float, Integers]:
        net, count = cheapest(self._offers[line], prices, self._ways, self._route)
        return net, self._route[:count]


class _Master:
    """Mixes line schedules so that each order is made once. Two slack columns per order keep its price in a box."""

    def __init__(self, orders: int, lines: int) -> None:
        self._orders, self._duals = orders, np.zeros(orders + lines)
        self._highs = highspy.Highs()
        for name, value in {"output_flag": False, "presolve": "off", "simplex_strategy": _PRIMAL_SIMPLEX}.items():
            self._highs.setOptionValue(name, value)
        for lowest in [1.0] * orders + [-inf] * lines:
            self._highs.addRow(lowest, 1.0, 0, np.zeros(0, np.int32), np.zeros(0))
        for sign in (1.0, -1.0):
            for order in range(orders):
                self._highs.addCol(0.0, 0.0, inf, 1, np.array([order], np.int32), np.array([sign]))

    def solve(self, centre: Numbers, width: float, seconds: float) -> tuple[float, Numbers, bool] | None:
        """The value, the orders' prices, and whether the box binds."""
        highs, slacks = self._highs, 2 * self._orders
        highs.changeColsCost(slacks, np.arange(slacks, dtype=np.int32), np.concatenate([centre, -centre]) + width)
        highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds, 0.0))
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = highs.getSolution()
        self._duals = np.array(solution.row_dual)
        return highs.getObjectiveValue(), self._duals[: self._orders], max(solution.col_value[:slacks]) > 1e-7

    def add(self, line: int, route: Integers, cost: float) -> bool:
        """Only if it would lower the value."""
        rows, counts = np.unique(np.append(route, self._orders + line), return_counts=True)
        if useful := bool(cost - self._duals[rows] @ counts < -1e-6 - 1e-9 * cost):
            self._highs.addCol(cost, 0.0, inf, len(rows), rows.astype(np.int32), counts.astype(float))
        return useful
