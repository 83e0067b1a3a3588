"""Finds the orders that differ only in their dates, so that the search can keep them in the order of those dates."""

from collections.abc import Hashable

import numpy as np

from phosplan.models.lines.problem import Integers, Order, Problem


def group_alike_orders(problem: Problem) -> tuple[Integers, Integers]:
    """Return each order's kind, and its rank by date.

    Of two orders of one kind, the one of lower rank has no date that is later, on any line. So if they swap places to
    bring it first, they keep their windows and cost no more. Only orders with a holding cost share a kind.
    """
    kinds, ranks = np.arange(len(problem.orders)), np.zeros(len(problem.orders), np.int64)
    held = dict.fromkeys(mode.order for mode in problem.modes if mode.early_price)
    latest: dict[Hashable, Order] = {}
    for rank, order in enumerate(sorted(held, key=lambda order: (order.due, _dates(problem, order)))):
        before = latest.get(terms := _terms(problem, order))
        if before and order.max_lots == 1 and np.less_equal(_dates(problem, before), _dates(problem, order)).all():
            kinds[order.index] = kinds[before.index]
        latest[terms], ranks[order.index] = order, rank
    return kinds, ranks


def _terms(problem: Problem, order: Order) -> Hashable:
    modes = problem.modes_by_order[order.index]
    ways = tuple((mode.line.index, mode.recipe, mode.tonne_cost, mode.early_price) for mode in modes)
    return order.product, order.quantity, order.max_lots, order.pull, order.late_price, ways


def _dates(problem: Problem, order: Order) -> list[tuple[int, ...]]:
    modes = problem.modes_by_order[order.index]
    return [(mode.first_start, mode.last_start, mode.first_end, mode.last_end) for mode in modes]
