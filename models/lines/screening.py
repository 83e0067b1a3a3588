"""What can be seen to be impossible before solving."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from phosplan.models.lines.limits import Limit, limits
from phosplan.models.lines.problem import Flow, Mode, Numbers, Order, Problem

_MOST_NAMED = 10


def with_usable_modes(problem: Problem) -> Problem:
    return replace(problem, modes=[mode for mode in problem.modes if _usable(mode)])


def _usable(mode: Mode) -> bool:
    """Whether a lot fits in the window with the line to itself. A split lot may be larger than the least."""
    order = mode.order
    if order.max_lots == 1:
        return len(mode.placings(order.quantity)[0]) > 0
    return max(mode.first_end, mode.first_start + mode.length(order.min_lot)) <= mode.last_end


def impossibilities(problem: Problem) -> str:
    """In words, or empty if nothing is found. `problem` has only its usable modes."""
    reasons = [_unplaceable(order) for order in problem.orders if not _fits(problem, order)]
    reasons = reasons or [reason for limit in limits(problem) for reason in _breach(problem, limit)]
    more = f" And {len(reasons) - _MOST_NAMED} more." if len(reasons) > _MOST_NAMED else ""
    return " ".join(reasons[:_MOST_NAMED]) + more


def _fits(problem: Problem, order: Order) -> bool:
    modes = problem.modes_of[order.index].values()
    most = sorted(mode.rate * (mode.line.work[mode.last_end] - mode.line.work[mode.first_start]) for mode in modes)
    return bool(most) and sum(most[-order.max_lots :]) >= order.quantity * (1 - 1e-5)


def _unplaceable(order: Order) -> str:
    return (
        f"Order {order.name} cannot be made within its window on any line that may make it, even with the line to "
        "itself: look at its dates and pins, the stops and the work in progress."
    )


def _breach(problem: Problem, limit: Limit) -> Iterator[str]:
    least = sum(np.maximum(-_most(problem, limit, flow, -1.0), 0) for flow in limit.flows)
    for excess, words in (
        (limit.lowest - _most(problem, limit, limit.flows[0], 1.0), "below zero"),
        (least - limit.highest, "above its capacity"),
    ):
        if (excess > 0).any():
            first = int(np.argmax(excess > 0))
            when = problem.moment(limit.times[first]).astimezone(problem.zone)
            yield f"In every plan, {limit.name} is at least {excess[first]:,.1f} t {words} by {when:%Y-%m-%d %H:%M %Z}."


def _most(problem: Problem, limit: Limit, flow: Flow, sign: float) -> Numbers:
    """No plan has sign × level above this: what helps counts from its earliest start, and what harms once it is due."""
    most = sign * limit.levels(flow)
    for order, modes in zip(problem.orders, problem.modes_of, strict=True):
        amount = order.quantity * max(sign * flow.factor(mode) for mode in modes.values())
        if amount > 0:
            most[limit.times > min(mode.line.periods[mode.first_start] for mode in modes.values())] += amount
        elif amount < 0:
            most[limit.times >= max(mode.line.clock[mode.last_end] for mode in modes.values())] += amount
    return most
