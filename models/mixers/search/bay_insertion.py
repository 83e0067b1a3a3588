"""Inserts a whole truck into the list of loads, in the bay and at the place where it is estimated to cost least.

It walks once through the list, from the back, so that it can build up what a delay costs on each mixer. At each place
it tries the two bays of the mixer that it has just passed, and shares the truck's jobs between a bay's mixers greedily.
Noise that falls with the temperature varies the choice.
"""

from math import ceil, inf

from phosplan.models.mixers.search.arrays import CURRENT, NOWHERE, SearchState, YardArrays
from phosplan.models.mixers.search.bay_arrays import NEVER
from phosplan.models.mixers.search.bay_list import (
    has_two_mixers,
    load_count,
    open_gap,
    time_loads,
    working_start,
    write_load,
)
from phosplan.models.mixers.search.sequences import calendar_end, departure
from phosplan.models.search.kernels import Record, inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below, random_fraction

# The most noise on an estimate, in temperatures, and how often it is ten times as much.
_NOISE, _LOUD_CHANCE = 3.0, 0.1
# The chance that a job may be shared between two mixers.
_SHARING_CHANCE = 0.5
# The chance that an insertion skips the places that are seldom the best, which are most of them.
_SKIPPING_CHANCE = 0.95
# The chance that the trucks before it step aside for a truck on two mixers.
_STEP_ASIDE_CHANCE = 0.8


@kernel
def insert_whole_truck(yard: YardArrays, state: SearchState, truck: int, product: int, target: int) -> bool:
    """Insert a truck that has no loads, and return whether that has worked.

    Unless `target` is NOWHERE, the truck gets a bay of that mixer, and any of `product` that it takes comes from there.
    """
    if not time_loads(yard, state):
        return False
    scalars, loads, count = state.scalars, state.operations[CURRENT, 0], load_count(state)
    _list_parts(yard, state, truck, product, target)
    _start_from_the_back(yard, state)
    lowest, highest = 0, len(yard.bays) - 1
    if target != NOWHERE:
        lowest, highest = yard.mixers[target].left_bay, yard.mixers[target].left_bay + 1
    noise = _NOISE * scalars.temperature * (10 if random_fraction(scalars) < _LOUD_CHANCE else 1)
    may_share = random_fraction(scalars) < _SHARING_CHANCE
    may_skip = random_fraction(scalars) < _SKIPPING_CHANCE
    least, best_bay, best_place = inf, NOWHERE, 0
    for place in range(count, -1, -1):
        first, last = lowest, highest
        if place < count:
            _pass_load(yard, state, place, yard.trucks[truck].job_periods)
            if may_skip and _is_poor_place(yard, state, truck, loads[place]):
                continue
            left = yard.mixers[loads[place].mixer].left_bay
            first, last = max(left, lowest), min(left + 1, highest)
        for bay in range(first, last + 1):
            if state.bays[bay].standing < yard.slots.shape[1]:
                extra = noise * random_fraction(scalars)
                cost = extra + _estimate(yard, state, truck, bay, may_share, least - extra)
                if cost < least:
                    least, best_bay, best_place = cost, bay, place
                    for index in range(yard.trucks[truck].job_count):
                        part = state.parts[index]
                        part.best_left, part.best_right = part.left, part.right
    return best_bay != NOWHERE and _write_parts(yard, state, truck, best_bay, best_place)


@inline_kernel
def _list_parts(yard: YardArrays, state: SearchState, truck: int, product: int, target: int) -> None:
    """Put a truck's jobs in a random order, and note the periods that each needs on each mixer."""
    parts, jobs = state.parts, yard.trucks[truck].job_count
    for index in range(jobs):
        other = random_below(state.scalars, index + 1)
        parts[index].job = parts[other].job
        parts[other].job = yard.trucks[truck].first_job + index
    for index in range(jobs):
        job = yard.jobs[parts[index].job]
        for mixer in range(len(yard.mixers)):
            output = yard.outputs[mixer, job.product]
            is_allowed = output > 0 and (job.product != product or target in (NOWHERE, mixer))
            state.part_periods[index, mixer] = periods_for(state, job.min_quantity, output) if is_allowed else 0


@inline_kernel
def periods_for(state: SearchState, quantity: float, output: float) -> int:
    """Return the periods that a quantity takes, and at least one.

    More than the horizon has are cut to one more, which still overruns it, and keeps the 32-bit times from overflowing.
    """
    return max(ceil(min(quantity / output, state.scalars.horizon + 1.0)), 1)


@inline_kernel
def _start_from_the_back(yard: YardArrays, state: SearchState) -> None:
    """Behind the last load come the end of the horizon, and the blank product, which needs no cleaning."""
    for index in range(len(yard.mixers)):
        mixer = state.mixers[index]
        mixer.next_start = max(yard.mixers[index].working_periods, mixer.free)
        mixer.next_product, mixer.delay_cost = yard.outputs.shape[1] - 1, state.scalars.weight_overrun
    for bay in state.bays:
        bay.standing, bay.next_entry = 0, NEVER


@inline_kernel
def _pass_load(yard: YardArrays, state: SearchState, place: int, delay: float) -> None:
    """Move the mixer and the bay of a load to before it. `delay` is about how far the new truck will push it."""
    load = state.operations[CURRENT, 0, place]
    mixer, visit, stay = state.mixers[load.mixer], state.visits[load.truck], state.stays[load.truck, load.mixer & 1]
    idle = mixer.next_start - mixer.free - yard.cleanings[load.mixer, load.product, mixer.next_product].periods
    if idle > 0:
        mixer.delay_cost *= max(1 - idle / delay, 0.0)
    if stay.position == place:
        share = max(1 - (departure(state, load.truck) - stay.end) / delay, 0.0)
        mixer.delay_cost += state.scalars.weight_waiting * yard.trucks[load.truck].priority * share
    mixer.free, mixer.product = load.mixer_free, load.previous_product
    mixer.next_start, mixer.next_product = load.start, load.product
    if has_two_mixers(state, load.truck):
        bay = state.bays[load.bay]
        bay.standing += int(place == visit.last) - int(place == visit.first)
        if place == visit.first and yard.slots.shape[1] == 1:
            bay.free, bay.next_entry, bay.next_mixer = load.bay_free, load.calendar_start, load.mixer


@inline_kernel
def _is_poor_place(yard: YardArrays, state: SearchState, truck: int, load: Record) -> bool:
    """Return whether a truck before this load would split a campaign of another product, or is not there in time."""
    if load.start + load.periods <= yard.releases[load.mixer, truck]:
        return True
    splits, first = load.previous_product == load.product, yard.trucks[truck].first_job
    for job in range(first, first + yard.trucks[truck].job_count if splits else first):
        change = yard.cleanings[load.mixer, load.product, yard.jobs[job].product]
        splits &= change.periods + state.scalars.weight_cleaning * change.cost > 0
    return bool(splits)


@inline_kernel
def _estimate(yard: YardArrays, state: SearchState, truck: int, bay: int, may_share: bool, limit: float) -> float:
    """Estimate what a truck adds to the energy in this bay, at the present place, and note each job's periods.

    Each job in turn goes to the left mixer, to the right one, or to both. It gives up once the cost reaches `limit`.
    """
    left, right, room = yard.bays[bay].left, yard.bays[bay].right, state.bays[bay]
    weight = state.scalars.weight_waiting * yard.trucks[truck].priority
    left_entry = max(yard.releases[left, truck], working_start(yard, state, left, room.free))
    right_entry = max(yard.releases[right, truck], working_start(yard, state, right, room.free))
    on_left, on_right = _untouched(state, left), _untouched(state, right)
    cost = inf
    for index in range(yard.trucks[truck].job_count):
        part, job = state.parts[index], yard.jobs[state.parts[index].job]
        left_periods, right_periods = state.part_periods[index, left], state.part_periods[index, right] * (right - left)
        cost, new_left, new_right = inf, on_left, on_right
        if left_periods:
            new_left = _append(yard, state, left, on_left, job.product, left_entry, left_periods)
            cost, part.left, part.right = _total(new_left, on_right, weight), left_periods, 0
        if right_periods:
            all_right = _append(yard, state, right, on_right, job.product, right_entry, right_periods)
            lead = all_right[0] - right_periods - new_left[0] + left_periods
            if _total(on_left, all_right, weight) < cost:
                cost, part.left, part.right = _total(on_left, all_right, weight), 0, right_periods
                new_left, new_right = on_left, all_right
            if may_share and left_periods:
                one, other = yard.outputs[left, job.product], yard.outputs[right, job.product]
                share = int(min((job.min_quantity + lead * other) / (one + other) + 0.5, left_periods))
                if 0 < share < left_periods:
                    rest = periods_for(state, job.min_quantity - share * one, other)
                    some_left = _append(yard, state, left, on_left, job.product, left_entry, share)
                    some_right = _append(yard, state, right, on_right, job.product, right_entry, rest)
                    if _total(some_left, some_right, weight) < cost:
                        cost, part.left, part.right = _total(some_left, some_right, weight), share, rest
                        new_left, new_right = some_left, some_right
        if cost >= limit:
            return inf
        on_left, on_right = new_left, new_right
    end = max(on_left[2], on_right[2])
    if end > room.next_entry:  # the bay's next truck also waits for this one to leave
        own_end = on_left[2] if room.next_mixer == left else on_right[2]
        cost += state.mixers[room.next_mixer].delay_cost * (end - max(room.next_entry, own_end))
    return cost


# What a truck has so far on one mixer: the working time at which that ends, its last product, the calendar time at
# which it ends, the cost of its cleanings and busy periods, and that cost with what it does to the mixer's later loads.
_Work = tuple[int, int, int, float, float]


@inline_kernel
def _untouched(state: SearchState, mixer: int) -> _Work:
    return int(state.mixers[mixer].free), int(state.mixers[mixer].product), 0, 0.0, 0.0


@inline_kernel
def _append(
    yard: YardArrays, state: SearchState, mixer: int, work: _Work, product: int, entry: int, periods: int
) -> _Work:
    """Return a truck's work on a mixer after one more load, which starts no earlier than the working time `entry`."""
    scalars, around = state.scalars, state.mixers[mixer]
    change, link = yard.cleanings[mixer, work[1], product], yard.cleanings[mixer, product, around.next_product]
    replaced = yard.cleanings[mixer, around.product, around.next_product]
    end = int(max(work[0] + change.periods, entry) + periods)
    own = work[3] + scalars.weight_cleaning * change.cost + scalars.weight_busy * (change.periods + periods)
    cost = own + scalars.weight_cleaning * (link.cost - replaced.cost)
    cost += scalars.weight_busy * (link.periods - replaced.periods)
    cost += around.delay_cost * max(end + link.periods - around.next_start, 0)
    return end, int(product), calendar_end(yard, state, mixer, end), own, cost


@inline_kernel
def _total(left: _Work, right: _Work, weight: float) -> float:
    return left[4] + right[4] + weight * max(left[2], right[2])


@inline_kernel
def _write_parts(yard: YardArrays, state: SearchState, truck: int, bay: int, place: int) -> bool:
    """Put the best periods of a truck's jobs into the list, and return False if the array is full."""
    loads, parts, left, right = state.operations[CURRENT, 0], state.parts, 0, 0
    for index in range(yard.trucks[truck].job_count):
        left, right = left + int(parts[index].best_left > 0), right + int(parts[index].best_right > 0)
    if not open_gap(state, place, left + right):
        return False
    if left and right and random_fraction(state.scalars) < _STEP_ASIDE_CHANCE:
        _step_aside(yard, state, bay, place)
    for index in range(yard.trucks[truck].job_count):
        part = parts[index]
        for mixer, periods in ((yard.bays[bay].left, part.best_left), (yard.bays[bay].right, part.best_right)):
            if periods:
                write_load(yard, loads[place], part.job, mixer, bay, periods)
                place += 1
    return True


@inline_kernel
def _step_aside(yard: YardArrays, state: SearchState, bay: int, place: int) -> None:
    """Send the last trucks before a place in the list to the side of their mixer that is away from this bay."""
    loads = state.operations[CURRENT, 0]
    for index in range(max(place - 2 * len(yard.mixers), 0), place):
        left = yard.mixers[loads[index].mixer].left_bay
        if bay - 2 <= left <= bay + 1:
            loads[index].bay = left + int(left >= bay)
