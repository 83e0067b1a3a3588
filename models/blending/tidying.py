"""Improves a finished plan in the ways that the objective does not price. Neither its cost nor its shortfall rises."""

from dataclasses import replace

import numpy as np

from phosplan.models.blending import ranking
from phosplan.models.blending.plan import Plan, ScheduledOrder
from phosplan.models.blending.problem import Problem


def tidy_plan(problem: Problem, plan: Plan) -> Plan:
    """Return the plan with each treatment on its first free days, and without the conveyor loads that nothing needs."""
    tidied = _remove_needless_loads(problem, _move_treatments_earlier(plan))
    return ranking.scored(problem, replace(tidied, objective=plan.objective + (_late_cost(tidied) - _late_cost(plan))))


def _late_cost(plan: Plan) -> float:
    return sum(each.mode.order.late_cost(each.end) for each in plan.scheduled_orders)


def _move_treatments_earlier(plan: Plan) -> Plan:
    """Move each treatment to its first free days, which leaves the rest of the window for delays."""
    by_order = {each.mode.order: each for each in plan.scheduled_orders}
    groups = [[mode.order for mode in choice.modes] for choice in plan.choices if choice.modes]
    for orders in sorted(groups, key=lambda orders: by_order[orders[0]].end):
        members = [by_order[order] for order in orders]
        occupied = {
            unit_day
            for order, each in by_order.items()
            if order not in orders
            for unit_day in _unit_days(each, each.end)
        }
        for end in range(members[0].end):
            if all(_is_possible_end(each, end) and occupied.isdisjoint(_unit_days(each, end)) for each in members):
                by_order |= {each.mode.order: replace(each, end=end) for each in members}
                break
    return replace(plan, scheduled_orders=tuple(by_order.values()))


def _is_possible_end(scheduled: ScheduledOrder, end: int) -> bool:
    """Return whether the order's calendar and its pin allow this last day, with the treatment after the blend."""
    mode = scheduled.mode
    follows_blend = end - mode.treatment_days >= scheduled.blend_end
    return end in mode.possible_ends and follows_blend and scheduled.end != mode.order.pinned_end


def _unit_days(scheduled: ScheduledOrder, end: int) -> list[tuple[str, int]]:
    """Return each unit and day that the order's treatment would occupy if it ended on this day."""
    return [(unit, end - back) for unit in scheduled.mode.units for back in range(scheduled.mode.treatment_days)]


def _remove_needless_loads(problem: Problem, plan: Plan) -> Plan:
    """Remove, latest first, the loads that no blend, minimum stock or required removal needs.

    Conveying costs nothing, so a solver moves ore for no reason.
    """
    loads = {ore: by_day.copy() for ore, by_day in plan.loads.items()}
    for site in problem.sites:
        stocks = plan.secondary_stocks(site)
        for stock, ore in zip(stocks, site.ores, strict=True):
            for day in np.flatnonzero(loads[ore])[::-1]:
                spare = np.minimum(stock, stocks.sum(axis=0) - site.stock_min)[day:].min()
                if spare >= site.load_tonnes - 1e-4 and (loads[ore].cumsum() > ore.min_cumulative_loads)[day:].all():
                    loads[ore][day] = 0
                    stock[day:] -= site.load_tonnes
    return replace(plan, loads=loads)
