"""Quick tests before a solve, which drop useless modes and find the plain reasons why a case has no plan."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from phosplan.models.lines.limits import StockLimit, cargo_supplies, stock_limits
from phosplan.models.lines.problem import Mode, Numbers, Order, Problem
from phosplan.models.lines.stock_flows import Flow

_MAX_REASONS = 10
# A lack of so many tonnes is more than rounding can make up for.
_CERTAIN_LACK = 0.1


def with_usable_modes(problem: Problem) -> Problem:
    """Return the problem without the modes in which no lot can meet its order's window."""
    return replace(problem, modes=[mode for mode in problem.modes if is_usable(mode)])


def is_usable(mode: Mode) -> bool:
    """Return whether a lot fits in the window with the line to itself. A split lot may exceed `min_lot`."""
    order = mode.order
    if order.max_lots == 1:
        return len(mode.feasible_spans(order.quantity)[0]) > 0
    return max(mode.first_end, mode.first_start + mode.full_rate_periods(order.min_lot)) <= mode.last_end


def with_worthwhile_windows(problem: Problem) -> Problem:
    """Return the problem in which no order is so late that leaving it out would be cheaper. It is for the search.

    Narrow windows make that much faster. They prove nothing, since such a lot might save a changeover. It might also
    keep a stock within its limits, so a problem that has any is not changed.
    """

    def narrow(mode: Mode) -> Mode:
        order = mode.order
        if not (order.is_optional and order.late_price):
            return mode
        deadline = min(order.due + order.unserved_cost / order.late_price, problem.horizon)
        return replace(mode, last_end=min(mode.last_end, mode.last_end_by(deadline)))

    return problem if any(stock_limits(problem)) else replace(problem, modes=[narrow(mode) for mode in problem.modes])


def with_plants_apart(problem: Problem) -> Problem | None:
    """Return the problem with only the transfers that an order cannot do without, or None if it has no others."""
    at_home = {mode.order for mode in problem.modes if mode.to_plant is None}
    modes = [mode for mode in problem.modes if mode.to_plant is None or mode.order not in at_home]
    return replace(problem, modes=modes) if len(modes) < len(problem.modes) else None


def explain_infeasibility(problem: Problem) -> str:
    """Name the orders that fit on no line, or else the stock limits that every plan breaks.

    The text is empty if nothing is found, which does not prove that a plan exists. `problem` has only its usable modes.
    """
    required = [order for order in problem.orders if not order.is_optional]
    reasons = [_describe_unplaceable(order) for order in required if not _has_room(problem, order)]
    reasons = reasons or describe_certain_breaches(problem) or list(_describe_lacks_of_cargo(problem))
    more = f" And {len(reasons) - _MAX_REASONS} more." if len(reasons) > _MAX_REASONS else ""
    return " ".join(reasons[:_MAX_REASONS]) + more


def describe_certain_breaches(problem: Problem) -> list[str]:
    """Describe the stock limits that every plan breaks. `problem` has only its usable modes."""
    return [reason for limit in stock_limits(problem) for reason in _certain_breaches(problem, limit)]


def _describe_lacks_of_cargo(problem: Problem) -> Iterator[str]:
    """Name each product that is short over all plants together. No one stock shows that if a ship may choose."""
    supplies = defaultdict[str, list[Flow]](list)
    for (_, product), flow in cargo_supplies(problem).items():
        supplies[product].append(flow)
    for product, flows in (each for each in supplies.items() if len(each[1]) > 1):
        lack = -sum(max(float(flow.fixed.sum()), 0.0) for flow in flows)
        for order, modes in zip(problem.orders, problem.modes_by_order, strict=True):
            if not order.is_ship:
                made = (sum(max(flow.total(mode.recipe, order.quantity), 0.0) for flow in flows) for mode in modes)
                lack -= max(made, default=0.0)
            elif not order.is_optional:
                lack += sum(cargo.tonnes for cargo in modes[0].cargoes if cargo.product == product)
        if lack > _CERTAIN_LACK:
            yield f"In every plan, the ships take at least {lack:,.1f} t more {product} than there is at their berths."


def _has_room(problem: Problem, order: Order) -> bool:
    """Return whether the order's best lines, one for each lot, could make all of it within its window."""
    most = sorted(
        mode.rate * (mode.line.cumulative_work[mode.last_end] - mode.line.cumulative_work[mode.first_start])
        for mode in problem.modes_by_order[order.index]
    )
    return bool(most) and sum(most[-order.max_lots :]) >= order.quantity * (1 - 1e-5)


def _describe_unplaceable(order: Order) -> str:
    if order.is_ship:
        return (
            f"Ship {order.ship_id} cannot be loaded within the horizon at any berth that may take it, even with the "
            "berth to itself: look at its arrival and pins, and at when the berths are closed."
        )
    return (
        f"Order {order.name} cannot be made within its window on any line that may make it, even with the line to "
        "itself: look at its dates and pins, the stops and the work in progress."
    )


def _certain_breaches(problem: Problem, limit: StockLimit) -> Iterator[str]:
    """Describe the first time at which every plan is below this limit, and the first at which it is above."""
    least = sum(np.maximum(-_level_bound(problem, limit, flow, -1.0), 0) for flow in limit.flows)
    most = np.max([_level_bound(problem, limit, flow, 1.0) for flow in limit.flows], axis=0)
    for excess, side in ((limit.lowest - most, "below zero"), (least - limit.highest, "above its capacity")):
        if (excess > 0).any():
            first = int(np.argmax(excess > 0))
            when = problem.instant_at(limit.times[first]).astimezone(problem.zone)
            yield f"In every plan, {limit.name} is at least {excess[first]:,.1f} t {side} by {when:%Y-%m-%d %H:%M %Z}."


def _level_bound(problem: Problem, limit: StockLimit, flow: Flow, sign: float) -> Numbers:
    """Return a value that sign × level cannot exceed in any plan, at each of the limit's times.

    An order that raises it counts from its earliest start, and one that lowers it only from its last possible end.
    """
    most = sign * limit.fixed_levels(flow)
    for order, modes in zip(problem.orders, problem.modes_by_order, strict=True):
        if not any(mode.recipe in flow.effects for mode in modes):
            continue
        amount = max(sign * flow.total(mode.recipe, order.quantity) for mode in modes)
        if amount > 0:
            most[limit.times > min(mode.line.working_periods[mode.first_start] for mode in modes)] += amount
        elif amount < 0 and not order.is_optional:
            most[limit.times >= max(mode.arrival(mode.last_end) for mode in modes)] += amount
    return most
