"""The pricing problem: the cheapest schedule of one line, when each order earns a price.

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
    switch_cost="f8",  # if the line first changes to another product, or 0 if it had better stop
    switch_to="i4",
    least="f8",  # the lesser of `best` and `switch_cost`
    # These two are set only in the label of product 0: the product with the least `best` at this time, and that value.
    leader="i4",
    leader_cost="f8",
)
# The tasks that can start are listed once for each block of so many times.
BLOCK = 16
# A changeover to `product`. None that comes after it in its list takes less than `least_periods`.
SWITCH = record_dtype(product="i4", periods="i4", least_periods="i4", cost="f8")


class Subproblem(NamedTuple):
    """What one line could make.

    Products that have the same changeovers count as one. They are numbered anew, and the line starts with product 0.
    """

    free_from: int  # the relative time at which its order in progress is done
    calendar_ends: NDArray[np.int64]  # the calendar time of each relative end
    tasks: Records
    setup_periods: NDArray[np.int64]  # by product before and product after
    setup_costs: NDArray[np.float64]
    switches: Records  # by product, its changeovers to the others, the cheapest first
    is_reached: NDArray[np.bool_]  # by time and product, whether a task can end there or the line starts there
    open_tasks: NDArray[np.uint32]  # the tasks that can start in each block, one block after another
    first_open: NDArray[np.int64]  # by block, where its entries in `open_tasks` start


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
        last.leader, last.leader_cost = 0, 0.0
    for time in range(after - 1, subproblem.free_from - 1, -1):
        for product in range(len(subproblem.setup_costs)):
            labels[time, product] = labels[time + 1, product]
        _start_tasks(subproblem, prices, labels, time)
        _find_leader(subproblem, labels, time)
        for product in range(len(subproblem.setup_costs)):
            if subproblem.is_reached[time, product]:
                _price_switch(subproblem, labels, time, product)
    return cost_to_go(labels[subproblem.free_from, 0], -1), _trace_sequence(subproblem, labels, sequence)


def typical_call() -> KernelCall:
    """Return the kernel with sample arguments, so that it can be compiled in advance."""
    times, pairs, switches = np.zeros(1, np.int64), np.zeros((1, 1), np.int64), np.zeros((1, 1), SWITCH)
    subproblem = Subproblem(
        0, times, np.zeros(1, TASK), pairs, np.zeros((1, 1)), switches, pairs > 0, np.zeros(1, np.uint32), times
    )
    return find_cheapest_schedule, (subproblem, np.zeros(1), np.zeros((1, 1), LABEL), times)


@inline_kernel
def _start_tasks(subproblem: Subproblem, prices: NDArray[np.float64], labels: Records, time: int) -> None:
    """Update the labels of this time with each task that can start then."""
    now, block = labels[time], time // BLOCK
    for index in subproblem.open_tasks[subproblem.first_open[block] : subproblem.first_open[block + 1]]:
        task = subproblem.tasks[index]
        if task.first_start <= time <= task.last_start:
            # Unsigned indices spare this innermost loop the tests for negative ones.
            end, product = np.uint64(time + task.length), np.uint64(task.product)
            net_cost, rest = net_task_cost(subproblem, prices, task, end), labels[end, product]
            if net_cost + rest.least < now[product].second:
                _update_label(now[product], net_cost + cost_to_go(rest, index), index, time)


@inline_kernel
def net_task_cost(subproblem: Subproblem, prices: NDArray[np.float64], task: Record, end: int | np.uint64) -> float:
    """Return the cost of a task that ends at this time, with lateness or holding, less the price that it earns."""
    late = subproblem.calendar_ends[end] - task.due
    return float(task.cost + max(task.late_price * late, -task.early_price * late) - prices[np.uint64(task.order)])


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
def _find_leader(subproblem: Subproblem, labels: Records, time: int) -> None:
    """Find the product with which the rest of a schedule is cheapest at this time."""
    leader, least = 0, 0.0
    for product in range(len(subproblem.setup_costs)):
        if labels[time, product].best < least:
            leader, least = product, labels[time, product].best
    labels[time, 0].leader, labels[time, 0].leader_cost = leader, least


@inline_kernel
def _price_switch(subproblem: Subproblem, labels: Records, time: int, product: int) -> None:
    """Find the best changeover from a product at this time.

    It tries the leader first. The others follow by their cost, until even the leader's value would not pay for one.
    """
    after, switches = len(subproblem.calendar_ends), subproblem.switches[product]
    best, target = 0.0, labels[min(time + switches[0].least_periods, after), 0].leader
    if target != product:
        ready = min(time + subproblem.setup_periods[product, target], after)
        best = min(subproblem.setup_costs[product, target] + labels[ready, target].best, 0.0)
    for switch in switches:
        if switch.cost + labels[min(time + switch.least_periods, after), 0].leader_cost >= best:
            break
        value = switch.cost + labels[min(time + switch.periods, after), switch.product].best
        if value < best:
            best, target = value, switch.product
    label = labels[time, product]
    label.switch_cost, label.switch_to, label.least = best, target, min(best, label.best)


@inline_kernel
def cost_to_go(label: Record, last_task: int) -> float:
    """Return the least net cost from a label on, without repeating the last task. Stopping here costs 0."""
    value: float = min(label.second, label.switch_cost) if label.task == last_task else label.least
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
