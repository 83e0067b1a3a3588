"""Bounds how late the orders are in every plan. As in the objective, an unserved order is late until the horizon ends.

An order leaves no sooner than its product's supply has reached its quantity. Beyond that, orders compete: for the
supply of their product, and for the time of a group of facilities. At each moment, those that have left fit in what
there has been of it. Even if the dearest are taken first, and the last in part, the rest are late at that moment. Such
extra costs are added only for sets of orders that have none in common.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from math import exp
from typing import NamedTuple

import numpy as np

from phosplan.models.campaigns.bound.load import LoadBound, least_time_per_unit
from phosplan.models.campaigns.bound.supply import Curve, SupplyBound
from phosplan.models.campaigns.parameters import DAY
from phosplan.models.campaigns.problem import NEVER, Problem

# A group's time grows steadily, and is rounded up to a curve of this many steps.
_STEPS = 400


class _Contest(NamedTuple):
    """A contest is the extra cost that some orders have because they compete."""

    cost: float
    orders: frozenset[int]


class LatenessBound:
    """Holds what no plan can avoid. `delays` has the microseconds by which each order is late if it comes first."""

    def __init__(self, problem: Problem, supply: SupplyBound, load: LoadBound) -> None:
        self._problem, self._supply, self._load, orders = problem, supply, load, load.orders
        supplied = (int(supply.supplies[each.product].time_of(each.quantity)) for each in orders)
        dues = np.array([each.due for each in orders], np.int64)
        self._earliest = np.fromiter(supplied, np.int64).clip(dues, problem.horizon)
        self.delays = self._earliest - dues + np.array([each.overdue for each in orders], np.int64)
        days = problem.case.settings["degression_days"]
        self._rates = np.array([each.weight * each.quantity * exp(-each.due / DAY / days) / DAY for each in orders])

    def bound_tardiness(self) -> float:
        """Return a bound on the amount of the term tardiness, before its weight."""
        total, counted = float(self._rates @ self.delays), set[int]()
        contests = (each for each in (*self._compete_for_supplies(), *self._compete_for_groups()) if each.cost)
        for contest in sorted(contests, key=lambda each: -each.cost):
            if counted.isdisjoint(contest.orders):
                total += contest.cost
                counted |= contest.orders
        return total

    def _compete_for_supplies(self) -> Iterator[_Contest]:
        quantities = defaultdict[int, dict[int, float]](dict)
        for number, order in enumerate(self._load.orders):
            quantities[order.product][number] = order.quantity
        for product, sizes in quantities.items():
            if len(sizes) > 1:
                yield self._compete(sizes, self._supply.supplies[product])

    def _compete_for_groups(self) -> Iterator[_Contest]:
        load, needs = self._load, defaultdict[int, list[tuple[int, float]]](list)
        for number, order in enumerate(load.orders):
            for process, need in load.find_needs([order], is_additive=True).items():
                needs[process].append((number, need))
        for group in load.groups:
            works = defaultdict[int, float](float)
            for process, routings in group.users.items():
                time_per_unit = least_time_per_unit(routings) / group.size
                for number, need in needs[process]:
                    works[number] += need * time_per_unit
            if len(works) > 1:
                first = group.head + min(load.tails[process] for process in group.users)
                step = int(min(sum(works.values()), self._problem.horizon) // _STEPS) + 1
                elapsed = np.arange(_STEPS + 1) * step
                yield self._compete(works, Curve.from_steps(first + elapsed, (elapsed + step).astype(float)))

    def _compete(self, sizes: Mapping[int, float], available: Curve) -> _Contest:
        """Return what these orders cost beyond their own delays, if the sizes of those that have left fit a curve."""
        numbers, amounts = np.fromiter(sizes, np.int64), np.fromiter(sizes.values(), float)
        earliest, rates = self._earliest[numbers], self._rates[numbers]
        by_time = earliest.argsort()
        wanted = Curve.from_steps(earliest[by_time], amounts[by_time].cumsum())
        if (wanted.levels[1:-1] <= available.level_at(wanted.times[1:-1])).all():
            return _Contest(0.0, frozenset())
        # Both curves end with NEVER, so the last of these times is the end of the horizon.
        bounds = np.union1d(earliest, available.times.clip(0, self._problem.horizon))
        is_short = wanted.level_at(bounds[:-1]) > available.level_at(bounds[:-1])
        times, lengths = bounds[:-1][is_short], np.diff(bounds)[is_short]
        left, cost = available.level_at(times), 0.0
        involved = np.flatnonzero(earliest <= times.max(initial=-NEVER))
        for index in involved[np.argsort(-rates[involved] / amounts[involved])]:
            asked = amounts[index] * (times >= earliest[index])
            given = np.minimum(asked, left)
            left, cost = left - given, cost + rates[index] / amounts[index] * float((asked - given) @ lengths)
        return _Contest(float(cost), frozenset(numbers[involved].tolist()))
