"""Times and edits the list of loads, in the current layer of the state.

The timing is that of `bay_timing.py` in the planner's folder, except that it refuses a list in which a truck finds its
bay held by trucks that have loads to come. An edit leaves the times stale until `time_loads` is called.
"""

from phosplan.models.mixers.search.arrays import CURRENT, NOWHERE, SearchState, YardArrays
from phosplan.models.mixers.search.bay_arrays import NEVER
from phosplan.models.mixers.search.sequences import calendar_end, departure
from phosplan.models.search.kernels import Record, inline_kernel, kernel

# How an attempt at timing ends.
_TIMED, _BLOCKED, _TRY_AGAIN = range(3)


@inline_kernel
def as_int(number: int) -> int:
    """Return the number. A literal as an argument would make Numba compile the callee once more."""
    return number + 0


@inline_kernel
def load_count(state: SearchState) -> int:
    """Return how many loads the list has."""
    return int(state.sequences[CURRENT, 0].count)


@inline_kernel
def working_start(yard: YardArrays, state: SearchState, mixer: int, time: int) -> int:
    """Return a mixer's first working time from a calendar time on. Beyond the horizon, a mixer never stops."""
    horizon = state.scalars.horizon
    return int(yard.working_times[mixer, min(time, horizon)] + max(time - horizon, 0))


@inline_kernel
def has_two_mixers(state: SearchState, truck: int) -> bool:
    """Return whether a truck is loaded from both sides of its bay, as of the last timing."""
    return bool(min(state.stays[truck, 0].mixer, state.stays[truck, 1].mixer) != NOWHERE)


@kernel
def time_loads(yard: YardArrays, state: SearchState) -> bool:
    """Start each load as early as it can, and set the totals and the trucks' stays. Return False if a bay is full."""
    _tidy(state)
    outcome = _TRY_AGAIN
    while outcome == _TRY_AGAIN:
        outcome = _try_timing(yard, state)
    return outcome == _TIMED


@inline_kernel
def _tidy(state: SearchState) -> None:
    """Drop empty loads, merge those of a job that follow each other on a mixer, and note each truck's mixers."""
    loads, kept = state.operations[CURRENT, 0], 0
    for truck in range(len(state.visits)):
        state.visits[truck].first, state.visits[truck].least_end = NOWHERE, 0
        for parity in range(2):
            state.stays[truck, parity].mixer, state.stays[truck, parity].end = NOWHERE, 0
    for mixer in state.mixers:
        mixer.last_load = NOWHERE
    for index in range(load_count(state)):
        load = loads[index]
        mixer, visit = state.mixers[load.mixer], state.visits[load.truck]
        if mixer.last_load != NOWHERE and loads[mixer.last_load].job == load.job:
            loads[mixer.last_load].periods += load.periods
        elif load.periods:
            state.stays[load.truck, load.mixer & 1].mixer = load.mixer
            visit.first = kept if visit.first == NOWHERE else visit.first
            visit.last = mixer.last_load = kept
            if kept != index:
                loads[kept] = load
            kept += 1
    state.sequences[CURRENT, 0].count = kept


@inline_kernel
def _try_timing(yard: YardArrays, state: SearchState) -> int:
    """Time the list once. It has to be tried again if a truck turns out to stay until its slot is closed."""
    loads, cleaning, busy = state.operations[CURRENT, 0], 0.0, 0
    _empty_the_yard(yard, state)
    for index in range(load_count(state)):
        load = loads[index]
        mixer, visit, truck = state.mixers[load.mixer], state.visits[load.truck], load.truck
        change = yard.cleanings[load.mixer, mixer.product, load.product]
        ready = max(mixer.free + change.periods, yard.releases[load.mixer, truck])
        if index == visit.first and not _call_in(yard, state, load, ready):
            return _BLOCKED
        start = max(ready, working_start(yard, state, load.mixer, visit.entry))
        end = calendar_end(yard, state, load.mixer, start + load.periods)
        if end > visit.latest_end:
            visit.least_end = end
            return _TRY_AGAIN
        load.bay, load.bay_free = visit.bay, state.bays[visit.bay].free
        load.start, load.calendar_start = start, calendar_end(yard, state, load.mixer, start + 1) - 1
        load.mixer_free, load.previous_product = mixer.free, mixer.product
        mixer.free, mixer.product = start + load.periods, load.product
        cleaning, busy = cleaning + change.cost, busy + change.periods + load.periods
        stay = state.stays[truck, load.mixer & 1]
        stay.position, stay.end = index, end
        if index == visit.last:
            state.slot_times[visit.bay, visit.slot] = departure(state, truck)
            if yard.slots.shape[1] == 1 and has_two_mixers(state, truck):
                state.bays[visit.bay].free = departure(state, truck)
    totals = state.sequences[CURRENT, 0]
    totals.cleaning, totals.busy, totals.overrun = cleaning, busy, 0
    for index in range(len(yard.mixers)):
        totals.overrun += max(state.mixers[index].free - yard.mixers[index].working_periods, 0)
    return _TIMED


@inline_kernel
def _empty_the_yard(yard: YardArrays, state: SearchState) -> None:
    for mixer in range(len(yard.mixers)):
        state.mixers[mixer].free, state.mixers[mixer].product = 0, yard.mixers[mixer].product
    for bay in range(len(yard.bays)):
        state.bays[bay].free = 0
        for slot in range(yard.slots.shape[1]):
            state.slot_times[bay, slot] = 0


@inline_kernel
def _call_in(yard: YardArrays, state: SearchState, load: Record, ready: int) -> bool:
    """Give a truck the slot in which its first load starts earliest, and return False if all are held.

    `ready` is the working time from which the load could start if there were room.
    """
    visit, left = state.visits[load.truck], yard.mixers[load.mixer].left_bay
    own, sides = (left + 1 if load.bay > left else left), 1 + int(state.scalars.may_change_sides)
    if has_two_mixers(state, load.truck):
        own, sides = left + int(state.stays[load.truck, 1 - (load.mixer & 1)].mixer > load.mixer), 1
    least = NEVER
    for side in range(sides):
        bay = 2 * left + 1 - own if side else own
        for slot in range(yard.slots.shape[1] if least > ready else 0):
            if state.slot_times[bay, slot] != NEVER:
                entry, latest_end = _first_opening(yard, state, load, ready, bay, slot)
                start = max(ready, working_start(yard, state, load.mixer, entry))
                if start < least or (start == least and not side and entry < visit.entry):
                    least, visit.bay, visit.slot, visit.entry, visit.latest_end = start, bay, slot, entry, latest_end
    if least != NEVER:
        state.slot_times[visit.bay, visit.slot] = NEVER
    return least != NEVER


@inline_kernel
def _first_opening(
    yard: YardArrays, state: SearchState, load: Record, ready: int, bay: int, slot: int
) -> tuple[int, int]:
    """Return the start and the end of the first time between a slot's closures that is long enough for a truck."""
    entry = int(state.slot_times[bay, slot])
    for index in range(yard.slots[bay, slot].first_closure, yard.slots[bay, slot].end_closure):
        closure = yard.closures[index]
        if closure.end > entry:
            start = max(ready, working_start(yard, state, load.mixer, entry))
            end = calendar_end(yard, state, load.mixer, start + load.periods)
            if max(end, state.visits[load.truck].least_end) <= closure.start:
                return entry, int(closure.start)
            entry = int(closure.end)
    return entry, NEVER


@kernel
def sort_by_start(state: SearchState) -> None:
    """Put the timed list in the order of its starts, which delays no load. The array's last row is kept spare."""
    loads = state.operations[CURRENT, 0]
    for index in range(1, load_count(state)):
        if loads[index].calendar_start < loads[index - 1].calendar_start:
            loads[-1], place = loads[index], index
            while place and loads[place - 1].calendar_start > loads[-1].calendar_start:
                loads[place] = loads[place - 1]
                place -= 1
            loads[place] = loads[-1]


@kernel
def make_room(state: SearchState, place: int, size: int) -> bool:
    """Make room for this many loads at a place in the list, and return False if the array is full."""
    loads, count = state.operations[CURRENT, 0], load_count(state)
    if count + size >= len(loads):
        return False
    for index in range(count - 1, place - 1, -1):
        loads[index + size] = loads[index]
    state.sequences[CURRENT, 0].count = count + size
    return True


@inline_kernel
def write_load(yard: YardArrays, load: Record, job: int, mixer: int, bay: int, periods: int) -> None:
    """Fill in a row of the list."""
    load.job, load.truck, load.product = job, yard.jobs[job].truck, yard.jobs[job].product
    load.mixer, load.bay, load.periods = mixer, bay, periods


@inline_kernel
def is_noted(state: SearchState, first: int, count: int, truck: int) -> bool:
    """Return whether a truck is among the entries of `removed_trucks` from `first` up to `count`."""
    known = False
    for index in range(first, count):
        known |= state.removed_trucks[index] == truck
    return known


@kernel
def remove_trucks(state: SearchState, first: int, count: int) -> None:
    """Empty the loads of the trucks in `removed_trucks` from `first` up to `count`. The next timing drops them."""
    loads = state.operations[CURRENT, 0]
    for index in range(load_count(state)):
        if is_noted(state, first, count, loads[index].truck):
            loads[index].periods = 0
