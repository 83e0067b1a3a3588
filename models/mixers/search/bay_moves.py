"""Makes the random moves of the annealing with `trucks_per_bay`, in the current layer of the state.

Most move whole trucks, since a truck whose loads lie far apart blocks its bay. Each move starts from a load drawn at
random, and returns whether every truck is still loaded in full or not at all. If not, the caller must undo it.
"""

from phosplan.models.mixers.search.arrays import ACCEPTED, CURRENT, NOWHERE, SearchState, YardArrays
from phosplan.models.mixers.search.bay_estimates import periods_for
from phosplan.models.mixers.search.bay_insertion import insert_whole_truck
from phosplan.models.mixers.search.bay_job_insertion import insert_job_by_job
from phosplan.models.mixers.search.bay_list import (
    as_int,
    is_noted,
    load_count,
    make_room,
    remove_trucks,
    time_loads,
    write_load,
)
from phosplan.models.mixers.search.exchange import draw_exchange
from phosplan.models.mixers.search.sequences import note_truck
from phosplan.models.search.kernels import inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below, random_fraction

# The most trucks that ruin and recreate takes out, and how often it draws a load in search of a related one.
_MOST_RUINED, _DRAWS = 3, 12
# A campaign that moves is cut off this many loads to either side of the drawn one.
_LONGEST_CAMPAIGN = 6
# The chance that a truck is inserted at a mixer drawn at random, and not wherever it suits best.
_RANDOM_MIXER_CHANCE = 0.2
# The chance that a truck with several jobs is inserted job by job, and not whole.
_JOB_BY_JOB_CHANCE = 0.5


@inline_kernel
def make_random_move(yard: YardArrays, state: SearchState) -> bool:
    """Apply a move that is drawn at random. The list is left untimed."""
    scalars = state.scalars
    if scalars.exchange_share and (random_fraction(scalars) < scalars.exchange_share or not load_count(state)):
        return _exchange_trucks(yard, state)
    place, draw = random_below(scalars, load_count(state)), random_fraction(scalars)
    if draw < 0.015:
        return _change_side(yard, state, place)
    if draw < 0.065:
        return _share_job(yard, state, place)
    if draw < 0.22:
        return _transfer_load(yard, state, place)
    if draw < 0.55:
        return _shift_stretch(state, place)
    return _ruin_and_recreate(yard, state, place)


@kernel
def _exchange_trucks(yard: YardArrays, state: SearchState) -> bool:
    """Put off up to two trucks and call in up to two, as `exchange.py` allows."""
    if not time_loads(yard, state):
        return False
    is_allowed, called, count = draw_exchange(yard, state)
    remove_trucks(state, called, count)
    return is_allowed and _insert_noted(yard, state, called)


@kernel
def _insert_noted(yard: YardArrays, state: SearchState, count: int) -> bool:
    """Insert the first `count` of `removed_trucks` in a random order, and return whether all have found a place."""
    scalars = state.scalars
    for left in range(count, 0, -1):
        drawn, mixer = random_below(scalars, left), NOWHERE
        truck, state.removed_trucks[drawn] = state.removed_trucks[drawn], state.removed_trucks[left - 1]
        if random_fraction(scalars) < _RANDOM_MIXER_CHANCE:
            mixer = random_below(scalars, len(yard.mixers))
        if yard.trucks[truck].job_count > 1 and random_fraction(scalars) < _JOB_BY_JOB_CHANCE:
            is_inserted = insert_job_by_job(yard, state, truck, mixer)
        else:
            is_inserted = insert_whole_truck(yard, state, truck, mixer)
        if not is_inserted and (mixer == NOWHERE or not insert_whole_truck(yard, state, truck, as_int(NOWHERE))):
            return False
    return True


@inline_kernel
def _change_side(yard: YardArrays, state: SearchState, place: int) -> bool:
    """Send a truck to the bay on the other side of its mixer. That does nothing to a truck on two mixers."""
    loads = state.operations[CURRENT, 0]
    truck, bay = loads[place].truck, 2 * yard.mixers[loads[place].mixer].left_bay + 1 - loads[place].bay
    for index in range(place + 1):
        if loads[index].truck == truck:
            loads[index].bay = bay
    return True


@inline_kernel
def _missing_quantity(yard: YardArrays, state: SearchState, job: int) -> float:
    loads, left = state.operations[CURRENT, 0], yard.jobs[job].min_quantity
    for index in range(load_count(state)):
        if loads[index].job == job:
            left -= loads[index].periods * yard.outputs[loads[index].mixer, loads[index].product]
    return float(left)


@kernel
def _fit_load(yard: YardArrays, state: SearchState, place: int) -> None:
    """Give a load the periods that its job needs beside its other loads, and at least one."""
    load = state.operations[CURRENT, 0, place]
    load.periods = 0
    load.periods = periods_for(state, _missing_quantity(yard, state, load.job), yard.outputs[load.mixer, load.product])


@kernel
def _share_job(yard: YardArrays, state: SearchState, place: int) -> bool:
    """Give some of a load's work to another load of its job, if there is one."""
    loads, taker = state.operations[CURRENT, 0], NOWHERE
    for index in range(load_count(state)):
        if loads[index].job == loads[place].job and index != place:
            taker = index if taker == NOWHERE or random_fraction(state.scalars) < 0.5 else taker
    if taker == NOWHERE:
        return False
    giver = loads[place]
    giver.periods -= 1 if random_fraction(state.scalars) < 0.6 else 1 + random_below(state.scalars, giver.periods)
    _fit_load(yard, state, taker)
    if giver.periods:
        _fit_load(yard, state, place)
    return True


@kernel
def _transfer_load(yard: YardArrays, state: SearchState, place: int) -> bool:
    """Move a load, or a part of it, to a place nearby: on its own mixer, or on another that its truck can reach."""
    scalars, loads = state.scalars, state.operations[CURRENT, 0]
    job, source, bay = int(loads[place].job), int(loads[place].mixer), int(loads[place].bay)
    is_whole = random_fraction(scalars) < 0.4
    loads[place].periods = 0 if is_whole else 1 + random_below(scalars, loads[place].periods)
    lowest, highest = 0, len(yard.bays) - 1
    for index in range(load_count(state)):
        if loads[index].truck == yard.jobs[job].truck and loads[index].periods:
            left = yard.mixers[loads[index].mixer].left_bay
            lowest, highest = max(lowest, left), min(highest, left + 1)
    mixer = source + random_below(scalars, 3) - 1
    if not (yard.bays[lowest].left <= mixer <= yard.bays[highest].right and yard.outputs[mixer, loads[place].product]):
        return False
    reach = int((len(yard.mixers) + 2) * 2 * random_fraction(scalars) ** 2)
    new = min(max(place + 1 + reach if random_fraction(scalars) < 0.5 else place - reach, 0), load_count(state))
    if not make_room(state, new, as_int(1)):
        return False
    write_load(yard, loads[new], job, mixer, bay, 0)
    _fit_load(yard, state, new)
    if not is_whole:
        _fit_load(yard, state, place + int(new <= place))
    return True


@kernel
def _next_on_mixer(state: SearchState, place: int, step: int) -> int:
    """Return the place of the next load on the same mixer, or with a `step` of -1 of the one before; or NOWHERE."""
    loads, other = state.operations[CURRENT, 0], place + step
    while 0 <= other < load_count(state):
        if loads[other].mixer == loads[place].mixer:
            return other
        other += step
    return NOWHERE


@kernel
def _campaign_end(state: SearchState, place: int, step: int) -> int:
    """Return the place of the last load of this one's campaign, or with a `step` of -1 of the first."""
    loads = state.operations[CURRENT, 0]
    for _ in range(_LONGEST_CAMPAIGN):
        other = _next_on_mixer(state, place, step)
        if other == NOWHERE or loads[other].product != loads[place].product:
            break
        place = other
    return place


@kernel
def _note_trucks_between(state: SearchState, first: int, last: int) -> int:
    """Note the trucks that one mixer loads from its load at `first` to that at `last`, and return their number."""
    loads, count = state.operations[CURRENT, 0], 0
    for index in range(first, last + 1):
        if loads[index].mixer == loads[first].mixer:
            count = note_truck(state, count, loads[index].truck)
    return count


@kernel
def _shift_stretch(state: SearchState, place: int) -> bool:
    """Move a load or its campaign past the next ones on its mixer, mostly with all the other loads of their trucks."""
    scalars, old, loads = state.scalars, state.operations[ACCEPTED, 0], state.operations[CURRENT, 0]
    step = 2 * random_below(scalars, 2) - 1
    front, back = place, place
    if random_fraction(scalars) < 0.4:
        front, back = _campaign_end(state, place, step), _campaign_end(state, place, -step)
    passed = front
    while passed == front or random_fraction(scalars) < 0.4:
        other = _next_on_mixer(state, passed, step)
        if other == NOWHERE:
            break
        passed = _campaign_end(state, other, step) if random_fraction(scalars) < 0.5 else other
    if passed == front:
        return False
    first, last, cut = min(front, back), max(front, back), passed + int(step > 0)
    trucks = _note_trucks_between(state, first, last) if random_fraction(scalars) < 0.7 else 0
    written = 0
    for part in range(3):  # what stays before the cut, what moves, and what stays behind it
        for index in range(cut if part == 2 else 0, load_count(state) if part else cut):
            is_in_stretch = first <= index <= last and old[index].mixer == old[first].mixer
            if (is_in_stretch or is_noted(state, 0, trucks, old[index].truck)) == (part == 1):
                loads[written] = old[index]
                written += 1
    return True


@kernel
def _ruin_and_recreate(yard: YardArrays, state: SearchState, place: int) -> bool:
    """Take out a few trucks that are loaded near each other or take the same product, and put them back."""
    scalars, loads = state.scalars, state.operations[CURRENT, 0]
    drawn, reach = loads[place], 2 * len(yard.mixers) + 2
    count, wanted = note_truck(state, as_int(0), drawn.truck), 1 + int(_MOST_RUINED * random_fraction(scalars) ** 2)
    by_product, distance = random_fraction(scalars) < 0.3, 1 if random_fraction(scalars) < 0.6 else len(yard.mixers)
    for _ in range(_DRAWS * (wanted - 1)):
        if by_product:
            other = loads[random_below(scalars, load_count(state))]
            is_related = other.product == drawn.product
        else:
            other = loads[min(max(place + random_below(scalars, 2 * reach + 1) - reach, 0), load_count(state) - 1)]
            is_related = abs(other.mixer - drawn.mixer) <= distance
        if is_related:
            count = note_truck(state, count, other.truck)
        if count == wanted:
            break
    remove_trucks(state, as_int(0), count)
    return _insert_noted(yard, state, count)
