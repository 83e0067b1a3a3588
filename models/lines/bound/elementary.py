"""The cheapest schedule of one line that makes no order twice: a depth-first search, pruned by the dynamic program."""

from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phosplan.models.lines.bound import pricing
from phosplan.models.lines.bound.pricing import Offer, onward, task_cost
from phosplan.models.search.kernels import KernelCall, Record, Records, entry_kernel, inline_kernel, record_dtype

# A lot of the schedule, and the last one that was tried after it. `hope` is a bound on all that goes on that way.
_STEP = record_dtype(task="i4", product="i4", end="i4", net="f8", tried="i4", hope="f8")
# The least net cost with which a state was reached.
_SEEN = record_dtype(key="u8", net="f8")
_MOST_STEPS = 20_000


class Scratch(NamedTuple):
    steps: Records
    made: NDArray[np.bool_]  # by task
    seen: Records
    marks: NDArray[np.uint64]  # random numbers, whose sums tell sets of tasks apart


def scratch_for(orders: int) -> Scratch:
    marks = np.random.default_rng(0).integers(2**64, size=(orders, 2), dtype=np.uint64)
    return Scratch(np.zeros(orders + 2, _STEP), np.zeros(orders, bool), np.zeros(2**15, _SEEN), marks)


@entry_kernel
def cheapest_elementary(
    offer: Offer, prices: NDArray[np.float64], ways: Records, route: NDArray[np.int64], scratch: Scratch
) -> tuple[float, float, int]:
    """A bound on the net cost, and that of the best route found, with its length. They differ if it had to give up.

    `ways` is as `cheapest` left it.
    """
    steps, depth, best, count = scratch.steps, 0, 0.0, 0
    _begin(offer, scratch)
    for _ in range(_MOST_STEPS):
        _next_hope(offer, prices, ways, scratch, depth)
        if steps[depth].hope >= best:
            if not depth:
                return best, best, count
            scratch.made[steps[depth].task] = False
            depth -= 1
        elif _is_new(offer, scratch, depth + 1):
            depth += 1
            scratch.made[steps[depth].task] = True
            if steps[depth].net < best:
                best, count = steps[depth].net, depth
                for index in range(depth):
                    route[index] = offer.tasks[steps[index + 1].task].order
    return min(best, steps[0].hope), best, count


def typical_call() -> KernelCall:
    return cheapest_elementary, (*pricing.typical_call()[1], scratch_for(1))


@inline_kernel
def _begin(offer: Offer, scratch: Scratch) -> None:
    first = scratch.steps[0]
    first.product, first.end, first.net, first.tried, first.hope = 0, offer.free, 0.0, -1, -inf
    for index in range(len(offer.tasks)):
        scratch.made[index] = False
    for seen in scratch.seen:
        seen.net = inf


@inline_kernel
def _next_hope(offer: Offer, prices: NDArray[np.float64], ways: Records, scratch: Scratch, depth: int) -> None:
    """Takes the tasks that can follow in the order of their hopes, and drafts the next as the step after."""
    step, draft = scratch.steps[depth], scratch.steps[depth + 1]
    least = inf
    for index in range(len(offer.tasks)):
        task = offer.tasks[index]
        start = max(step.end + offer.setup_periods[step.product, task.product], task.first_start)
        if start <= task.last_start and not scratch.made[index]:
            end = start + task.length
            net = step.net + offer.setup_costs[step.product, task.product] + task_cost(offer, prices, task, end)
            hope = net + onward(ways[end, task.product], index)
            if hope < least and _untried(step, hope, index):
                least, draft.task, draft.product, draft.end, draft.net = hope, index, task.product, end, net
    step.tried, step.hope = draft.task, least
    draft.tried, draft.hope = -1, -inf


@inline_kernel
def _untried(step: Record, hope: float, task: int) -> bool:
    return bool(hope > step.hope or (hope == step.hope and task > step.tried))


@inline_kernel
def _is_new(offer: Offer, scratch: Scratch, depth: int) -> bool:
    """Whether this state was not yet reached as cheaply. Tasks whose windows have closed no longer matter to it."""
    step = scratch.steps[depth]
    key = scratch.marks[step.task, 1] * np.uint64(2 * step.end + 1)
    for index in range(1, depth):
        task = scratch.steps[index].task
        if offer.tasks[task].last_start >= step.end:
            key += scratch.marks[task, 0]
    seen = scratch.seen[(key >> np.uint64(32)) % np.uint64(len(scratch.seen))]
    if seen.key == key and seen.net <= step.net:
        return False
    seen.key, seen.net = key, step.net
    return True
