"""Inserts work into the current schedule greedily, and divides a job's periods between two mixers.

Work goes where it is estimated to add least to the energy, the weighted sum that the annealing minimises. Now and then
the best place is skipped at random.
"""

from math import ceil, inf

from phosplan.models.mixers.search.arrays import CURRENT, NOWHERE, SearchState, YardArrays
from phosplan.models.mixers.search.sequences import (
    allowed_mixers,
    calendar_end,
    departure,
    insert_operation,
    last_position,
    missing_quantity,
    operation_count,
    resize_operation,
)
from phosplan.models.search.kernels import inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below, random_fraction

# The chance of passing over a mixer or a position that would be the best so far, which varies the insertions.
_SKIP_CHANCE = 0.1
# The chance that a job goes in as two parts, which may then share two mixers.
_HALVING_CHANCE = 0.25


@kernel
def insert_truck(yard: YardArrays, state: SearchState, truck: int, first: int, last: int, free_until: int) -> bool:
    """Insert all that a truck still lacks on the mixers from `first` to `last`, and return whether it all went in.

    The truck's own waiting counts as free until the calendar time `free_until`.
    """
    jobs = yard.trucks[truck].job_count
    offset, stride = random_below(state.scalars, jobs), 1 if random_fraction(state.scalars) < 0.5 else jobs - 1
    for number in range(jobs):
        job = yard.trucks[truck].first_job + (offset + number * stride) % jobs
        left = missing_quantity(yard, state, job)
        halved = left > 0 and random_fraction(state.scalars) < _HALVING_CHANCE
        if halved and insert_job(yard, state, job, left / 2, first, last, free_until):
            left = missing_quantity(yard, state, job)
        if left > 0 and not insert_job(yard, state, job, left, first, last, free_until):
            return False
        if halved:
            balance_job(yard, state, job)
    return True


@kernel
def insert_job(
    yard: YardArrays, state: SearchState, job: int, quantity: float, first: int, last: int, free_until: int
) -> bool:
    """Insert a quantity of a job as one operation, at the best place on the mixers from `first` to `last`.

    The operation gets at least one period. Return False if no mixer can take it. `free_until` is as in `insert_truck`.
    """
    low, high = allowed_mixers(yard, state, yard.jobs[job].truck)
    least, chosen, position, length = inf, NOWHERE, 0, 0
    for mixer in range(max(low, first), min(high, last) + 1):
        output = yard.outputs[mixer, yard.jobs[job].product]
        # An operation that outlasts the horizon is of no use, and could overflow the 32-bit times.
        fits_horizon = output > 0 and quantity <= output * state.scalars.horizon
        if fits_horizon and operation_count(state, mixer) < state.operations.shape[2]:
            periods = max(ceil(quantity / output), 1)
            cost, where = _best_position(yard, state, mixer, job, periods, free_until)
            if cost < least and (chosen == NOWHERE or random_fraction(state.scalars) > _SKIP_CHANCE):
                least, chosen, position, length = cost, mixer, where, periods
    if chosen != NOWHERE:
        insert_operation(yard, state, chosen, position, job, length)
    return chosen != NOWHERE


@kernel
def _best_position(
    yard: YardArrays, state: SearchState, mixer: int, job: int, periods: int, free_until: int
) -> tuple[float, int]:
    """Return the estimated cost of the best position for a new operation in a mixer's sequence, and that position.

    It goes from the back, so that it can build up `delay_cost`: the cost of each period by which the later operations
    are pushed.
    """
    scalars, operations, cleanings = state.scalars, state.operations[CURRENT, mixer], yard.cleanings[mixer]
    truck, product = yard.jobs[job].truck, yard.jobs[job].product
    weight = scalars.weight_waiting * yard.trucks[truck].priority
    free = max(departure(state, truck), free_until)
    least, best, delay_cost = inf, 0, scalars.weight_overrun
    # Behind the last operation come the end of the horizon and the blank product, which needs no cleaning.
    next_start, after = yard.mixers[mixer].working_periods, cleanings.shape[0] - 1
    for position in range(operation_count(state, mixer), -1, -1):
        time = operations[position - 1].end if position else 0
        before = operations[position - 1].product if position else yard.mixers[mixer].product
        end = max(time + cleanings[before, product].periods, yard.releases[mixer, truck]) + periods
        next_start = max(next_start, time)
        cleaning = cleanings[before, product].cost + cleanings[product, after].cost - cleanings[before, after].cost
        delay = max(end + cleanings[product, after].periods - next_start, 0)
        cost = scalars.weight_cleaning * cleaning + delay_cost * delay
        cost += weight * max(calendar_end(yard, state, mixer, end) - free, 0)
        if scalars.weight_busy:
            detour = cleanings[before, product].periods + cleanings[product, after].periods
            cost += scalars.weight_busy * (periods + detour - cleanings[before, after].periods)
        if cost < least and (least == inf or random_fraction(scalars) > _SKIP_CHANCE):
            least, best = cost, position
        if position:
            idle = next_start - time - cleanings[before, after].periods
            delay_cost *= max(1 - idle / periods, 0.0)
            delay_cost += _delay_cost_per_period(yard, state, mixer, position - 1, periods)
            next_start, after = time - operations[position - 1].periods, before
    return least, best


@inline_kernel
def _delay_cost_per_period(yard: YardArrays, state: SearchState, mixer: int, position: int, periods: int) -> float:
    """Return what a delay of this many periods to one operation would cost its truck, per period of delay."""
    truck = state.operations[CURRENT, mixer, position].truck
    stay = state.stays[truck, mixer & 1]
    later = max(stay.end + periods - departure(state, truck), 0) * (stay.position == position)
    return float(state.scalars.weight_waiting * yard.trucks[truck].priority * later / periods)


@kernel
def balance_job(yard: YardArrays, state: SearchState, job: int) -> None:
    """Shift work between a job's two mixers, so that its truck is done on both at about the same time."""
    one, other = state.stays[yard.jobs[job].truck]
    late, early = (one, other) if one.end > other.end else (other, one)
    if early.mixer != NOWHERE:
        outputs, product = yard.outputs, yard.jobs[job].product
        share = outputs[early.mixer, product] / (outputs[early.mixer, product] + outputs[late.mixer, product] or 1.0)
        periods = int((late.end - early.end) * share + random_fraction(state.scalars))
        shift_periods(yard, state, job, int(late.mixer), int(early.mixer), periods)


@kernel
def shift_periods(yard: YardArrays, state: SearchState, job: int, source: int, target: int, periods: int) -> None:
    """Take these periods from a job on the mixer `source`, and make up the quantity on the mixer `target`.

    This does nothing unless the job is on both.
    """
    giver, taker = last_position(state, source, job), last_position(state, target, job)
    if NOWHERE not in (giver, taker):
        resize_operation(yard, state, source, giver, max(state.operations[CURRENT, source, giver].periods - periods, 0))
        more = ceil(min(missing_quantity(yard, state, job) / yard.outputs[target, yard.jobs[job].product], 1e6))
        resize_operation(yard, state, target, taker, max(state.operations[CURRENT, target, taker].periods + more, 1))
        trim_job(yard, state, job, source)


@kernel
def trim_job(yard: YardArrays, state: SearchState, job: int, mixer: int) -> None:
    """Remove the periods that a job does not need from its last operation on this mixer, but leave at least one."""
    position = last_position(state, mixer, job)
    if position != NOWHERE:
        periods = state.operations[CURRENT, mixer, position].periods
        spare = int(min(-missing_quantity(yard, state, job) / yard.outputs[mixer, yard.jobs[job].product], periods - 1))
        if spare > 0:
            resize_operation(yard, state, mixer, position, periods - spare)
