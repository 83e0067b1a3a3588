"""Raises the bound of each objective."""

from math import inf
from time import monotonic

import numpy as np

from phosplan.models.lines.bound.generation import bounds
from phosplan.models.lines.bound.relaxation import relax
from phosplan.models.lines.plan import Plan, last_end
from phosplan.models.lines.problem import Mode, Objective, Problem
from phosplan.models.search.portfolio import Portfolio

# Beyond this many steps of the dynamic program per round of prices, column generation would get nowhere.
_MOST_STEPS = 5e8


def simple_bound(problem: Problem) -> float:
    """What the orders need one by one."""
    by_order = [modes.values() for modes in problem.modes_of]
    if problem.objective is Objective.COST:
        return sum(min(map(_least_cost, modes)) for modes in by_order)
    if (critical := problem.critical) is None:
        return max((min(map(_first_end, modes)) for modes in by_order), default=0) * problem.period_hours
    alone = [min(critical.factor(mode) * _first_output(mode) for mode in modes) for modes in by_order]
    used = sum(min(critical.factor(mode) * mode.order.quantity for mode in modes) for modes in by_order)
    return float(max(critical.fixed.max(), (critical.fixed.sum() + used) / problem.horizon, *alone))


def raise_bound(problem: Problem, portfolio: Portfolio[Plan], deadline: float) -> None:
    """By column generation. For the peak that only tests whether a plan can exist."""

    def seconds_left() -> float:
        return 0.0 if portfolio.is_over else min(deadline, portfolio.search_deadline) - monotonic()

    if problem.objective is Objective.PEAK and portfolio.plan is not None:
        return
    end = problem.horizon
    if problem.objective is Objective.MAKESPAN and portfolio.plan is not None:
        end = last_end(portfolio.plan.lots) - 1
    relaxation = relax(problem if end == problem.horizon else problem.ending_by(end))
    if sum(len(offer.clock) * offer.setup_costs.size for offer in relaxation.offers) > _MOST_STEPS:
        return
    room = sum(np.maximum(np.searchsorted(line.periods, np.arange(end + 1)) - line.free, 0) for line in problem.lines)
    for bound in bounds(relaxation, seconds_left):
        if problem.objective is Objective.COST:
            portfolio.raise_bound(bound)
        elif (needed := int(np.searchsorted(room, bound - 1e-6))) > problem.horizon:
            portfolio.raise_bound(inf)
        elif problem.objective is Objective.MAKESPAN:
            # Any plan that ends by `end` is this busy, and has to find the room for it.
            portfolio.raise_bound(needed * problem.period_hours)


def _least_cost(mode: Mode) -> float:
    order = mode.order
    periods = mode.length(order.quantity) if order.max_lots == 1 else order.quantity / mode.rate * (1 - 1e-5)
    return periods * mode.period_cost


def _first_end(mode: Mode) -> int:
    return int(mode.line.clock[max(mode.first_end, mode.first_start + mode.length(mode.order.min_lot))])


def _first_output(mode: Mode) -> float:
    return min(mode.order.min_lot, mode.rate * float(np.diff(mode.line.work).min()))
