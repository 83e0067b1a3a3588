"""Solves each truck's subproblem exactly, by dynamic programming over the periods that its jobs have had on a mixer.

It covers every way to load the truck: any split between two neighbours, any order of the jobs, and any breaks.
"""

from math import inf

from phosplan.models.mixers.bound.kernels.arrays import CHANGE, HOLD, PRICE, Relaxed, States
from phosplan.models.mixers.bound.kernels.mixer_paths import solve_mixers
from phosplan.models.search.kernels import Record, entry_kernel, inline_kernel, kernel
from phosplan.models.search.numba_internals import by_reference


@entry_kernel
def evaluate_prices(relaxed: Relaxed, states: States) -> float:
    """Return the sum of the least costs of all subproblems, and note the cheapest split of each option."""
    relaxed, states = by_reference(relaxed), by_reference(states)
    total = solve_mixers(relaxed, PRICE, 0.0)
    for truck in relaxed.trucks:
        _solve_truck(relaxed, states, truck)
        total += truck.value
    return total


@kernel
def _solve_truck(relaxed: Relaxed, states: States, truck: Record) -> None:
    """Try each departure in the truck's window. If it leaves after that, it is charged for its waiting alone."""
    end = truck.release + truck.window
    truck.value = truck.weight * (truck.window + 1) if end < relaxed.working.shape[1] - 1 else inf
    options = relaxed.options[truck.first_option : truck.last_option]
    for option in options:
        option.value = inf
    for mixer in range(len(relaxed.working)):
        _reset_states(relaxed, states, truck, mixer)
    for period in range(truck.release, end):
        waiting = truck.weight * (period + 1 - truck.release)
        if waiting >= truck.value:
            return
        for mixer in range(len(relaxed.working)):
            if relaxed.working[mixer, period + 1] > relaxed.working[mixer, period]:
                _advance(relaxed, states, truck, mixer, relaxed.working[mixer, period])
        for option in options:
            _try_splits(relaxed, states, option, waiting)
            truck.value = min(truck.value, option.value)


@inline_kernel
def _count_states(relaxed: Relaxed, truck: Record, mixer: int) -> int:
    count = 1
    for job in range(truck.first_job, truck.first_job + truck.jobs):
        count *= relaxed.needed[job, mixer] + 1
    return count


@inline_kernel
def _reset_states(relaxed: Relaxed, states: States, truck: Record, mixer: int) -> None:
    count, stride = _count_states(relaxed, truck, mixer), 1
    for job in range(truck.jobs):
        base = relaxed.needed[truck.first_job + job, mixer] + 1
        for state in range(count):
            states.between[mixer, state] = states.within[mixer, job, state] = inf
            states.barred[mixer, job, state] = 0.0 if state // stride % base else inf
        stride *= base
    states.between[mixer, 0] = 0.0


@kernel
def _advance(relaxed: Relaxed, states: States, truck: Record, mixer: int, period: int) -> None:
    """Take one working period of a mixer, in which the truck may join or stay in a run, and may be loaded in it."""
    count, since = _count_states(relaxed, truck, mixer), period - relaxed.working[mixer, truck.release]
    between = states.between[mixer]
    for job in range(truck.jobs):
        change = relaxed.job_prices[PRICE, CHANGE, truck.first_job + job, mixer, since] if since else 0.0
        hold = relaxed.job_prices[PRICE, HOLD, truck.first_job + job, mixer, since]
        ready, within = states.ready[job], states.within[mixer, job]
        for state in range(count):
            ready[state] = within[state] = min(within[state], between[state] + change) + hold
    stride = 1
    for job in range(truck.jobs):
        load = relaxed.load_prices[PRICE, mixer, relaxed.products[truck.first_job + job], period]
        # These three start one period of the job further on than `ready`.
        within, after, barred = states.within[mixer, job, stride:], between[stride:], states.barred[mixer, job, stride:]
        ready = states.ready[job]
        for state in range(count - stride):
            cost = ready[state] + load + barred[state]
            within[state], after[state] = min(within[state], cost), min(after[state], cost)
        stride *= relaxed.needed[truck.first_job + job, mixer] + 1


@inline_kernel
def _try_splits(relaxed: Relaxed, states: States, option: Record, waiting: float) -> None:
    left, right, least = states.between[option.left], states.between[option.right], option.value - waiting
    splits = relaxed.splits[option.first_split : option.last_split]
    for index in range(len(splits)):
        cost = left[splits[index].left] + right[splits[index].right]
        if cost < least:
            least, option.value, option.best_split = cost, cost + waiting, option.first_split + index
