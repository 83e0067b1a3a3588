"""Computes lower bounds on the cost, the makespan or the peak: a quick one, and one by Lagrangian relaxation."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from math import ceil, inf
from time import monotonic

import numpy as np

from phosplan.models.lines.bound import cuts, elementary_pricing, enumeration, pricing
from phosplan.models.lines.bound.lagrangian import PriceSearch, TimeIsUpError
from phosplan.models.lines.bound.relaxation import Relaxation, build_relaxation
from phosplan.models.lines.plan import Plan, left_out_at_a_price, makespan_periods
from phosplan.models.lines.problem import Line, Mode, Numbers, Objective, Problem
from phosplan.models.search.kernels import KernelCall
from phosplan.models.search.portfolio import Portfolio

# Beyond this many steps of the dynamic program per round of prices, the bound would get nowhere. The ascent also holds
# a number for each pair of orders.
_MAX_PRICING_STEPS, _MAX_ORDERS = 5e8, 4000
# Cuts close only a narrow gap, so beyond this one their time is left to the search.
_MAX_GAP_FOR_CUTS = 0.06
# A solve with a work limit waits for the bound. That gets so many rounds, and one more for so many steps of the limit.
_LEAST_ROUNDS, _STEPS_PER_ROUND = 200, 500


def typical_calls() -> list[KernelCall]:
    """Return the bound's kernels with sample arguments, so that they can be compiled in advance."""
    return [module.typical_call() for module in (pricing, elementary_pricing, enumeration, cuts)]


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


def raise_bound_by_relaxation(problem: Problem, portfolio: Portfolio[Plan], deadline: float) -> None:
    """Report ever higher lower bounds to the portfolio, until they converge or the deadline comes.

    For the makespan it bounds the periods that the lines are busy, and turns those into a time. For the peak it only
    tests whether a plan can exist. It does nothing if the problem is too large.
    """

    def seconds_left() -> float:
        return 0.0 if portfolio.is_over else min(deadline, portfolio.search_deadline) - monotonic()

    if seconds_left() <= 0 or len(problem.orders) > _MAX_ORDERS:
        return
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
    for bound in _generate_bounds(problem, relaxation, portfolio, seconds_left):
        if problem.objective is Objective.COST:
            portfolio.raise_bound(bound)
        elif (needed := int(np.searchsorted(room, bound - 1e-6))) > problem.horizon:
            portfolio.raise_bound(inf)
        elif problem.objective is Objective.MAKESPAN:
            # Any plan that ends by `end` has this many busy periods, which the lines cannot supply before `needed`.
            portfolio.raise_bound(needed * problem.period_hours)


def has_priced_lateness(problem: Problem) -> bool:
    """Return whether the cost includes lateness of production. The bound then starts best from a good plan."""
    return problem.objective is Objective.COST and any(each.late_price and not each.is_ship for each in problem.orders)


def _generate_bounds(
    problem: Problem, relaxation: Relaxation, portfolio: Portfolio[Plan], seconds_left: Callable[[], float]
) -> Iterator[float]:
    """Yield lower bounds on the relaxation's cost. They end with infinity if it has no plan."""
    yield (least := float(relaxation.least_costs.sum()))
    if least == inf or not relaxation.subproblems:
        return
    search = PriceSearch(relaxation, seconds_left)

    def generate() -> Iterator[float]:
        plan = portfolio.plan
        yield from search.generate_bounds(
            _estimate_prices(problem, plan) if plan and has_priced_lateness(problem) else None
        )
        is_near = portfolio.plan is None or search.bound >= (1 - _MAX_GAP_FOR_CUTS) * portfolio.plan.objective
        if problem.objective is Objective.COST and is_near and not relaxation.has_holding_costs:
            yield from cuts.generate_bounds_with_cuts(search)

    rounds = None if problem.work_limit is None else _LEAST_ROUNDS + problem.work_limit // _STEPS_PER_ROUND
    with suppress(TimeIsUpError):
        for bound in islice(generate(), rounds):
            if bound > relaxation.max_total * (1 + 1e-6) + 1e-3:
                yield inf
                return
            yield ceil(bound - 1e-6 * max(bound, 1.0)) if relaxation.is_integral else bound


def _estimate_prices(problem: Problem, plan: Plan) -> Numbers:
    """Estimate each order's price as what it costs in this plan, plus the lateness that it causes on its line."""
    prices, delay_prices = np.zeros(len(problem.orders)), defaultdict[Line, float](float)
    for lot, setup in zip(reversed(plan.lots), reversed(plan.setups), strict=True):
        mode, periods = lot.mode, lot.end - lot.start + setup.periods
        prices[mode.order.index] += lot.cost + setup.cost + periods * delay_prices[mode.line]
        delay_prices[mode.line] += mode.order.late_price if mode.late_periods(lot.end) else 0.0
    for order in left_out_at_a_price(problem, plan.lots):
        prices[order.index] = order.unserved_cost
    return np.minimum(prices, [order.unserved_cost for order in problem.orders])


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
