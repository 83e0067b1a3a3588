"""Bounds the waiting from below, by Lagrangian relaxation of the mixers' capacity (equation 8).

Trucks may share a mixer's period, but each pays that period's price. For any prices, what the trucks spend less the
price of all periods is a lower bound, so the method may stop at any time. The prices, an array by mixer and calendar
period, are improved by subgradient steps with a smoothed direction.
"""

from collections.abc import Iterator
from math import ceil, inf

import numpy as np

from phosplan.models.mixers.bound.kernels.pricing import CHOICE, OPTION, SLOT, PricingArrays, price_trucks
from phosplan.models.mixers.plan import Plan
from phosplan.models.mixers.problem import Numbers, Problem
from phosplan.models.mixers.splits import IMPOSSIBLE, second_mixer_periods
from phosplan.models.search.kernels import KernelCall

# A new direction keeps this share of the old one, which damps its swings.
_SMOOTHING = 0.9
# The step grows after a better bound and shrinks otherwise. The method ends at the smallest step.
_STEP_GROWTH, _STEP_DECAY, _SMALLEST_STEP = 1.2, 0.96, 1e-3


def typical_call() -> KernelCall:
    """Return the pricing kernel with sample arguments, so that it can be compiled in advance."""
    arrays = PricingArrays(np.zeros(0, OPTION), np.zeros(0, np.int64), np.zeros((2, 1), SLOT), np.zeros(0, CHOICE))
    return price_trucks, (arrays, np.zeros((1, 1)), np.zeros((1, 1)))


def waiting_bounds(problem: Problem, guide: Plan) -> Iterator[float]:
    """Yield lower bounds on the waiting, in minutes times priority. Each is at least as high as the one before.

    The first prices are guessed from how many trucks wait in each period of the plan `guide`.
    """
    arrays = _build_pricing_arrays(problem)
    stopped = np.ones((len(problem.mixers), problem.horizon), bool)
    for mixer in problem.mixers:
        stopped[mixer.index, mixer.periods] = False

    def evaluate(prices: Numbers) -> tuple[float, Numbers]:
        """Return the bound at these prices, and its subgradient: each period's use less its capacity."""
        used = np.zeros_like(prices)
        return price_trucks(arrays, np.where(stopped, inf, prices), used) - prices[~stopped].sum(), used - ~stopped

    yield _to_weighted_minutes(problem, alone := evaluate(np.zeros(stopped.shape))[0])
    prices = _waiting_priorities(problem, guide) * ~stopped / len(problem.mixers)
    prices = max((share * prices for share in (0.3, 0.5, 0.7, 1.0, 1.4)), key=lambda each: evaluate(each)[0])
    (value, direction), step = evaluate(prices), 0.05
    typical = float(prices[prices > 0].mean()) if prices.any() else 1.0
    while step > _SMALLEST_STEP and value < inf:
        yield _to_weighted_minutes(problem, max(value, alone))
        free = (prices > 0) | (direction > 0)
        size = np.sqrt(np.mean(direction[free] ** 2)) if free.any() else 0.0
        candidate = np.maximum(prices + step * typical * direction / (size or 1.0), 0)
        reached, excess = evaluate(candidate)
        direction = _SMOOTHING * direction + (1 - _SMOOTHING) * excess
        step *= _STEP_GROWTH if reached > value + 1e-7 * abs(value) else _STEP_DECAY
        if reached > value:
            prices, value = candidate, reached


def _to_weighted_minutes(problem: Problem, value: float) -> float:
    """Convert a bound on the sum of priority × end to one on the waiting.

    That sum is a whole number if all priorities are, so the bound is then rounded up.
    """
    if value < inf and all(truck.priority.is_integer() for truck in problem.trucks):
        value = ceil(value - 1e-9 * abs(value) - 1e-6)
    return value * problem.period_minutes + sum(problem.weighted_waiting(truck, 0) for truck in problem.trucks)


def _waiting_priorities(problem: Problem, plan: Plan) -> Numbers:
    """Return, for each period, the sum of the priorities of the trucks that wait in it."""
    waiting = np.zeros(problem.horizon)
    for truck, end in zip(problem.trucks, plan.ends, strict=True):
        waiting[truck.release : end] += truck.priority
    return waiting


def _build_pricing_arrays(problem: Problem) -> PricingArrays:
    """Build the pricing kernel's arrays, with an option for each truck and each of its bays."""
    options, tables, offset = [], [], 0
    for truck in problem.trucks:
        for bay in truck.bays:
            needed = second_mixer_periods(problem, truck.jobs, bay)
            most = needed[needed < IMPOSSIBLE].max(initial=0)
            options.append((truck.index, truck.release, bay[0], bay[-1], offset, len(needed), most, truck.priority))
            tables.append(needed)
            offset += len(needed)
    slots = np.zeros((2, problem.horizon + 2), SLOT)
    return PricingArrays(
        np.array(options, OPTION), np.concatenate(tables), slots, np.zeros(len(problem.trucks), CHOICE)
    )
