"""Ranks blending plans by how far they fall short, and narrows a problem to the plans that fall short no further.

A shortfall is held as an array of criteria, the gravest first: the tonne-days by which stocks are outside their limits,
the pins that are broken, and then for each priority the tonnes unserved and the tonne-hours late.
"""

from collections.abc import Iterable
from dataclasses import replace
from math import inf

import numpy as np

from phosplan.models.blending.plan import Plan
from phosplan.models.blending.problem import Aim, Floats, ModeChoice, Order, OrderGroup, Problem, ProductionMode
from phosplan.models.blending.stock_limits import measure_breaches, recovery_loads
from phosplan.models.core.service import sum_shortfall

STOCKS, PINS = 0, 1
UNSERVED, LATE = slice(2, None, 2), slice(3, None, 2)
# Tonne-days are ranked to one decimal. The offset keeps a solver's noise from tipping a round figure either way.
_ROUNDING_OFFSET = 0.00314


def unserved_criterion(problem: Problem, order: Order) -> int:
    """Return the index of the tonnes unserved at an order's priority. The tonne-hours late follow it."""
    return 2 + 2 * problem.priorities.index(order.priority)


def criterion_units(problem: Problem) -> Floats:
    """Return a typical step of each criterion: a kilotonne-day, a pin, the largest order, and a day of it."""
    units = np.ones(problem.criterion_count)
    units[STOCKS] = 1000.0
    for order in problem.orders:
        index = unserved_criterion(problem, order)
        units[index] = max(units[index], order.quantity)
        units[index + 1] = 24 * units[index]
    return units


def tolerances(problem: Problem) -> Floats:
    """Return the difference in each criterion that is too small for a solver to tell."""
    return 1e-5 * criterion_units(problem)


def left_out_criteria(problem: Problem, orders: Iterable[Order]) -> Floats:
    """Return what leaving these orders out adds to the criteria."""
    criteria = np.zeros(problem.criterion_count)
    for order in orders:
        criteria[PINS] += order.is_pinned
        criteria[unserved_criterion(problem, order)] += order.ranked_unserved_tonnes
    return criteria


def order_criteria(problem: Problem, plan: Plan) -> Floats:
    """Return what a plan's orders add to the criteria."""
    criteria = left_out_criteria(problem, plan.left_out)
    for each in plan.scheduled_orders:
        order = each.mode.order
        criteria[PINS] += not each.keeps_pins
        criteria[unserved_criterion(problem, order) + 1] += order.ranked_lateness(each.end)
    return criteria


def scored(problem: Problem, plan: Plan) -> Plan:
    """Return the plan with its criteria and its shortfall filled in."""
    criteria = order_criteria(problem, plan)
    for site in (site for site in problem.sites if site.leeway):
        loads = site.by_ore_and_day(plan.loads[ore] for ore in site.ores).astype(np.int64)
        criteria[STOCKS] += measure_breaches(site, loads, plan.secondary_stocks(site)).tonne_days(site.load_tonnes)
    ranked = criteria.tolist()
    ranked[STOCKS] = round(ranked[STOCKS] - _ROUNDING_OFFSET, 1) + 0.0
    parts = zip((inf, *problem.priorities), ranked[::2], ranked[1::2], strict=True)
    return replace(plan, criteria=criteria, shortfall=sum_shortfall(parts))


def recovery_plan(problem: Problem) -> Plan:
    """Return the plan that makes no order, and only brings the stocks towards their limits. It needs `best_effort`."""
    choices = tuple(choice for group in problem.order_groups for choice in group.choices if not choice.modes)
    loads = {ore: row for site in problem.sites for ore, row in zip(site.ores, recovery_loads(site), strict=True)}
    return scored(problem, Plan(sum(choice.unserved_cost for choice in choices), choices, (), loads))


def ideal_criteria(problem: Problem) -> Floats:
    """Return the criteria if each order group had the mines' calendar to itself. No plan ranks before them."""
    return sum((best_criteria(problem, group) for group in problem.order_groups), np.zeros(problem.criterion_count))


def best_criteria(problem: Problem, group: OrderGroup) -> Floats:
    """Return what a group adds to the criteria at best."""
    options = (_least_criteria(problem, choice) for choice in group.choices)
    return min(options, key=lambda criteria: criteria.tolist(), default=np.zeros(problem.criterion_count))


def limited_to(problem: Problem, limits: Floats, weights: Floats | None = None) -> Problem:
    """Return the problem of the plans whose criteria are within these limits, which minimises cost or these weights.

    The choices and the days that no such plan can take are removed. With limits of 0, what remains is the problem as it
    would be without `best_effort`.
    """
    groups, allowed = problem.order_groups, limits + tolerances(problem)
    least = {choice: _least_criteria(problem, choice) for group in groups for choice in group.choices}
    while groups and all(group.choices for group in groups):
        floors = np.array([np.min([least[choice] for choice in group.choices], axis=0) for group in groups])
        shares = allowed - floors.sum(axis=0) + floors
        kept = tuple(
            OrderGroup(group.orders, tuple(each for each in group.choices if (least[each] <= share).all()))
            for group, share in zip(groups, shares, strict=True)
        )
        if all(old.choices == new.choices for old, new in zip(groups, kept, strict=True)):
            groups = tuple(_narrow_group(problem, *pair) for pair in zip(groups, shares, strict=True))
            break
        groups = kept
    return replace(problem, order_groups=groups, aim=Aim(limits, weights))


def _least_criteria(problem: Problem, choice: ModeChoice) -> Floats:
    """Return the least that a choice adds to each criterion."""
    criteria = left_out_criteria(problem, choice.left_out)
    for mode in choice.modes:
        criteria[PINS] += not mode.can_keep_pins
        criteria[unserved_criterion(problem, mode.order) + 1] += mode.order.ranked_lateness(choice.first_end)
    return criteria


def _narrow_group(problem: Problem, group: OrderGroup, share: Floats) -> OrderGroup:
    """Return the group without the days on which it would add more than its share to a criterion."""

    def narrow(mode: ProductionMode) -> ProductionMode | None:
        most = share[unserved_criterion(problem, mode.order) + 1]
        ends = [end for end in mode.possible_ends if mode.order.ranked_lateness(end) <= most]
        return mode.narrowed(ends, keeps_pins=share[PINS] < 1)

    modes = {mode: narrow(mode) for mode in group.modes}
    choices = (choice.with_modes(modes) for choice in group.choices)
    return OrderGroup(group.orders, tuple(choice for choice in choices if choice))
