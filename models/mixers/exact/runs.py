"""Proves the best objective of a small yard, by trying the mixers' runs from the cheapest cleanings upwards.

A run is a stretch in which a mixer loads one product. The sequences of runs fix a plan's cleaning cost, and only a few
are cheap enough to beat a good plan. For each choice of them, `run_search.py` tries every order in which the trucks can
leave, every bay, and every division of each job among the runs of its product.

That covers every plan. A run lasts at least one period, and starts no earlier than the end of the run before and its
cleaning. The truck that leaves k-th does so no earlier than each run can have loaded the first k trucks, which it does
soonest by taking them in the order of arrival. Periods that a job does not need can only delay these times.

The search ignores `trucks_per_bay`, and lets a run that only saves cleaning do without a truck. Where either matters,
the result is still a bound, but may lie below the best plan.
"""

from collections.abc import Callable, Iterator, Sequence
from heapq import heappop, heappush
from itertools import islice
from math import inf

import numpy as np

from phosplan.models.mixers.exact.run_search import LEVEL, OPTION, RUN, TRUCK, RunArrays, least_objective
from phosplan.models.mixers.problem import Mixer, Problem
from phosplan.models.search.kernels import KernelCall

# A yard with more trucks than this is out of reach.
MOST_TRUCKS = 6
# The most sequences of runs that are tried on one mixer.
_MOST_SEQUENCES = 400
# The kernel gets this many choices of sequences at once. The proof is given up if one takes more nodes than this.
_BATCH, _MOST_NODES = 20, 1_000_000

# A weighted cleaning cost, with the products of one mixer's runs or with the number of every mixer's sequence.
_Costed = tuple[float, tuple[int, ...]]


def typical_call(problem: Problem) -> KernelCall:
    """Return the kernel with sample arguments, so that it can be compiled in advance."""
    arrays = _pack(problem, [[(0.0, ())] for _ in problem.mixers])
    return least_objective, (arrays, np.zeros((0, 0), np.int64), np.zeros(0), 0.0, 0)


def run_bounds(problem: Problem, least_waiting: float, best_objective: Callable[[], float]) -> Iterator[float]:
    """Yield rising lower bounds on the objective.

    `least_waiting` is a lower bound on the waiting, and `best_objective` gives that of the best plan so far.
    """
    sequences = [list(islice(_sequences(problem, mixer), _MOST_SEQUENCES + 1)) for mixer in problem.mixers]
    untried = min((each.pop()[0] for each in sequences if len(each) > _MOST_SEQUENCES), default=inf)
    arrays, choices, least = _pack(problem, sequences), _choices(sequences), inf
    waiting = problem.objective(least_waiting, 0)
    at_time_zero = problem.objective(sum(problem.weighted_waiting(truck, 0) for truck in problem.trucks), 0)
    while batch := list(islice(choices, _BATCH)):
        least, cheapest = min(least, best_objective(), waiting + untried), waiting + batch[0][0]
        yield min(least, cheapest)
        if cheapest >= least:
            return
        costs, numbers = zip(*batch, strict=True)
        least = least_objective(arrays, np.array(numbers), at_time_zero + np.array(costs), least, _MOST_NODES)
        if least == -inf:
            return
    yield least


def _sequences(problem: Problem, mixer: Mixer) -> Iterator[_Costed]:
    """Yield a mixer's sequences of runs, the cheapest first. They include the empty one."""
    products = sorted({job.product for job in problem.jobs if mixer.index in problem.eligible_mixers(job)})
    costs = (problem.weight_cleaning * problem.cleaning_costs[mixer.index]).tolist()
    heap: list[tuple[float, int, tuple[int, ...]]] = [(0.0, 0, ())]
    while heap:
        cost, length, runs = heappop(heap)
        yield cost, runs
        last = runs[-1] if runs else mixer.product
        for product in products if length < len(mixer.periods) else ():
            if product != last or not runs:
                heappush(heap, (cost + costs[last][product], length + 1, (*runs, product)))


def _choices(sequences: Sequence[Sequence[_Costed]]) -> Iterator[_Costed]:
    """Yield every choice of one sequence for each mixer, the cheapest first."""
    heap = [(0.0, (0,) * len(sequences), 0)]
    while heap:
        cost, numbers, first = heappop(heap)
        yield cost, numbers
        # Only mixers from the last one changed onwards move on, so that each choice is reached once.
        for mixer in range(first, len(sequences)):
            if (number := numbers[mixer] + 1) < len(sequences[mixer]):
                extra = sequences[mixer][number][0] - sequences[mixer][number - 1][0]
                heappush(heap, (cost + extra, (*numbers[:mixer], number, *numbers[mixer + 1 :]), mixer))


def _pack(problem: Problem, sequences: Sequence[Sequence[_Costed]]) -> RunArrays:
    mixers, trucks = problem.mixers, problem.trucks
    longest = max(len(runs) for each in sequences for _, runs in each)
    table = np.zeros((len(mixers), max(map(len, sequences)), longest), RUN)
    table["product"] = -1
    for mixer, each in zip(mixers, sequences, strict=True):
        for number, (_, runs) in enumerate(each):
            for place, change in enumerate(zip((mixer.product, *runs), runs, strict=False)):
                table[mixer.index, number, place] = (
                    mixer.index,
                    change[1],
                    problem.cleaning_periods[mixer.index][change],
                )
    quantities = np.zeros((len(trucks), len(problem.products)))
    for job in problem.jobs:
        quantities[job.truck, job.product] = job.min_quantity
    calendar_ends = np.full((len(mixers), problem.horizon + 2), problem.horizon + 1)
    for mixer in mixers:
        calendar_ends[mixer.index, 1 : len(mixer.periods) + 1] = mixer.periods + 1
    weight, most_runs = problem.weight_waiting * problem.period_minutes, len(mixers) * longest
    return RunArrays(
        trucks=np.array([(each.release, weight * each.priority, len(trucks), 0) for each in trucks], TRUCK),
        options=np.array([(each.index, bay[0], bay[-1], 0, 0, 0) for each in trucks for bay in each.bays], OPTION),
        quantities=quantities,
        outputs=problem.outputs,
        working=np.array([np.searchsorted(each.periods, np.arange(problem.horizon + 1)) for each in mixers]),
        calendar_ends=calendar_ends,
        sequences=table,
        runs=np.zeros(most_runs, RUN),
        run_count=np.zeros(1, np.int64),
        levels=np.zeros(len(trucks) * (most_runs + 1) + 1, LEVEL),
        periods=np.zeros((most_runs, len(trucks)), np.int64),
        loads=np.zeros(len(mixers), np.int64),
        ends=np.zeros(len(trucks), np.int64),
    )
