"""Searches for the plan that falls least short of the orders, and among those for the cheapest.

Every step is a dive of `plan_search` into the problem under some aim: limits on the criteria of `ranking`, and either
the cost or a weighted sum of the criteria to minimise. The weights only steer; the portfolio ranks plans exactly.
"""

from dataclasses import replace
from math import inf
from time import monotonic

import numpy as np

from phosplan.models.blending import ranking
from phosplan.models.blending.plan import Plan
from phosplan.models.blending.problem import OrderGroup, Problem
from phosplan.models.blending.search.plan_search import PlanSearch
from phosplan.models.blending.worker import SearchWorker

# The shares of the remaining time that the attempt at an ideal plan, and the insertion of orders, may take.
_IDEAL_SHARE = 0.5
_INSERTION_SHARE = 0.3
# After this many steps in a row that serve no better, only `_LEAST_SERVICE_SHARE` of the steps still try to.
_PATIENCE = 12
_LEAST_SERVICE_SHARE = 0.3
# The gravest criterion of a step has the first weight, and the last has at least the second.
_FIRST_WEIGHT, _LAST_WEIGHT = 1e3, 1e-2
_STEEPEST_WEIGHT_RATIO = 0.02


class ServiceSearch:
    """Lowers the shortfall of the portfolio's plan in one thread, and then its cost."""

    def __init__(self, problem: Problem, worker: SearchWorker) -> None:
        self._problem = problem
        self._worker = worker
        self._portfolio = worker.portfolio
        self._random = worker.random
        self._ideal = ranking.ideal_criteria(problem)

    def run(self) -> None:
        """Search until the portfolio is finished or the time is up.

        Most weeks have a plan in which every order does as well as it would alone, so that is sought first.
        """
        portfolio = self._portfolio
        PlanSearch(ranking.limited_to(self._problem, self._ideal), self._worker_for(_IDEAL_SHARE)).find_first_plan()
        cheapened = portfolio.plan.shortfall if portfolio.plan and self._first_open(portfolio.plan) is None else None
        if portfolio.plan is None:
            PlanSearch(_with_fewest_orders(self._problem), self._worker_for(_IDEAL_SHARE)).find_first_plan()
        failures, dived = 0, set[int]()
        while not portfolio.is_over:
            if (plan := portfolio.plan) is None:
                self._search_for(None, 0, self._worker).dive_into_everything()
                continue
            first = self._first_open(plan)
            if first is not None and self._random.random() < max(1 - failures / _PATIENCE, _LEAST_SERVICE_SHARE):
                self._serve_better(plan, first, dived)
                failures = 0 if portfolio.plan and portfolio.plan.shortfall < plan.shortfall else failures + 1
                continue
            search = PlanSearch(ranking.limited_to(self._problem, plan.criteria), self._worker)
            if cheapened == plan.shortfall:
                search.improve()
            else:
                # The plan's sites and routings were chosen with no regard to cost.
                cheapened = plan.shortfall
                search.choose_modes_afresh()

    def insert_orders(self) -> None:
        """Add the orders that the best plan leaves out, one at a time by priority and due day, while the rest stay."""
        worker = self._worker_for(_INSERTION_SHARE)
        for group in sorted(self._problem.order_groups, key=_urgency):
            plan = self._portfolio.plan
            if plan is None or worker.is_over or self._first_open(plan) is None:
                return
            if group.modes and any(order in plan.left_out for order in group.orders):
                self._search_for(plan, 0, worker).dive_around(plan, [group], free_others=False)

    def _serve_better(self, plan: Plan, first: int, dived: set[int]) -> None:
        """Try to lower one criterion: with all orders free if it is not in `dived` yet, and else with a few."""
        open_criteria = [index for index in range(first, len(plan.criteria)) if plan.criteria[index]]
        if untried := [index for index in open_criteria if index not in dived]:
            dived.add(untried[0])
            self._search_for(plan, untried[0], self._worker_for(_INSERTION_SHARE)).dive_into_everything()
            return
        index = self._random.choice([first, self._random.choice(open_criteria)])
        groups = [group for group in self._problem.order_groups if group.modes]
        short = [group for group in groups if self._adds_to(plan, group, index)] or groups
        chosen = self._random.sample(short, min(self._random.randint(1, 2), len(short)))
        self._search_for(plan, index, self._worker).dive_around(plan, chosen, free_others=True)

    def _first_open(self, plan: Plan) -> int | None:
        """Return the gravest criterion that a plan may still improve on, or None if there is none."""
        differs = np.flatnonzero(abs(plan.criteria - self._ideal) > ranking.tolerances(self._problem))
        first = max(self._portfolio.settled_criteria, int(differs[0])) if differs.size else len(plan.criteria)
        return next((index for index in range(first, len(plan.criteria)) if plan.criteria[index]), None)

    def _adds_to(self, plan: Plan, group: OrderGroup, index: int) -> bool:
        """Return whether a group adds to a criterion of the plan, other than that of the stocks."""
        part = replace(
            plan,
            choices=tuple(choice for choice in plan.choices if choice in group.choices),
            scheduled_orders=tuple(each for each in plan.scheduled_orders if each.mode.order in group.orders),
        )
        return bool(ranking.order_criteria(self._problem, part)[index])

    def _search_for(self, plan: Plan | None, index: int, worker: SearchWorker) -> PlanSearch:
        """Return a search that is no worse than the plan up to a criterion, and minimises it and the later ones."""
        problem = self._problem
        limits, weights = np.full(problem.criterion_count, inf), np.zeros(problem.criterion_count)
        if plan:
            limits[: index + 1] = plan.criteria[: index + 1]
        counts = np.ones(problem.criterion_count, bool)
        counts[:index] = False
        counts[ranking.STOCKS] &= problem.has_leeway and limits[ranking.STOCKS] > 0
        counts[ranking.PINS] &= any(order.is_pinned for order in problem.orders)
        ratio = max((_LAST_WEIGHT / _FIRST_WEIGHT) ** (1 / max(counts.sum() - 1, 1)), _STEEPEST_WEIGHT_RATIO)
        weights[counts] = _FIRST_WEIGHT * ratio ** np.arange(counts.sum())
        # An order is late by days, where it is unserved only once.
        weights[3::2] /= max(problem.day_count / 5, 1)
        return PlanSearch(ranking.limited_to(problem, limits, weights / ranking.criterion_units(problem)), worker)

    def _worker_for(self, share: float) -> SearchWorker:
        """Return this thread's worker, held to a share of the remaining time."""
        now = monotonic()
        return replace(self._worker, deadline=now + share * (self._portfolio.search_deadline - now))


def _urgency(group: OrderGroup) -> tuple[float, float]:
    return min((-order.priority, inf if order.due_day is None else order.due_day) for order in group.orders)


def _with_fewest_orders(problem: Problem) -> Problem:
    """Return the problem in which every order that may be left out is."""
    fewest = {group: min((len(each.modes) for each in group.choices), default=0) for group in problem.order_groups}
    return problem.with_only_choices(
        choice for group, count in fewest.items() for choice in group.choices if len(choice.modes) == count
    )
