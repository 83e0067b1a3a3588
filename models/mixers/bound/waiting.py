"""A bound on the waiting, by Lagrangian relaxation of (8): trucks may share a mixer's period, but each pays its price.

For any prices, what the trucks spend less the price of all periods is a lower bound, so it may stop at any time.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from math import ceil, inf

import numpy as np

from phosplan.models.mixers.bound.pricing import CHOICE, OPTION, SLOT, Market, cheapest
from phosplan.models.mixers.plan import Plan
from phosplan.models.mixers.problem import Bay, Integers, Job, Numbers, Problem
from phosplan.models.search.kernels import KernelCall

_NEVER = 10**6
# A new direction keeps this share of the old one, which damps its swings.
_SMOOTHING = 0.9
_LONGER, _SHORTER, _SHORTEST = 1.2, 0.96, 1e-3


def typical_call() -> KernelCall:
    market = Market(np.zeros(0, OPTION), np.zeros(0, np.int64), np.zeros((2, 1), SLOT), np.zeros(0, CHOICE))
    return cheapest, (market, np.zeros((1, 1)), np.zeros((1, 1)))


def waiting_bounds(problem: Problem, guide: Plan) -> Iterator[float]:
    """A series that never falls, in weighted minutes. The first prices are guessed from the plan."""
    market, stopped = _market(problem), np.ones((len(problem.mixers), problem.horizon), bool)
    for mixer in problem.mixers:
        stopped[mixer.index, mixer.periods] = False

    def tried(prices: Numbers) -> tuple[float, Numbers]:
        used = np.zeros_like(prices)
        return cheapest(market, np.where(stopped, inf, prices), used) - prices[~stopped].sum(), used - ~stopped

    yield _in_minutes(problem, alone := tried(np.zeros(stopped.shape))[0])
    prices = _queue(problem, guide) * ~stopped / len(problem.mixers)
    prices = max((share * prices for share in (0.3, 0.5, 0.7, 1.0, 1.4)), key=lambda each: tried(each)[0])
    (value, direction), step = tried(prices), 0.05
    typical = float(prices[prices > 0].mean()) if prices.any() else 1.0
    while step > _SHORTEST and value < inf:
        yield _in_minutes(problem, max(value, alone))
        free = (prices > 0) | (direction > 0)
        size = np.sqrt(np.mean(direction[free] ** 2)) if free.any() else 0.0
        candidate = np.maximum(prices + step * typical * direction / (size or 1.0), 0)
        reached, excess = tried(candidate)
        direction = _SMOOTHING * direction + (1 - _SMOOTHING) * excess
        step *= _LONGER if reached > value + 1e-7 * abs(value) else _SHORTER
        if reached > value:
            prices, value = candidate, reached


def _in_minutes(problem: Problem, value: float) -> float:
    """From the sum of priority × end, which is a whole number if the priorities are."""
    if value < inf and all(truck.priority.is_integer() for truck in problem.trucks):
        value = ceil(value - 1e-9 * abs(value) - 1e-6)
    return value * problem.period_minutes + sum(problem.waiting(truck, 0) for truck in problem.trucks)


def _queue(problem: Problem, plan: Plan) -> Numbers:
    """The priorities of the trucks that wait in each period."""
    waiting = np.zeros(problem.horizon)
    for truck, end in zip(problem.trucks, plan.ends, strict=True):
        waiting[truck.release : end] += truck.priority
    return waiting


def _market(problem: Problem) -> Market:
    options, needs, offset = [], [], 0
    for truck in problem.trucks:
        for bay in truck.bays:
            own = _needs(problem, truck.jobs, bay)
            most = own[own < _NEVER].max(initial=0)
            options.append((truck.index, truck.release, bay[0], bay[-1], offset, len(own), most, truck.priority))
            needs.append(own)
            offset += len(own)
    slots = np.zeros((2, problem.horizon + 2), SLOT)
    return Market(np.array(options, OPTION), np.concatenate(needs), slots, np.zeros(len(problem.trucks), CHOICE))


def _needs(problem: Problem, jobs: Sequence[Job], bay: Bay) -> Integers:
    """The least periods on the bay's second mixer, for each number of periods on its first."""

    def of_job(job: Job) -> Integers:
        first, second = problem.outputs[bay[0], job.product], problem.outputs[bay[-1], job.product] * (len(bay) - 1)
        most = min(ceil(job.need / first), problem.horizon) if first else 0
        left = np.maximum(job.need - first * np.arange(most + 1), 0)
        return np.array(np.minimum(np.ceil(left / second) if second else _NEVER * (left > 0), _NEVER), np.int64)

    def together(one: Integers, other: Integers) -> Integers:
        least = np.full(len(one) + len(other) - 1, _NEVER)
        for periods, needed in enumerate(other):
            np.minimum(least[periods : periods + len(one)], one + needed, out=least[periods : periods + len(one)])
        return least[: problem.horizon + 1]

    return reduce(together, map(of_job, jobs))
