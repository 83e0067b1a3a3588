"""Finds the cheapest schedule of one line that makes no order twice, which is called an elementary schedule.

The method is depth-first branch and bound. The labels of the dynamic program in pricing.py give the bounds, and a hash
table of the states seen so far prunes those that were already reached as cheaply. The path from the root is an array
with a node for each task of the partial schedule.
"""

from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phosplan.models.lines.bound import pricing
from phosplan.models.lines.bound.pricing import Subproblem, cost_to_go, net_task_cost
from phosplan.models.search.kernels import KernelCall, Record, Records, entry_kernel, inline_kernel, record_dtype

# A task of the partial schedule, with its end and the net cost so far. `last_tried` is the last task that was tried
# after it, and `bound` is a lower bound on every schedule that goes on with that one.
_NODE = record_dtype(task="i4", product="i4", end="i4", net_cost="f8", last_tried="i4", bound="f8")
# The least net cost with which a state was reached.
_SEEN = record_dtype(key="u8", net_cost="f8")
_MAX_STEPS = 20_000


class Scratch(NamedTuple):
    """The working arrays of the search, since a kernel cannot allocate its own."""

    path: Records  # _NODE, by depth
    made: NDArray[np.bool_]  # by task, whether it is on the path
    seen: Records  # the hash table of states
    hash_keys: NDArray[np.uint64]  # random numbers, whose sums tell sets of tasks apart


def allocate_scratch(orders: int) -> Scratch:
    """Allocate the working arrays for a problem with this many orders."""
    hash_keys = np.random.default_rng(0).integers(2**64, size=(orders, 2), dtype=np.uint64)
    return Scratch(np.zeros(orders + 2, _NODE), np.zeros(orders, bool), np.zeros(2**15, _SEEN), hash_keys)


@entry_kernel
def find_cheapest_elementary(
    subproblem: Subproblem, prices: NDArray[np.float64], labels: Records, sequence: NDArray[np.int64], scratch: Scratch
) -> tuple[float, int, bool]:
    """Return a lower bound on the net cost, the number of orders of the best schedule found, and whether it is exact.

    The bound is that schedule's net cost, unless the search reaches its limit of steps. The orders are written to
    `sequence`. `labels` must be as `find_cheapest_schedule` left it for the same line and prices.
    """
    path, depth, best, count = scratch.path, 0, 0.0, 0
    _reset(subproblem, scratch)
    for _ in range(_MAX_STEPS):
        _pick_next_child(subproblem, prices, labels, scratch, depth)
        if path[depth].bound >= best:
            if not depth:
                return best, count, True
            scratch.made[path[depth].task] = False
            depth -= 1
        elif _visit_if_undominated(subproblem, scratch, depth + 1):
            depth += 1
            scratch.made[path[depth].task] = True
            if path[depth].net_cost < best:
                best, count = path[depth].net_cost, depth
                for index in range(depth):
                    sequence[index] = subproblem.tasks[path[index + 1].task].order
    return min(best, path[0].bound), count, False


def typical_call() -> KernelCall:
    """Return the kernel with sample arguments, so that it can be compiled in advance."""
    return find_cheapest_elementary, (*pricing.typical_call()[1], allocate_scratch(1))


@inline_kernel
def _reset(subproblem: Subproblem, scratch: Scratch) -> None:
    first = scratch.path[0]
    first.product, first.end, first.net_cost, first.last_tried, first.bound = 0, subproblem.free_from, 0.0, -1, -inf
    for index in range(len(subproblem.tasks)):
        scratch.made[index] = False
    for seen in scratch.seen:
        seen.net_cost = inf


@inline_kernel
def _pick_next_child(
    subproblem: Subproblem, prices: NDArray[np.float64], labels: Records, scratch: Scratch, depth: int
) -> None:
    """Write the untried task with the lowest bound to the next node of the path, and its bound to this node."""
    node, child = scratch.path[depth], scratch.path[depth + 1]
    least = inf
    for index in range(len(subproblem.tasks)):
        task = subproblem.tasks[index]
        start = max(node.end + subproblem.setup_periods[node.product, task.product], task.first_start)
        if start <= task.last_start and not scratch.made[index]:
            end = start + task.length
            net_cost = (
                node.net_cost
                + subproblem.setup_costs[node.product, task.product]
                + net_task_cost(subproblem, prices, task, end)
            )
            bound = net_cost + cost_to_go(labels[end, task.product], index)
            if bound < least and _is_untried(node, bound, index):
                least, child.task, child.product, child.end, child.net_cost = bound, index, task.product, end, net_cost
    node.last_tried, node.bound = child.task, least
    child.last_tried, child.bound = -1, -inf


@inline_kernel
def _is_untried(node: Record, bound: float, task: int) -> bool:
    """Return whether a task comes after the last one tried, in the order of bound and then of index."""
    return bool(bound > node.bound or (bound == node.bound and task > node.last_tried))


@inline_kernel
def _visit_if_undominated(subproblem: Subproblem, scratch: Scratch, depth: int) -> bool:
    """Record the state at this depth and return True, unless it was already reached as cheaply.

    A state is the last task, its end, and the tasks made before it whose windows are still open.
    """
    node = scratch.path[depth]
    key = scratch.hash_keys[node.task, 1] * np.uint64(2 * node.end + 1)
    for index in range(1, depth):
        task = scratch.path[index].task
        if subproblem.tasks[task].last_start >= node.end:
            key += scratch.hash_keys[task, 0]
    seen = scratch.seen[(key >> np.uint64(32)) % np.uint64(len(scratch.seen))]
    if seen.key == key and seen.net_cost <= node.net_cost:
        return False
    seen.key, seen.net_cost = key, node.net_cost
    return True
