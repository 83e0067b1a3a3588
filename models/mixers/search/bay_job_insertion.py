"""Inserts a truck into the list of loads with each of its jobs at a place of its own.

A truck that takes P and Q can so join a campaign of P and a later one of Q, while other trucks are loaded in between
from the bay on the mixer's other side. Its loads must all lie in one opening of a bay, which is a stretch of the list
in which the bay has room. In each opening, each job in turn takes the gap between two loads where it costs least.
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
    start_from_the_back,
    step_aside,
)
from phosplan.models.mixers.search.bay_list import (
    as_int,
    has_two_mixers,
    load_count,
    make_room,
    time_loads,
    working_start,
    write_load,
)
from phosplan.models.search.kernels import Record, inline_kernel, kernel
from phosplan.models.search.random_numbers import random_fraction

# The least cost so far, with its bay and the place in the list at which its opening ends.
_Choice = tuple[float, int, int]


@kernel
def insert_job_by_job(yard: YardArrays, state: SearchState, truck: int, target: int) -> bool:
    """Insert a truck that has no loads, and return whether that has worked. `target` is as in `insert_whole_truck`."""
    if not time_loads(yard, state):
        return False
    loads, count, slots = state.operations[CURRENT, 0], load_count(state), yard.slots.shape[1]
    list_parts(yard, state, truck)
    start_from_the_back(yard, state)
    for mixer in range(len(yard.mixers)):
        state.gap_counts[mixer] = 0
        _note_gap(state, mixer, count)
    for bay in range(len(yard.bays)):
        _begin_opening(yard, state, bay, count)
    noise, best = draw_noise(state), (inf, NOWHERE, 0)
    for place in range(count - 1, -1, -1):
        load, bay = loads[place], int(loads[place].bay)
        standing = state.bays[bay].standing
        if standing == slots - 1 and state.visits[load.truck].last == place and has_two_mixers(state, load.truck):
            best = _try_opening(yard, state, truck, bay, target, noise, best)
        pass_load(yard, state, place, yard.trucks[truck].job_periods)
        _note_gap(state, int(load.mixer), place)
        if state.bays[bay].standing < slots <= standing:
            _begin_opening(yard, state, bay, place)
    for bay in range(len(yard.bays)):
        best = _try_opening(yard, state, truck, bay, target, noise, best)
    return best[1] != NOWHERE and _write_jobs(yard, state, truck, best[1], best[2])


@inline_kernel
def _note_gap(state: SearchState, mixer: int, place: int) -> None:
    """Keep the state of a mixer before its load at this place, or behind its last load, as its next gap."""
    state.mixers[mixer].next_place = place
    state.gaps[mixer, state.gap_counts[mixer]] = state.mixers[mixer]
    state.gap_counts[mixer] += 1


@inline_kernel
def _begin_opening(yard: YardArrays, state: SearchState, bay: int, place: int) -> None:
    """Note that a bay has room up to this place in the list, and in which gaps its mixers then are."""
    room, mixers = state.bays[bay], yard.bays[bay]
    room.end_place = place
    room.left_gap, room.right_gap = state.gap_counts[mixers.left] - 1, state.gap_counts[mixers.right] - 1


@kernel
def _try_opening(
    yard: YardArrays, state: SearchState, truck: int, bay: int, target: int, noise: float, best: _Choice
) -> _Choice:
    """Try the truck in the opening that the walk has just gone through, and return the better of that and `best`."""
    if target != NOWHERE and not yard.bays[bay].left <= target <= yard.bays[bay].right:
        return best
    extra = noise * random_fraction(state.scalars)
    cost = extra + _place_jobs(yard, state, truck, bay, best[0] - extra)
    if cost >= best[0]:
        return best
    for index in range(yard.trucks[truck].job_count):
        part = state.parts[index]
        part.best_left, part.best_right, part.best_gap = part.left, part.right, part.gap
    return cost, bay, int(state.bays[bay].end_place)


@inline_kernel
def _place_jobs(yard: YardArrays, state: SearchState, truck: int, bay: int, limit: float) -> float:
    """Give each job a gap in the opening, and estimate what they add to the energy. It gives up at `limit`."""
    room, jobs = state.bays[bay], yard.trucks[truck].job_count
    weight = state.scalars.weight_waiting * yard.trucks[truck].priority
    cost, ends = 0.0, (0, 0)
    for index in range(jobs):
        # The later jobs may end later anyway, so an early one bears only a part of the truck's waiting.
        added, ends = _place_job(yard, state, truck, bay, index, ends, weight * (index + 1) / jobs)
        cost += added
        if cost + weight * max(ends) >= limit:
            return inf
    if max(ends) > room.next_entry:  # the bay's next truck also waits for this one to leave
        is_left = room.next_mixer == yard.bays[bay].left
        gap = state.gaps[room.next_mixer, room.left_gap if is_left else room.right_gap]
        cost += gap.delay_cost * (max(ends) - max(room.next_entry, ends[0] if is_left else ends[1]))
    return float(cost + weight * max(ends))


@inline_kernel
def _place_job(
    yard: YardArrays, state: SearchState, truck: int, bay: int, index: int, ends: tuple[int, int], weight: float
) -> tuple[float, tuple[int, int]]:
    """Give one job its best gap, and return what it costs there without the truck's waiting, and the new `ends`.

    `ends` are the calendar times at which the truck is done on the left and on the right mixer, or 0 if it has no load.
    """
    room, part, left = state.bays[bay], state.parts[index], yard.bays[bay].left
    product, least, added, best_ends = yard.jobs[part.job].product, inf, inf, ends
    for side in range(1 + yard.bays[bay].right - left):
        mixer, periods = left + side, state.part_periods[index, left + side]
        entry = max(yard.releases[mixer, truck], working_start(yard, state, mixer, room.free))
        for number in range(room.right_gap if side else room.left_gap, state.gap_counts[mixer] if periods else 0):
            gap = state.gaps[mixer, number]
            if gap.product == gap.next_product != product:  # that would split a campaign
                continue
            before, pushed = _work_before(yard, state, index, side, gap, number)
            work = add_load(yard, state, gap, before, product, entry, periods)
            end = int(max(work[2] + pushed, ends[side] + periods))
            score = work[4] - before[4] + weight * max(end, ends[1 - side])
            if score < least:
                least, added, best_ends = score, work[4] - before[4], (ends[0], end) if side else (end, ends[1])
                part.left, part.right, part.gap = periods * (1 - side), periods * side, number
                part.end, part.own_cost, part.cost = work[0], work[3], work[4]
    return added, best_ends


@inline_kernel
def _work_before(
    yard: YardArrays, state: SearchState, index: int, side: int, gap: Record, number: int
) -> tuple[Work, int]:
    """Return what the truck's first `index` jobs have in a gap, and their periods in the mixer's earlier gaps."""
    work, pushed = no_work(gap), 0
    for earlier in range(index):
        part = state.parts[earlier]
        periods = part.right if side else part.left
        if periods and part.gap == number:
            work = int(part.end), int(yard.jobs[part.job].product), 0, part.own_cost, part.cost
        elif part.gap > number:
            pushed += periods
    return work, pushed


@inline_kernel
def _write_jobs(yard: YardArrays, state: SearchState, truck: int, bay: int, end_place: int) -> bool:
    """Put each job's load into its best gap, and return False if the array is full."""
    loads, parts, first = state.operations[CURRENT, 0], state.parts, end_place
    for index in range(yard.trucks[truck].job_count):
        part = parts[index]
        mixer = yard.bays[bay].right if part.best_right else yard.bays[bay].left
        part.place = place = min(state.gaps[mixer, part.best_gap].next_place, end_place)
        first = min(first, place)
        for earlier in range(index):
            place += parts[earlier].place <= part.place
        if not make_room(state, place, as_int(1)):
            return False
        write_load(yard, loads[place], part.job, mixer, bay, part.best_left + part.best_right)
    step_aside(yard, state, bay, first)
    return True
