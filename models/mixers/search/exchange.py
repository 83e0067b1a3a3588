"""Makes the move that changes which trucks are loaded: it puts off a few, and calls in others of the same priority.

At the open priority any such exchange is allowed. At a higher one, the quantity that is loaded must stay the same.
"""

from math import inf

from phosplan.models.mixers.search.arrays import NOWHERE, SearchState, YardArrays
from phosplan.models.mixers.search.insertion import insert_truck
from phosplan.models.mixers.search.sequences import departure, note_truck, remove_truck
from phosplan.models.search.kernels import inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below, random_fraction

# Quantities that differ by no more than this are equal.
SAME_QUANTITY = 1e-7
# The chance that an exchange is at the open priority, even if trucks of a higher one are put off.
_OPEN_CHANCE = 0.8
# The chances that no truck, and that two trucks, go each way. Otherwise one does.
_NONE_CHANCE, _TWO_CHANCE = 0.15, 0.2
# The chance that a truck is called to a random bay, and not to the one that suits its first job best.
_RANDOM_BAY_CHANCE = 0.4


@kernel
def exchange_trucks(yard: YardArrays, state: SearchState) -> bool:
    """Put off up to two trucks and call in up to two. Return False if the caller must undo that."""
    is_allowed, called, count = draw_exchange(yard, state)
    if not is_allowed:
        return False
    for truck in state.removed_trucks[called:count]:
        remove_truck(yard, state, truck)
    is_complete = True
    for truck in state.removed_trucks[:called]:
        is_complete = is_complete and _call_in(yard, state, truck)
    return is_complete


@inline_kernel
def draw_exchange(yard: YardArrays, state: SearchState) -> tuple[bool, int, int]:
    """Write the trucks to call in, and then those to put off, into `removed_trucks`.

    Return whether the exchange is allowed, how many are to be called in, and how many there are in all.
    """
    priority = _draw_priority(yard, state)
    called = _note_random_trucks(yard, state, 0, priority, False)
    count = _note_random_trucks(yard, state, called, priority, True)
    gain = 0.0
    for index in range(count):
        gain += yard.trucks[state.removed_trucks[index]].quantity * (1 if index < called else -1)
    return priority == state.scalars.open_priority or abs(gain) <= SAME_QUANTITY, called, count


@inline_kernel
def unloaded_quantity(yard: YardArrays, state: SearchState) -> float:
    """Return the quantity of the trucks of the open priority that are put off."""
    unloaded = 0.0
    for truck in range(len(yard.trucks) if state.scalars.open_priority else 0):
        if yard.trucks[truck].priority == state.scalars.open_priority and not departure(state, truck):
            unloaded += yard.trucks[truck].quantity
    return unloaded


@inline_kernel
def _draw_priority(yard: YardArrays, state: SearchState) -> float:
    """Return the open priority, or now and then that of a truck which is put off at a higher one."""
    priority = float(state.scalars.open_priority)
    if priority and random_fraction(state.scalars) < _OPEN_CHANCE:
        return priority
    truck = _draw_truck(yard, state, priority, inf, False)
    return priority if truck == NOWHERE else float(yard.trucks[truck].priority)


@inline_kernel
def _note_random_trucks(yard: YardArrays, state: SearchState, count: int, priority: float, is_loaded: bool) -> int:
    """Note up to two trucks of a priority that are loaded, or that are not, and return how many are noted now."""
    draw = random_fraction(state.scalars)
    for _ in range(int(draw >= _NONE_CHANCE) + int(draw >= 1 - _TWO_CHANCE)):
        truck = _draw_truck(yard, state, priority, priority, is_loaded)
        if truck != NOWHERE:
            count = note_truck(state, count, truck)
    return count


@inline_kernel
def _draw_truck(yard: YardArrays, state: SearchState, lowest: float, highest: float, is_loaded: bool) -> int:
    """Return a random truck in a range of priorities that is loaded, or that is not; or NOWHERE if there is none."""
    count = 0
    for truck in range(len(yard.trucks)):
        count += lowest <= yard.trucks[truck].priority <= highest and (departure(state, truck) > 0) == is_loaded
    left = random_below(state.scalars, count)
    for truck in range(len(yard.trucks)):
        left -= lowest <= yard.trucks[truck].priority <= highest and (departure(state, truck) > 0) == is_loaded
        if left < 0:
            return truck
    return NOWHERE


@inline_kernel
def _call_in(yard: YardArrays, state: SearchState, truck: int) -> bool:
    """Insert a truck that was put off, and return whether all of it went in."""
    first, last = 0, len(yard.mixers) - 1
    if random_fraction(state.scalars) < _RANDOM_BAY_CHANCE:
        first = random_below(state.scalars, len(yard.mixers))
        last = yard.mixers[first].right_neighbour
    return insert_truck(yard, state, truck, first, last, departure(state, truck))
