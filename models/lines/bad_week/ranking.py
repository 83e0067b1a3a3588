"""Measures how far a plan falls short: in pins, in stocks, and in the service of each priority."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import inf

from phosplan.models.core.service import Shortfall, sum_shortfall
from phosplan.models.lines.limits import stock_rules
from phosplan.models.lines.plan import Lot, Plan, build_plan, ends_by_order
from phosplan.models.lines.problem import STOCK_SLACK, Numbers, Problem

Excesses = dict[tuple[str, str], Numbers]  # as `Problem.tolerated_excess`


def build_ranked_plan(problem: Problem, lots: Iterable[Lot]) -> Plan:
    """Build a plan with its shortfall. The pins that it breaks rank first, and then the stocks' tonne-hours."""
    plan = build_plan(problem, lots)
    ends, hours = ends_by_order(plan.lots), problem.period_hours
    parts = [
        (order.priority, order.quantity * order.is_owed, 0.0) for order in problem.orders if order.index not in ends
    ]
    parts += [
        (order.priority, 0.0, order.quantity * (ends[order.index] - order.due) * hours)
        for order in problem.orders
        if order.index in ends and not order.has_late_price and ends[order.index] > order.due + 1e-8
    ]
    broken = sum(order.pinned_start is not None for order in problem.orders) - len(kept_pins(problem, plan.lots))
    excess = sum(each.sum() for each in find_excesses(problem, plan.lots).values()) * hours
    return replace(plan, shortfall=sum_shortfall([*parts, (inf, broken, round(float(excess), 2))]))


def rank(plan: Plan) -> tuple[Shortfall, float, float]:
    """Return the key by which plans are compared. The lower is the better."""
    return plan.shortfall, round(plan.objective, 6), plan.pull


def kept_pins(problem: Problem, lots: Iterable[Lot]) -> dict[int, Lot]:
    """Return the lots that are at their pinned start, in a mode that their pin allows, by the index of the order."""
    return {
        lot.mode.order.index: lot
        for lot in lots
        if lot.mode.line.working_periods[lot.start] == lot.mode.order.pinned_start and problem.allows(lot.mode)
    }


def find_excesses(problem: Problem, lots: Sequence[Lot]) -> Excesses:
    """Return by how much these lots pass each stock limit that they do pass. Only best_effort allows any."""
    found = {rule.key: rule.excess(rule.levels(lots)) for rule in stock_rules(problem) if problem.best_effort}
    return {key: excess for key, excess in found.items() if excess.max() > 10 * STOCK_SLACK}
