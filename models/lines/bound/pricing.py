"""The pricing problem of column generation: the cheapest schedule of one line, when each order earns a price.

It is solved by dynamic programming, backwards in time, over a table with a label for each time and product. An order
may come back later in the schedule, though not right after itself. That is a relaxation, which keeps the table small.
"""

from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phosplan.models.search.kernels import KernelCall, Record, Records, entry_kernel, inline_kernel, record_dtype

# An order on this line. Its length and its starts are in relative time, and `due` is in calendar time.
TASK = record_dtype(
    order="i4",
    product="i4",
    length="i4",
    first_start="i4",
    last_start="i4",
    cost="f8",
    due="f8",
    late_price="f8",
    early_price="f8",
)
# The least net costs of the rest of a schedule, for a line that is set up for a product at a time.
LABEL = record_dtype(
    best="f8",  # if the next task is of this product
    task="i4",
    start="i4",
    second="f8",  # the same without `task`, for when that has just been made
    second_task="i4",
    second_start="i4",
    switch_cost="f8",  # if the line first changes to another product
    switch_to="i4",
)


class Subproblem(NamedTuple):
    """What one line could make. Its products are numbered anew, and 0 is the one that it starts with."""

    free_from: int  # the relative time at which its order in progress is done
    calendar_ends: NDArray[np.int64]  # the calendar time of each relative end
    tasks: Records
    setup_periods: NDArray[np.int64]  # by product before and product after
    setup_costs: NDArray[np.float64]
    next_products: NDArray[np.int64]  # after each product, the cheapest first


@entry_kernel
def find_cheapest_schedule(
    subproblem: Subproblem, prices: NDArray[np.float64], labels: Records, sequence: NDArray[np.int64]
) -> tuple[float, int]:
    """Return the least net cost of a line's schedule, which is cost less prices, and its number of orders.

    The orders are written to `sequence`, and `labels` is overwritten with the table of the dynamic program.
    """
    after = len(subproblem.calendar_ends)
    for product in range(len(subproblem.setup_costs)):
        last = labels[after, product]
        last.best = last.second = inf
        last.task = last.second_task = -1
    for time in range(after - 1, subproblem.free_from - 1, -1):
        for product in range(len(subproblem.setup_costs)):
            labels[time, product] = labels[time + 1, product]
        _start_tasks(subproblem, prices, labels, time)
        _price_switches(subproblem, labels, time)
    return cost_to_go(labels[subproblem.free_from, 0], -1), _trace_sequence(subproblem, labels, sequence)


def typical_call() -> KernelCall:
    """Return the kernel with sample arguments, so that it can be compiled in advance."""
    times, pairs = np.zeros(1, np.int64), np.zeros((1, 1), np.int64)
    subproblem = Subproblem(0, times, np.zeros(1, TASK), pairs, np.zeros((1, 1)), pairs)
    return find_cheapest_schedule, (subproblem, np.zeros(1), np.zeros((1, 1), LABEL), times)


@inline_kernel
def _start_tasks(subproblem: Subproblem, prices: NDArray[np.float64], labels: Records, time: int) -> None:
    """Update the labels of this time with each task that can start then."""
    for index in range(len(subproblem.tasks)):
        task = subproblem.tasks[index]
        if task.first_start <= time <= task.last_start:
            end = time + task.length
            value = net_task_cost(subproblem, prices, task, end) + cost_to_go(labels[end, task.product], index)
            _update_label(labels[time, task.product], value, index, time)


@inline_kernel
def net_task_cost(subproblem: Subproblem, prices: NDArray[np.float64], task: Record, end: int) -> float:
    """Return the cost of a task that ends at this time, with lateness or holding, less the price that it earns."""
    late = subproblem.calendar_ends[end] - task.due
    return float(task.cost + max(task.late_price * late, -task.early_price * late) - prices[task.order])


@inline_kernel
def _update_label(label: Record, value: float, task: int, start: int) -> None:
    """Keep this value if it is the label's best, or its best with a different task."""
    if value < label.best:
        if task != label.task:
            label.second, label.second_task, label.second_start = label.best, label.task, label.start
        label.best, label.task, label.start = value, task, start
    elif value < label.second and task != label.task:
        label.second, label.second_task, label.second_start = value, task, start


@inline_kernel
def _price_switches(subproblem: Subproblem, labels: Records, time: int) -> None:
    """Find the best changeover from each product at this time."""
    after, least = len(subproblem.calendar_ends), 0.0
    for product in range(len(subproblem.setup_costs)):
        least = min(least, labels[time, product].best)
    for product in range(len(subproblem.setup_costs)):
        best, target = 0.0, 0
        for other in subproblem.next_products[product]:
            if subproblem.setup_costs[product, other] + least >= best:
                break
            ready = min(time + subproblem.setup_periods[product, other], after)
            value = subproblem.setup_costs[product, other] + labels[ready, other].best
            if value < best and other != product:
                best, target = value, other
        labels[time, product].switch_cost, labels[time, product].switch_to = best, target


@inline_kernel
def cost_to_go(label: Record, last_task: int) -> float:
    """Return the least net cost from a label on, without repeating the last task. Stopping here costs 0."""
    value: float = min(label.second if label.task == last_task else label.best, label.switch_cost, 0.0)
    return value


@inline_kernel
def _trace_sequence(subproblem: Subproblem, labels: Records, sequence: NDArray[np.int64]) -> int:
    """Follow the labels from the start, write the orders to `sequence`, and return their number."""
    time, product, task, count = subproblem.free_from, 0, -1, 0
    while cost_to_go(labels[time, product], task) < 0:
        label = labels[time, product]
        if cost_to_go(label, task) == label.switch_cost:
            label, task = labels[time + subproblem.setup_periods[product, label.switch_to], label.switch_to], -1
        task, start = (label.second_task, label.second_start) if label.task == task else (label.task, label.start)
        time, product = start + subproblem.tasks[task].length, subproblem.tasks[task].product
        sequence[count] = subproblem.tasks[task].order
        count += 1
    return count
