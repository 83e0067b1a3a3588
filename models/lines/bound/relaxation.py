"""Builds the relaxation that the bound is computed on: the problem without stocks, as tasks of fixed length.

No plan of the real problem costs less than the best plan of the relaxation.
"""

from dataclasses import dataclass
from math import inf

import numpy as np

from phosplan.models.lines.bound.pricing import BLOCK, SWITCH, TASK, Subproblem
from phosplan.models.lines.problem import ROUNDING, Integers, Line, Mode, Numbers, Objective, Order, Problem


@dataclass(frozen=True)
class Relaxation:
    """The relaxed problem. Its "cost" is money under the cost objective, and else the lines' busy periods."""

    subproblems: list[Subproblem]  # one for each line that can make an order
    # By order, without changeovers and lateness; infinite if no line can make it and it may not be left out.
    least_costs: Numbers
    least_lengths: Numbers  # by order, in periods; 1 if no line can make it
    unserved_costs: Numbers  # by order; infinite if it may not be left out
    max_total: float  # no relaxed plan costs more, so a bound above it proves that there is no plan
    is_integral: bool  # every relaxed plan costs a whole number, so a bound may be rounded up

    @property
    def has_holding_costs(self) -> bool:
        """Whether an early end has a price, so that starting each task as soon as it can may not be the cheapest."""
        return any(subproblem.tasks["early_price"].any() for subproblem in self.subproblems)


def build_relaxation(problem: Problem) -> Relaxation:
    """Relax a problem into one subproblem for each line."""
    by_cost = problem.objective is Objective.COST
    setup_periods = _with_shortcuts(problem, problem.setup_periods)
    forbidden = problem.setup_periods > problem.horizon
    setup_costs = _with_shortcuts(problem, np.where(forbidden, inf, problem.setup_costs if by_cost else setup_periods))
    tasks: list[list[tuple[float, ...]]] = [[] for _ in problem.lines]
    for mode in _distinct_modes(problem):
        if task := _build_task(problem, mode, by_cost):
            tasks[mode.line.index].append(task)
    subproblems = [
        _build_subproblem(
            line, np.array(line_tasks, TASK), setup_periods[line.type_index], setup_costs[line.type_index]
        )
        for line, line_tasks in zip(problem.lines, tasks, strict=True)
        if line_tasks
    ]
    least, most = np.full(len(problem.orders), inf), np.zeros(len(problem.orders))
    lengths = least.copy()
    for subproblem in subproblems:
        orders, line_tasks = subproblem.tasks["order"], subproblem.tasks
        dearest_setups = subproblem.setup_costs.max(axis=0, initial=0, where=subproblem.setup_costs < inf)
        setups = dearest_setups[line_tasks["product"]]
        late = line_tasks["late_price"] * np.maximum(problem.horizon - line_tasks["due"], 0)
        early = line_tasks["early_price"] * np.maximum(line_tasks["due"], 0)
        np.minimum.at(least, orders, line_tasks["cost"])
        np.minimum.at(lengths, orders, line_tasks["length"])
        np.maximum.at(most, orders, line_tasks["cost"] + setups + late + early)
    unserved = np.array([order.unserved_cost for order in problem.orders])
    prices = np.where(unserved < inf, unserved, 0)
    is_integral = all(map(_is_integral, subproblems)) and bool((prices == prices.round()).all())
    max_total = float(np.maximum(most, prices).sum())
    lengths[lengths == inf] = 1
    return Relaxation(subproblems, np.minimum(least, unserved), lengths, unserved, max_total, is_integral)


def _distinct_modes(problem: Problem) -> list[Mode]:
    """Return the modes, with only one sequence of a ship's cargoes for each berth: the one that can start first."""
    found: dict[tuple[Order, Line, str | None], Mode] = {}
    for mode in problem.modes:
        key = mode.order, mode.line, mode.name
        found[key] = min(found.get(key, mode), mode, key=lambda each: each.first_start)
    return list(found.values())


def _build_task(problem: Problem, mode: Mode, by_cost: bool) -> tuple[float, ...] | None:
    """Return the fields of a mode's TASK record, or None if it cannot meet its window.

    A split order is represented by its largest lot, which pays for the others as if they ran on the cheapest line.
    """
    order = mode.order

    def price(of: Mode) -> float:
        return of.period_cost if by_cost else 1.0

    def tonne_price(of: Mode) -> float:
        return price(of) / of.rate + by_cost * of.tonne_cost

    if order.max_lots == 1:
        starts, ends = mode.feasible_spans(order.quantity)
        if not len(starts):
            return None
        length, first_end, last_end = (ends - starts).min(), ends[0], ends[-1]
        cost = price(mode) * mode.full_rate_periods(order.quantity) + by_cost * mode.tonne_cost * order.quantity
    else:
        largest = max(order.min_lot, order.quantity / order.max_lots)
        length, modes = mode.full_rate_periods(largest), problem.modes_by_order[order.index]
        first_end, last_end = max(mode.first_end, mode.first_start + length), mode.last_end
        if first_end > last_end:
            return None
        cost = largest * tonne_price(mode) + (order.quantity - largest) * min(map(tonne_price, modes))
        cost -= order.max_lots * ROUNDING * max(map(price, modes))
    starts_within, prices = (first_end - length, last_end - length), (order.late_price, mode.early_price)
    return order.index, order.product, length, *starts_within, cost, mode.due, *prices


def _with_shortcuts(problem: Problem, setups: np.ndarray) -> np.ndarray:
    """Lower each changeover to the cheapest way through the products of split orders.

    The lots that the relaxation leaves out may have been a cheaper way from one product to the next.
    """
    for via in {order.product for order in problem.orders if order.max_lots > 1}:
        setups = np.minimum(setups, setups[:, :, via, None] + setups[:, None, via, :])
    return setups


def _build_subproblem(line: Line, tasks: np.ndarray, setup_periods: np.ndarray, setup_costs: np.ndarray) -> Subproblem:
    """Build a line's subproblem, with only the products that it starts with or can make."""
    products = np.array(list(dict.fromkeys([line.initial_product, *tasks["product"]])))
    periods, costs = (setups[np.ix_(products, products)] for setups in (setup_periods, setup_costs))
    numbers, kept = _group_products(periods, costs)
    renumbered = np.zeros(len(setup_periods), int)
    renumbered[products] = numbers
    tasks["product"] = renumbered[tasks["product"]]
    periods, costs = periods[np.ix_(kept, kept)], costs[np.ix_(kept, kept)].astype(float)
    times = max((tasks["last_start"] + tasks["length"]).max(), line.free_from) + 1
    is_reached = np.zeros((times, len(kept)), bool)
    is_reached[line.free_from, 0] = True
    for product, length, first, last in tasks[["product", "length", "first_start", "last_start"]].tolist():
        is_reached[first + length : last + length + 1, product] = True
    switches, ends = _list_switches(periods, costs), line.calendar_ends[:times]
    return Subproblem(line.free_from, ends, tasks, periods, costs, switches, is_reached, *_list_open(tasks, times))


def _list_open(tasks: np.ndarray, times: int) -> tuple[np.ndarray, Integers]:
    """Return `Subproblem.open_tasks` and `Subproblem.first_open`."""
    firsts = np.arange(0, times + BLOCK, BLOCK)[:, None]
    blocks, listed = np.nonzero((tasks["first_start"] < firsts + BLOCK) & (tasks["last_start"] >= firsts))
    return listed.astype(np.uint32), np.searchsorted(blocks, np.arange(len(firsts)))


def _group_products(periods: Integers, costs: Numbers) -> tuple[list[int], list[int]]:
    """Group the products that have the same changeovers to and from every product, and so none between them.

    Returns the number of each product's group, and the first product of each group. Product 0 is in group 0.
    """
    groups: dict[bytes, int] = {}
    changeovers = np.hstack([periods, periods.T, costs, costs.T])
    numbers = [groups.setdefault(row.tobytes(), len(groups)) for row in changeovers]
    return numbers, [numbers.index(group) for group in range(len(groups))]


def _list_switches(periods: Integers, costs: Numbers) -> np.ndarray:
    """Return `Subproblem.switches`. A product's changeover to itself is listed as a forbidden one."""
    costs = np.where(np.eye(len(costs), dtype=bool), inf, costs)
    ranking = np.lexsort((periods, costs))
    switches = np.zeros(costs.shape, SWITCH)
    switches["product"] = ranking
    switches["periods"], switches["cost"] = (np.take_along_axis(each, ranking, 1) for each in (periods, costs))
    allowed = np.where(switches["cost"] < inf, switches["periods"], periods.max())
    switches["least_periods"] = np.minimum.accumulate(allowed[:, ::-1], axis=1)[:, ::-1]
    return switches


def _is_integral(subproblem: Subproblem) -> bool:
    tasks = subproblem.tasks
    timing = [tasks[price] * factor for price in ("late_price", "early_price") for factor in (1, tasks["due"])]
    amounts = np.concatenate([tasks["cost"], *timing, subproblem.setup_costs[subproblem.setup_costs < inf]])
    return bool(np.allclose(amounts, amounts.round(), rtol=1e-12, atol=1e-9))
