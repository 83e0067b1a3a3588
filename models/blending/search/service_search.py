"""Searches for the plan that falls least short of the orders, and among those for the cheapest.

Every step is a dive of `plan_search` into the problem under some aim: limits on the criteria of `ranking`, and either
the cost or a weighted sum of the criteria to minimise. The weights only steer; the portfolio ranks plans exactly.
"""

from collections.abc import Hashable
from dataclasses import replace
from math import inf
from time import monotonic

import numpy as np

from phosplan.models.blending import ranking
from phosplan.models.blending.plan import Plan
from phosplan.models.blending.problem import Floats, OrderGroup, Problem
from phosplan.models.blending.search.plan_search import PlanSearch
from phosplan.models.blending.worker import SearchWorker
from phosplan.models.core.service import Shortfall

# The shares of the remaining time that a search from nothing, the insertion of orders and one large dive may take.
_FRESH_START_SHARE = 0.5
_INSERTION_SHARE = 0.4
_WHOLE_DIVE_SHARE = 0.25
# How often a step demands that an order does as well as it would alone, which makes for a small model.
_AT_BEST_SHARE = 0.4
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
        self._tried: set[Hashable] = set()  # the steps with all orders free, which would only repeat themselves
        self._cheapened: Shortfall | None = None  # the last shortfall for which the modes were chosen by cost

    def run(self) -> None:
        """Search until the portfolio is finished or the time is up.

        Most weeks have a plan in which every order does as well as it would alone, so that is sought first. But how
        fast an overfull stock can come down is only known once some order has been placed to draw on it.
        """
        portfolio = self._portfolio
        if any(site.starts_overfull for site in self._problem.sites):
            self.insert_orders(only_first=True)
        else:
            self._seek_first_plan(ranking.limited_to(self._problem, self._ideal))
        if portfolio.plan is None:
            self._seek_first_plan(_with_fewest_orders(self._problem))
        failures = 0
        while not portfolio.is_over:
            if (plan := portfolio.plan) is None:
                self._search_to_lower(0, None, self._worker).dive_into_everything()
                continue
            first = self._first_open(plan)
            if first is not None and self._random.random() < max(1 - failures / _PATIENCE, _LEAST_SERVICE_SHARE):
                self._serve_better(plan, first)
                failures = 0 if portfolio.plan and portfolio.plan.shortfall < plan.shortfall else failures + 1
            else:
                self._make_cheaper(plan)

    def insert_orders(self, *, only_first: bool = False) -> None:
        """Add the orders that the best plan leaves out, one at a time by priority and due day, while the rest stay."""
        hurried = self._worker_for(_INSERTION_SHARE)
        for group in sorted(self._problem.order_groups, key=_urgency):
            plan = self._portfolio.plan
            # The first order may take all the time. On a slow machine every share of it can be too short for a dive.
            worker = hurried if plan and plan.scheduled_orders else self._worker
            if (
                plan is None
                or worker.is_over
                or self._first_open(plan) is None
                or (only_first and plan.scheduled_orders)
            ):
                return
            if not (group.modes and any(order in plan.left_out for order in group.orders)):
                continue
            # The first order is placed where it best brings the stocks back, and the others at the least cost.
            if plan.scheduled_orders or not plan.criteria[ranking.STOCKS]:
                self._insert_at_best(plan, group, worker, free_others=False)
            if self._portfolio.plan is plan:
                self._search_to_lower(0, plan, worker).dive_around(plan, [group], free_others=False)

    def _seek_first_plan(self, problem: Problem) -> None:
        """Seek a cheap plan of a narrowed problem from nothing, for a share of the remaining time."""
        before = self._portfolio.plan
        search = PlanSearch(problem, self._worker_for(_FRESH_START_SHARE))
        search.find_first_plan()
        if (plan := search.plan) and plan is not before:
            self._cheapened = plan.shortfall

    def _make_cheaper(self, plan: Plan) -> None:
        """Try to lower the cost without falling any further short."""
        search = PlanSearch(ranking.limited_to(self._problem, plan.criteria), self._worker)
        if self._cheapened == plan.shortfall:
            search.improve()
        else:
            self._cheapened = plan.shortfall
            search.choose_modes_afresh()

    def _serve_better(self, plan: Plan, first: int) -> None:
        """Try to lower a criterion from `first` on: by a step that frees all orders if one is left, else with a few."""
        open_criteria = [index for index in range(first, len(plan.criteria)) if plan.criteria[index]]
        if self._serve_all(plan):
            return
        if untried := [index for index in open_criteria if ("everything", index) not in self._tried][:1]:
            self._tried.add(("everything", untried[0]))
            self._search_to_lower(untried[0], plan, self._worker_for(_WHOLE_DIVE_SHARE)).dive_into_everything()
            return
        index = self._random.choice([first, self._random.choice(open_criteria)])
        groups = [group for group in self._problem.order_groups if group.modes]
        short = [group for group in groups if self._criteria_of(plan, group)[index]]
        chosen = self._random.sample(short or groups, min(self._random.randint(1, 2), len(short or groups)))
        if short and self._random.random() < _AT_BEST_SHARE:
            self._insert_at_best(plan, chosen[0], self._worker_for(_WHOLE_DIVE_SHARE), free_others=True)
        else:
            self._search_to_lower(index, plan, self._worker).dive_around(plan, chosen, free_others=True)

    def _serve_all(self, plan: Plan) -> bool:
        """Seek a plan that also makes all the orders left out, with no more lateness or else with any.

        Return whether that was tried, which it is once for each value of the stocks' and the pins' criteria.
        """
        limits = plan.criteria.copy()
        limits[ranking.UNSERVED] = self._ideal[ranking.UNSERVED]
        if (limits >= plan.criteria - ranking.tolerances(self._problem)).all():
            return False
        for lateness in (np.maximum(limits, self._ideal)[ranking.LATE], inf):
            if (step := ("all", lateness is inf, *limits[:2].round())) not in self._tried:
                self._tried.add(step)
                limits[ranking.LATE] = lateness
                self._seek_first_plan(ranking.limited_to(self._problem, limits))
                return True
        return False

    def _insert_at_best(self, plan: Plan, group: OrderGroup, worker: SearchWorker, *, free_others: bool) -> None:
        """Seek a cheap plan in which a group does as well as it would alone, and no criterion suffers for it."""
        limits = plan.criteria - self._criteria_of(plan, group) + ranking.best_criteria(self._problem, group)
        search = PlanSearch(ranking.limited_to(self._problem, limits), worker)
        search.dive_around(plan, [group], free_others=free_others)

    def _first_open(self, plan: Plan) -> int | None:
        """Return the gravest criterion that a plan may still improve on, or None if there is none."""
        differs = np.flatnonzero(abs(plan.criteria - self._ideal) > ranking.tolerances(self._problem))
        first = max(self._portfolio.settled_criteria, int(differs[0])) if differs.size else len(plan.criteria)
        return next((index for index in range(first, len(plan.criteria)) if plan.criteria[index]), None)

    def _criteria_of(self, plan: Plan, group: OrderGroup) -> Floats:
        """Return what a group adds to the criteria of a plan."""
        part = replace(
            plan,
            choices=tuple(choice for choice in plan.choices if choice in group.choices),
            scheduled_orders=tuple(each for each in plan.scheduled_orders if each.mode.order in group.orders),
        )
        return ranking.order_criteria(self._problem, part)

    def _search_to_lower(self, index: int, plan: Plan | None, worker: SearchWorker) -> PlanSearch:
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
        weights[ranking.LATE] /= max(problem.day_count / 5, 1)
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
