"""Inserts a whole truck into the list of loads, in the bay and at the place where it is estimated to cost least.

At each place it tries the two bays of the mixer that it has just passed, and shares the truck's jobs between a bay's
mixers greedily. All the truck's loads go to that one place. Noise that falls with the temperature varies the choice.
"""

from math import inf

from phosplan.models.mixers.search.arrays import CURRENT, NOWHERE, SearchState, YardArrays
from phosplan.models.mixers.search.bay_estimates import (
    Work,
    add_load,
    draw_noise,
    list_parts,
    no_work,
    pass_load,
    periods_for,
    start_from_the_back,
    step_aside,
)
from phosplan.models.mixers.search.bay_list import (
    load_count,
    make_room,
    time_loads,
    working_start,
    write_load,
)
from phosplan.models.search.kernels import Record, inline_kernel, kernel
from phosplan.models.search.random_numbers import random_fraction

# The chance that a job may be shared between two mixers.
_SHARING_CHANCE = 0.15
# The chance that an insertion skips the places that are seldom the best, which are most of them.
_SKIPPING_CHANCE = 0.95


@kernel
def insert_whole_truck(yard: YardArrays, state: SearchState, truck: int, target: int) -> bool:
    """Insert a truck that has no loads, and return whether that has worked.

    Unless `target` is NOWHERE, the truck gets a bay of that mixer.
    """
    if not time_loads(yard, state):
        return False
    scalars, loads, count = state.scalars, state.operations[CURRENT, 0], load_count(state)
    list_parts(yard, state, truck)
    start_from_the_back(yard, state)
    lowest, highest = 0, len(yard.bays) - 1
    if target != NOWHERE:
        lowest, highest = yard.mixers[target].left_bay, yard.mixers[target].left_bay + 1
    noise = draw_noise(state)
    may_share = random_fraction(scalars) < _SHARING_CHANCE
    may_skip = random_fraction(scalars) < _SKIPPING_CHANCE
    least, best_bay, best_place = inf, NOWHERE, 0
    for place in range(count, -1, -1):
        first, last = lowest, highest
        if place < count:
            pass_load(yard, state, place, yard.trucks[truck].job_periods)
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
    on_left, on_right = no_work(state.mixers[left]), no_work(state.mixers[right])
    cost = inf
    for index in range(yard.trucks[truck].job_count):
        part, job = state.parts[index], yard.jobs[state.parts[index].job]
        left_periods, right_periods = state.part_periods[index, left], state.part_periods[index, right] * (right - left)
        cost, new_left, new_right = inf, on_left, on_right
        if left_periods:
            new_left = add_load(yard, state, state.mixers[left], on_left, job.product, left_entry, left_periods)
            cost, part.left, part.right = _total(new_left, on_right, weight), left_periods, 0
        if right_periods:
            all_right = add_load(yard, state, state.mixers[right], on_right, job.product, right_entry, right_periods)
            lead = all_right[0] - right_periods - new_left[0] + left_periods
            if _total(on_left, all_right, weight) < cost:
                cost, part.left, part.right = _total(on_left, all_right, weight), 0, right_periods
                new_left, new_right = on_left, all_right
            if may_share and left_periods:
                one, other = yard.outputs[left, job.product], yard.outputs[right, job.product]
                share = int(min((job.min_quantity + lead * other) / (one + other) + 0.5, left_periods))
                if 0 < share < left_periods:
                    rest = periods_for(state, job.min_quantity - share * one, other)
                    some_left = add_load(yard, state, state.mixers[left], on_left, job.product, left_entry, share)
                    some_right = add_load(yard, state, state.mixers[right], on_right, job.product, right_entry, rest)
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


@inline_kernel
def _total(left: Work, right: Work, weight: float) -> float:
    return left[4] + right[4] + weight * max(left[2], right[2])


@inline_kernel
def _write_parts(yard: YardArrays, state: SearchState, truck: int, bay: int, place: int) -> bool:
    """Put the best periods of a truck's jobs into the list, and return False if the array is full."""
    loads, parts, left, right = state.operations[CURRENT, 0], state.parts, 0, 0
    for index in range(yard.trucks[truck].job_count):
        left, right = left + int(parts[index].best_left > 0), right + int(parts[index].best_right > 0)
    if not make_room(state, place, left + right):
        return False
    if left and right:
        step_aside(yard, state, bay, place)
    for index in range(yard.trucks[truck].job_count):
        part = parts[index]
        for mixer, periods in ((yard.bays[bay].left, part.best_left), (yard.bays[bay].right, part.best_right)):
            if periods:
                write_load(yard, loads[place], part.job, mixer, bay, periods)
                place += 1
    return True
