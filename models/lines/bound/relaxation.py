"""The problem without stocks, as tasks of fixed length. No plan is cheaper than the best plan of this one."""

from dataclasses import dataclass
from math import inf

import numpy as np

from phosplan.models.lines.bound.pricing import TASK, Offer
from phosplan.models.lines.problem import ROUNDING, Line, Mode, Numbers, Objective, Problem


@dataclass(frozen=True)
class Relaxation:
    """What is counted is money under the cost objective, and else the periods that the lines are busy."""

    offers: list[Offer]
    least: Numbers  # by order; infinite if no line can make it
    most: float  # no plan counts for more
    whole: bool  # every plan counts for a whole number


def relax(problem: Problem) -> Relaxation:
    by_cost = problem.objective is Objective.COST
    setup_periods = _with_shortcuts(problem, problem.setup_periods)
    forbidden = problem.setup_periods > problem.horizon
    setup_costs = _with_shortcuts(problem, np.where(forbidden, inf, problem.setup_costs if by_cost else setup_periods))
    tasks: list[list[tuple[float, ...]]] = [[] for _ in problem.lines]
    for mode in problem.modes:
        if task := _task(problem, mode, by_cost):
            tasks[mode.line.index].append(task)
    offers = [
        _offer(line, np.array(own, TASK), setup_periods[line.kind], setup_costs[line.kind])
        for line, own in zip(problem.lines, tasks, strict=True)
        if own
    ]
    least, most = np.full(len(problem.orders), inf), np.zeros(len(problem.orders))
    for offer in offers:
        orders, own = offer.tasks["order"], offer.tasks
        setups = offer.setup_costs.max(axis=0, initial=0, where=offer.setup_costs < inf)[own["product"]]
        late = own["late_price"] * np.maximum(problem.horizon - own["due"], 0)
        least[orders] = np.minimum(least[orders], own["cost"])
        most[orders] = np.maximum(most[orders], own["cost"] + setups + late)
    return Relaxation(offers, least, float(most.sum()), all(map(_is_whole, offers)))


def _task(problem: Problem, mode: Mode, by_cost: bool) -> tuple[float, ...] | None:
    """A split order is stood for by its largest lot, which pays for the others as if they ran on the cheapest line."""
    order = mode.order

    def price(of: Mode) -> float:
        return of.period_cost if by_cost else 1.0

    if order.max_lots == 1:
        starts, ends = mode.placings(order.quantity)
        if not len(starts):
            return None
        length, first_end, last_end = (ends - starts).min(), ends[0], ends[-1]
        cost = price(mode) * mode.length(order.quantity)
    else:
        largest = max(order.min_lot, order.quantity / order.max_lots)
        length, modes = mode.length(largest), problem.modes_of[order.index].values()
        first_end, last_end = max(mode.first_end, mode.first_start + length), mode.last_end
        if first_end > last_end:
            return None
        cost = largest * price(mode) / mode.rate + (order.quantity - largest) * min(price(m) / m.rate for m in modes)
        cost -= order.max_lots * ROUNDING * max(map(price, modes))
    return order.index, order.product, length, first_end - length, last_end - length, cost, order.due, order.late_price


def _with_shortcuts(problem: Problem, setups: np.ndarray) -> np.ndarray:
    """The lots that are left out may have been a cheaper way from one product to the next."""
    for via in {order.product for order in problem.orders if order.max_lots > 1}:
        setups = np.minimum(setups, setups[:, :, via, None] + setups[:, None, via, :])
    return setups


def _offer(line: Line, tasks: np.ndarray, setup_periods: np.ndarray, setup_costs: np.ndarray) -> Offer:
    numbers = {product: index for index, product in enumerate(dict.fromkeys([line.product, *tasks["product"]]))}
    tasks["product"] = [numbers[product] for product in tasks["product"]]
    pairs, last = np.ix_(list(numbers), list(numbers)), (tasks["last_start"] + tasks["length"]).max()
    costs = setup_costs[pairs].astype(float)
    return Offer(line.free, line.clock[: last + 1], tasks, setup_periods[pairs], costs, costs.argsort(axis=1))


def _is_whole(offer: Offer) -> bool:
    tasks = offer.tasks
    late = (tasks["late_price"], tasks["late_price"] * tasks["due"])
    amounts = np.concatenate([tasks["cost"], *late, offer.setup_costs[offer.setup_costs < inf]])
    return bool(np.allclose(amounts, amounts.round(), rtol=1e-12, atol=1e-9))
