"""Adds up a lower bound for each term of the objective, and words what is proven of the orders.

The bound holds for the plans that serve every order. Those of the terms tardiness and inventory hold for every plan.
Earliness is bounded by 0.
"""

from collections import defaultdict
from functools import cached_property
from math import exp

import numpy as np

from phosplan.models.campaigns.bound.lateness import LatenessBound
from phosplan.models.campaigns.bound.load import LoadBound
from phosplan.models.campaigns.bound.supply import SupplyBound
from phosplan.models.campaigns.limits import find_crowded_products
from phosplan.models.campaigns.parameters import DAY, HOUR
from phosplan.models.campaigns.problem import Problem


class LowerBound:
    """Holds what is proven of a problem. `value` is the bound on the objective, or None if it has none.

    It has none if best_effort has changed a fixed campaign or may let a tank overflow. Both rank before the orders, and
    it is not known whether another plan would do better there.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        supply = SupplyBound(problem)
        self._load = LoadBound(problem, supply)
        self._lateness = LatenessBound(problem, supply, self._load)
        is_unsettled = problem.retired_ids or (problem.is_best_effort and find_crowded_products(problem))
        self.value = None if is_unsettled else sum(problem.weight(term) * least for term, least in self.terms.items())

    @cached_property
    def terms(self) -> dict[str, float]:
        """A bound on the amount of each term, before its weight. No time is spent on a tardiness without weight."""
        return {
            "inventory": self._bound_inventory(),
            "tardiness": self._lateness.bound_tardiness() if self._problem.weight("tardiness") else 0.0,
            "makespan": self._load.bound_makespan() / HOUR,
            **self._bound_campaign_costs(),
        }

    @property
    def lateness(self) -> str:
        """A sentence on the orders that are late in every plan, or "" if none is proven to be or it does not matter."""
        problem = self._problem
        if problem.retired_ids or not (problem.weight("tardiness") or problem.is_best_effort):
            return ""
        delays = [each for each in self._lateness.delays.tolist() if each]
        count, hours = len(delays), sum(delays) // HOUR
        if not count:
            return ""
        orders = "1 order is" if count == 1 else f"{count:,} orders are"
        total = f", by {hours:,} h or more{' in all' * (count > 1)}" if hours else ""
        return f"In every possible plan, at least {orders} late or unserved{total}."

    def _bound_inventory(self) -> float:
        """Return the cost of the given stock that no process takes, which stays at least until its orders are due."""
        problem, changes = self._problem, defaultdict[int, list[tuple[int, float]]](list)
        taken = {product for process in problem.processes for product in process.inputs}
        demands = ((each.product, each.due, -each.quantity) for each in problem.demands)
        for product, time, quantity in (*problem.changes, *demands):
            if product not in taken and problem.is_made(product):
                changes[product].append((time, quantity))
        days, total = problem.case.settings["degression_days"], 0.0
        for product, listed in changes.items():
            times, quantities = zip(*sorted(listed), strict=True)
            discounted_days = -days * np.diff(np.exp(-np.array([*times, problem.horizon]) / DAY / days))
            total += problem.holding_weights.get(product, 1.0) * float(np.cumsum(quantities).clip(0) @ discounted_days)
        return total

    def _bound_campaign_costs(self) -> dict[str, float]:
        """Return the setup, the cleanup and the priority of each needed process, as if it ran when the horizon ends."""
        problem, amounts = self._problem, dict.fromkeys(("setup", "cleanup", "priority"), 0.0)
        discount = exp(-problem.horizon / DAY / problem.case.settings["degression_days"])
        for index, need in self._load.needs.items():
            routings = problem.processes[index].routings
            amounts["priority"] += discount * need * (min(each.priority for each in routings) - 1)
            # Beside a fixed campaign of its own routing, a campaign may save both.
            if not any(each.index in problem.fixed_by_routing for each in routings):
                amounts["setup"] += discount * min(each.setup * len(each.facilities) for each in routings) / DAY
                amounts["cleanup"] += discount * min(each.cleanup * len(each.facilities) for each in routings) / DAY
        return amounts
