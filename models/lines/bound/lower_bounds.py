"""Computes lower bounds on the cost, the makespan or the peak: a quick one, and one by column generation."""

from math import inf
from time import monotonic

import numpy as np

from phosplan.models.lines.bound.column_generation import generate_bounds
from phosplan.models.lines.bound.relaxation import build_relaxation
from phosplan.models.lines.plan import Plan, makespan_periods
from phosplan.models.lines.problem import Mode, Objective, Problem
from phosplan.models.search.portfolio import Portfolio

# Beyond this many steps of the dynamic program per round of prices, column generation would get nowhere.
_MAX_PRICING_STEPS = 5e8


def simple_bound(problem: Problem) -> float:
    """Return a quick lower bound on the objective, from what each order needs on its best line alone."""
    orders = list(zip(problem.orders, problem.modes_by_order, strict=True))
    if problem.objective is Objective.COST:
        return sum(min([order.unserved_cost, *map(_least_cost, modes)]) for order, modes in orders)
    by_order = [modes for order, modes in orders if not order.is_optional and not order.is_ship]
    if (critical := problem.critical_consumption) is None:
        return max((min(map(_earliest_end, modes)) for modes in by_order), default=0) * problem.period_hours
    alone = [min(critical.factor(mode.recipe) * _least_first_output(mode) for mode in modes) for modes in by_order]
    used = sum(min(critical.factor(mode.recipe) * mode.order.quantity for mode in modes) for modes in by_order)
    return float(max(critical.fixed.max(), (critical.fixed.sum() + used) / problem.horizon, *alone))


def raise_bound_by_column_generation(problem: Problem, portfolio: Portfolio[Plan], deadline: float) -> None:
    """Report ever higher lower bounds to the portfolio, until they converge or the deadline comes.

    For the makespan it bounds the periods that the lines are busy, and turns those into a time. For the peak it only
    tests whether a plan can exist. It does nothing if the problem is too large.
    """

    def seconds_left() -> float:
        return 0.0 if portfolio.is_over else min(deadline, portfolio.search_deadline) - monotonic()

    if problem.objective is Objective.PEAK and portfolio.plan is not None:
        return
    end, problem = problem.horizon, problem if problem.objective is Objective.COST else problem.without_ships()
    if problem.objective is Objective.MAKESPAN and portfolio.plan is not None:
        end = makespan_periods(portfolio.plan.lots) - 1
    relaxation = build_relaxation(problem if end == problem.horizon else problem.with_deadline(end))
    if sum(len(each.calendar_ends) * each.setup_costs.size for each in relaxation.subproblems) > _MAX_PRICING_STEPS:
        return
    room = sum(
        np.maximum(np.searchsorted(line.working_periods, np.arange(end + 1)) - line.free_from, 0)
        for line in problem.lines
    )
    for bound in generate_bounds(relaxation, seconds_left):
        if problem.objective is Objective.COST:
            portfolio.raise_bound(bound)
        elif (needed := int(np.searchsorted(room, bound - 1e-6))) > problem.horizon:
            portfolio.raise_bound(inf)
        elif problem.objective is Objective.MAKESPAN:
            # Any plan that ends by `end` has this many busy periods, which the lines cannot supply before `needed`.
            portfolio.raise_bound(needed * problem.period_hours)


def _least_cost(mode: Mode) -> float:
    """Return the least that an order's production and transfer, or a ship's demurrage, can cost in this mode."""
    order = mode.order
    if order.is_ship:
        return mode.late_cost(min(mode.first_start + mode.full_rate_periods(order.quantity), mode.last_end))
    periods = mode.full_rate_periods(order.quantity) if order.max_lots == 1 else order.quantity / mode.rate * (1 - 1e-5)
    return periods * mode.period_cost + order.quantity * mode.tonne_cost


def _earliest_end(mode: Mode) -> int:
    """Return the first calendar time at which a lot can end in this mode."""
    return int(
        mode.line.calendar_ends[max(mode.first_end, mode.first_start + mode.full_rate_periods(mode.order.min_lot))]
    )


def _least_first_output(mode: Mode) -> float:
    """Return the fewest tonnes that a lot can make in its first period."""
    return min(mode.order.min_lot, mode.rate * float(np.diff(mode.line.cumulative_work).min()))
