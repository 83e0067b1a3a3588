"""Bounds how much of each product any plan can have delivered or used by each time.

The argument goes from the raw materials up. On one routing, the nth batch starts no sooner than:

- the supply of each input has reached what n batches take;
- a cycle after the batch before, since a routing runs one campaign at a time;
- a gap between shutdowns and fixed campaigns has room for it.

The first campaign also needs all that for its `min_batches` in a row. A process yields no more than all its routings do
at these times, and no more than each input allowed one batch time earlier. A product's supply is that yield, plus its
stock, receipts and fixed campaigns. Co-products and surplus are in it, since nothing here asks what a batch is for.
"""

from collections import defaultdict
from math import ceil, inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phosplan.models.campaigns.capacity import find_possible_gaps, list_taken_spans
from phosplan.models.campaigns.problem import NEVER, Problem, Process, Routing

Times = NDArray[np.int64]
Amounts = NDArray[np.float64]

# Every supply is taken to be this much larger, which is more than the check lets a stock fall below zero.
TOLERANCE = 2e-4
# A routing's batches are followed as far as the orders could need them, and no further than this.
_MOST_BATCHES = 2000


class Curve(NamedTuple):
    """A curve is a quantity that rises in steps. It has `levels[i]` from `times[i]` on."""

    times: Times
    levels: Amounts

    @classmethod
    def from_steps(cls, times: Times, levels: Amounts) -> "Curve":
        """Return the curve that is 0 before these steps. Both arrays must be sorted."""
        rises = levels > np.concatenate(([0.0], levels[:-1]))
        return cls(np.concatenate(([-NEVER], times[rises], [NEVER])), np.concatenate(([0.0], levels[rises], [inf])))

    def level_at(self, times: Times) -> Amounts:
        """Return the level at each of these times."""
        return self.levels[self.times.searchsorted(times, "right") - 1]

    def time_of(self, levels: Amounts | float) -> Times:
        """Return when the curve first reaches each of these levels, or NEVER."""
        times: Times = self.times[np.searchsorted(self.levels, levels)]
        return times


class SupplyBound:
    """Holds the curves of the products and processes that the demands draw on.

    `supplies` bounds by product what new campaigns and orders have taken, and `throughputs` bounds by process the
    batches × batch size that new campaigns have yielded. `first_starts` has by process the earliest start of a setup.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._taken = problem, list_taken_spans(problem, with_setups=False)
        self._given = _list_given_changes(problem)
        self.supplies: dict[int, Curve] = {}
        self.throughputs: dict[int, Curve] = {}
        self.first_starts: dict[int, int] = {}
        for index, throughput in reversed(_estimate_throughputs(problem).items()):
            process = problem.processes[index]
            self.throughputs[index] = made = self._bound_throughput(process, throughput)
            for product, fraction in process.outputs.items():
                self.supplies[product] = self._bound_supply(product, made, fraction)

    def _bound_supply(self, product: int, made: Curve, fraction: float) -> Curve:
        given_times, quantities = zip((0, TOLERANCE), *self._given[product], strict=True)
        times = np.union1d(given_times, made.times[1:-1])
        given = np.bincount(times.searchsorted(given_times), quantities, len(times)).cumsum()
        levels = (given + fraction * made.level_at(times)) * (1 + 1e-9)
        # What a fixed campaign or a movement takes later must be left for it.
        return Curve.from_steps(times, np.minimum.accumulate(levels[::-1])[::-1].clip(0))

    def _bound_throughput(self, process: Process, most: float) -> Curve:
        """Return the curve of a process's yields. It is infinite from where a routing's batches are not followed."""
        yields, sizes, first_start = [np.zeros(0, np.int64)], [np.zeros(0)], self._problem.horizon
        for routing in process.routings:
            count = min(
                max(ceil(min(most / routing.batch_size, _MOST_BATCHES)) + 1, routing.min_batches), _MOST_BATCHES
            )
            yields.append(times := self._find_earliest_yields(process, routing, count))
            sizes.append(np.full(len(times), routing.batch_size))
            sizes[-1][count - 1 :] = inf
            if len(times):
                first_start = min(first_start, int(times[0]) - routing.cycle - routing.flow - routing.setup)
        self.first_starts[process.index] = max(first_start, 0)
        times = np.concatenate(yields)
        order = times.argsort()
        alone = Curve.from_steps(times[order], np.concatenate(sizes)[order].cumsum())
        return self._limit_by_inputs(process, alone) if len(process.routings) > 1 and process.inputs else alone

    def _limit_by_inputs(self, process: Process, alone: Curve) -> Curve:
        """Return a curve of yields, lowered to what the inputs allow all the routings together."""
        lead = min(routing.flow + routing.cycle for routing in process.routings)
        steps = [self.supplies[product].times[1:-1] + lead for product in process.inputs]
        times = np.sort(np.concatenate([alone.times[1:-1], *steps]))
        levels = alone.level_at(times)
        for product, fraction in process.inputs.items():
            levels = np.minimum(levels, self.supplies[product].level_at(times - lead) / fraction)
        return Curve.from_steps(times, levels)

    def _find_earliest_yields(self, process: Process, routing: Routing, count: int) -> Times:
        """Return the earliest yield of each of a routing's first batches, as far as they fit in the horizon."""
        offsets, in_a_row = np.arange(count) * routing.cycle, min(routing.min_batches, count)
        throughputs: Amounts = np.arange(1, count + 1, dtype=np.float64) * routing.batch_size
        # Where a campaign would start that ran without a pause up to each batch.
        starts = np.zeros(count, np.int64)
        for product, fraction in process.inputs.items():
            supplied = self.supplies[product].time_of(throughputs * fraction)
            starts = np.maximum(starts, supplied - offsets)
        starts = np.maximum.accumulate(starts)
        first = starts[in_a_row - 1] + -starts[in_a_row - 1] % self._problem.period
        yields: Times = np.maximum(starts, first) + offsets + (routing.flow + routing.cycle)
        done = 0
        for start, end in find_possible_gaps(self._problem, routing, self._taken):
            yields[done:] = np.maximum(yields[done:], offsets[: count - done] + (start + routing.flow + routing.cycle))
            fitting = int(yields.searchsorted(end, "right"))
            done = fitting if fitting >= in_a_row else 0
            if done == count:
                break
        return yields[:done]


def _list_given_changes(problem: Problem) -> defaultdict[int, list[tuple[int, float]]]:
    """Return by product the time and the quantity of each given change that every plan has to live with.

    What is given to leave counts only for a stock that may never be below zero. A supplier gives any amount.
    """
    given = defaultdict[int, list[tuple[int, float]]](list)
    withdrawals = [(each.product, each.due, -each.quantity) for each in problem.demands if each.is_withdrawal]
    for product, time, quantity in (*problem.changes, *withdrawals):
        if quantity > 0 or (problem.is_made(product) and not problem.is_best_effort):
            given[product].append((time, quantity))
    for product, time in problem.unlimited_from.items():
        given[product].append((time, inf))
    return given


def _estimate_throughputs(problem: Problem) -> dict[int, float]:
    """Return how far to follow each process that the demands draw on, consumers first. Any values would be valid."""
    wanted, throughputs = defaultdict[int, float](float), {}
    for demand in problem.demands:
        wanted[demand.product] += demand.quantity
    for process in problem.processes:
        if need := max(wanted[product] / fraction for product, fraction in process.outputs.items()):
            throughputs[process.index] = max([need, *(each.batch_size * each.min_batches for each in process.routings)])
            for product, fraction in process.inputs.items():
                wanted[product] += fraction * throughputs[process.index]
    return throughputs
