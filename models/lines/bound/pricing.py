"""The cheapest schedule of one line, when each order that it makes earns a price.

An order may come back later in the schedule, though not right after itself. That keeps this a short dynamic program.
"""

from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phosplan.models.search.kernels import KernelCall, Record, Records, entry_kernel, inline_kernel, record_dtype

TASK = record_dtype(
    order="i4", product="i4", length="i4", first_start="i4", last_start="i4", cost="f8", due="f8", late_price="f8"
)
# For a time and a product: the best way on with a task of that product, the best with another task of it, and the
# best after changing to another product.
WAYS = record_dtype(
    best="f8", task="i4", start="i4", second="f8", second_task="i4", second_start="i4", changed="f8", changed_to="i4"
)


class Offer(NamedTuple):
    """What a line could make. Its products are numbered from the one that it starts with."""

    free: int
    clock: NDArray[np.int64]
    tasks: Records
    setup_periods: NDArray[np.int64]
    setup_costs: NDArray[np.float64]
    next_products: NDArray[np.int64]  # after each product, the cheapest first


@entry_kernel
def cheapest(offer: Offer, prices: NDArray[np.float64], ways: Records, route: NDArray[np.int64]) -> tuple[float, int]:
    """Its cost less its earnings, and how many orders it has, which it writes to `route`. `ways` is scratch space."""
    after = len(offer.clock)
    for product in range(len(offer.setup_costs)):
        last = ways[after, product]
        last.best = last.second = inf
        last.task = last.second_task = -1
    for time in range(after - 1, offer.free - 1, -1):
        for product in range(len(offer.setup_costs)):
            ways[time, product] = ways[time + 1, product]
        _start_tasks(offer, prices, ways, time)
        _change_products(offer, ways, time)
    return onward(ways[offer.free, 0], -1), _follow(offer, ways, route)


def typical_call() -> KernelCall:
    times, pairs = np.zeros(1, np.int64), np.zeros((1, 1), np.int64)
    offer = Offer(0, times, np.zeros(1, TASK), pairs, np.zeros((1, 1)), pairs)
    return cheapest, (offer, np.zeros(1), np.zeros((1, 1), WAYS), times)


@inline_kernel
def _start_tasks(offer: Offer, prices: NDArray[np.float64], ways: Records, time: int) -> None:
    for index in range(len(offer.tasks)):
        task = offer.tasks[index]
        if task.first_start <= time <= task.last_start:
            end = time + task.length
            value = task_cost(offer, prices, task, end) + onward(ways[end, task.product], index)
            _rank(ways[time, task.product], value, index, time)


@inline_kernel
def task_cost(offer: Offer, prices: NDArray[np.float64], task: Record, end: int) -> float:
    """Less the price that it earns."""
    return float(task.cost + task.late_price * max(offer.clock[end] - task.due, 0.0) - prices[task.order])


@inline_kernel
def _rank(way: Record, value: float, task: int, start: int) -> None:
    if value < way.best:
        if task != way.task:
            way.second, way.second_task, way.second_start = way.best, way.task, way.start
        way.best, way.task, way.start = value, task, start
    elif value < way.second and task != way.task:
        way.second, way.second_task, way.second_start = value, task, start


@inline_kernel
def _change_products(offer: Offer, ways: Records, time: int) -> None:
    after, least = len(offer.clock), 0.0
    for product in range(len(offer.setup_costs)):
        least = min(least, ways[time, product].best)
    for product in range(len(offer.setup_costs)):
        best, target = 0.0, 0
        for other in offer.next_products[product]:
            if offer.setup_costs[product, other] + least >= best:
                break
            ready = min(time + offer.setup_periods[product, other], after)
            value = offer.setup_costs[product, other] + ways[ready, other].best
            if value < best and other != product:
                best, target = value, other
        ways[time, product].changed, ways[time, product].changed_to = best, target


@inline_kernel
def onward(way: Record, done: int) -> float:
    """The line may also stop here."""
    value: float = min(way.second if way.task == done else way.best, way.changed, 0.0)
    return value


@inline_kernel
def _follow(offer: Offer, ways: Records, route: NDArray[np.int64]) -> int:
    time, product, task, count = offer.free, 0, -1, 0
    while onward(ways[time, product], task) < 0:
        way = ways[time, product]
        if onward(way, task) == way.changed:
            way, task = ways[time + offer.setup_periods[product, way.changed_to], way.changed_to], -1
        task, start = (way.second_task, way.second_start) if way.task == task else (way.task, way.start)
        time, product = start + offer.tasks[task].length, offer.tasks[task].product
        route[count] = offer.tasks[task].order
        count += 1
    return count
