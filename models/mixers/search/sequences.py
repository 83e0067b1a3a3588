"""Reads and edits the mixers' sequences of operations, in the current layer of the state.

Every edit of a sequence lies between `begin_edit` and `finish_edit`, which keep the times, the totals and the trucks'
stays right. A stay records a truck's last operation on a mixer. A truck uses at most two mixers, which
are neighbours, so its two stays are indexed by the mixer's parity, `mixer & 1`.
"""

from phosplan.models.mixers.search.arrays import CURRENT, NOWHERE, SearchState, YardArrays
from phosplan.models.search.kernels import inline_kernel, kernel


@inline_kernel
def operation_count(state: SearchState, mixer: int) -> int:
    """Return how many operations a mixer's sequence has."""
    return int(state.sequences[CURRENT, mixer].count)


@inline_kernel
def total_operation_count(state: SearchState) -> int:
    """Return how many operations the whole schedule has."""
    operations = 0
    for sequence in state.sequences[CURRENT]:
        operations += sequence.count
    return operations


@inline_kernel
def begin_edit(state: SearchState, mixer: int) -> None:
    """Note that this step changes a mixer, and clear its trucks' stays on it."""
    known = False
    for index in range(state.scalars.changed_count):
        known |= state.changed_mixers[index] == mixer
    if not known:
        state.changed_mixers[state.scalars.changed_count] = mixer
        state.scalars.changed_count += 1
    for position in range(operation_count(state, mixer)):
        stay = state.stays[state.operations[CURRENT, mixer, position].truck, mixer & 1]
        stay.mixer, stay.end = NOWHERE, 0


@kernel
def finish_edit(yard: YardArrays, state: SearchState, mixer: int) -> None:
    """Recompute a mixer's times, its totals and its trucks' stays after an edit.

    Empty operations are dropped, adjacent ones of the same job are merged, and each starts as early as it can.
    """
    operations = state.operations[CURRENT, mixer]
    time, product, cleaning, busy, kept = 0, yard.mixers[mixer].product, 0.0, 0, 0
    for position in range(operation_count(state, mixer)):
        operation = operations[position]
        if not operation.periods:
            continue
        change = yard.cleanings[mixer, product, operation.product]
        time = max(time + change.periods, yard.releases[mixer, operation.truck]) + operation.periods
        product, cleaning = operation.product, cleaning + change.cost
        busy += change.periods + operation.periods
        if kept and operations[kept - 1].job == operation.job:
            operations[kept - 1].periods += operation.periods
        else:
            operations[kept] = operation
            kept += 1
        operations[kept - 1].end = time
        stay = state.stays[operation.truck, mixer & 1]
        stay.mixer, stay.position, stay.end = mixer, kept - 1, calendar_end(yard, state, mixer, time)
    sequence = state.sequences[CURRENT, mixer]
    sequence.count, sequence.cleaning, sequence.busy = kept, cleaning, busy
    sequence.overrun = max(time - yard.mixers[mixer].working_periods, 0)


@inline_kernel
def calendar_end(yard: YardArrays, state: SearchState, mixer: int, end: int) -> int:
    """Convert an end in a mixer's working time to calendar time. Beyond the horizon, a mixer never stops."""
    beyond = end - yard.mixers[mixer].working_periods
    return int(state.scalars.horizon + beyond if beyond > 0 else yard.calendar_ends[mixer, end])


@inline_kernel
def departure(state: SearchState, truck: int) -> int:
    """Return the calendar time at which a truck's last operation ends, or 0 if it has none."""
    return int(max(state.stays[truck, 0].end, state.stays[truck, 1].end))


@inline_kernel
def allowed_mixers(yard: YardArrays, state: SearchState, truck: int) -> tuple[int, int]:
    """Return the first and the last mixer that a truck may use, given those that it already uses."""
    one, other = state.stays[truck, 0].mixer, state.stays[truck, 1].mixer
    low, high = min(one, other), max(one, other)
    if high == NOWHERE:
        return 0, len(yard.mixers) - 1
    if low == NOWHERE:
        return yard.mixers[high].left_neighbour, yard.mixers[high].right_neighbour
    return low, high


@kernel
def insert_operation(yard: YardArrays, state: SearchState, mixer: int, position: int, job: int, periods: int) -> None:
    """Insert an operation of this job and length at a position of a mixer's sequence."""
    operations = state.operations[CURRENT, mixer]
    begin_edit(state, mixer)
    for later in range(operation_count(state, mixer), position, -1):
        operations[later] = operations[later - 1]
    state.sequences[CURRENT, mixer].count += 1
    operation = operations[position]
    operation.job, operation.periods = job, periods
    operation.truck, operation.product = yard.jobs[job].truck, yard.jobs[job].product
    finish_edit(yard, state, mixer)


@kernel
def resize_operation(yard: YardArrays, state: SearchState, mixer: int, position: int, periods: int) -> None:
    """Set the number of periods of an operation. A length of 0 removes it."""
    begin_edit(state, mixer)
    state.operations[CURRENT, mixer, position].periods = periods
    finish_edit(yard, state, mixer)


@kernel
def remove_truck(yard: YardArrays, state: SearchState, truck: int) -> None:
    """Remove all the operations of a truck from the schedule."""
    for parity in range(2):
        mixer = int(state.stays[truck, parity].mixer)
        if mixer != NOWHERE:
            begin_edit(state, mixer)
            for operation in state.operations[CURRENT, mixer, : operation_count(state, mixer)]:
                operation.periods *= operation.truck != truck
            finish_edit(yard, state, mixer)


@inline_kernel
def note_truck(state: SearchState, count: int, truck: int) -> int:
    """Add a truck to the first `count` entries of `removed_trucks` unless it is there, and return the new count."""
    known = False
    for index in range(count):
        known |= state.removed_trucks[index] == truck
    if not known:
        state.removed_trucks[count] = truck
    return count + (not known)


@kernel
def missing_quantity(yard: YardArrays, state: SearchState, job: int) -> float:
    """Return the quantity that a job's operations leave unmade. It is below zero if they could make more."""
    left = yard.jobs[job].min_quantity
    for stay in state.stays[yard.jobs[job].truck]:
        for position in range(stay.position + 1 if stay.mixer != NOWHERE else 0):
            operation = state.operations[CURRENT, stay.mixer, position]
            if operation.job == job:
                left -= operation.periods * yard.outputs[stay.mixer, operation.product]
    return float(left)


@inline_kernel
def last_position(state: SearchState, mixer: int, job: int) -> int:
    """Return the position of a job's last operation on a mixer, or NOWHERE if it has none there."""
    found = NOWHERE
    for position in range(operation_count(state, mixer)):
        if state.operations[CURRENT, mixer, position].job == job:
            found = position
    return found


@inline_kernel
def copy_sequence(state: SearchState, mixer: int, source: int, target: int) -> None:
    """Copy a mixer's operations and totals from the layer `source` to the layer `target`."""
    state.sequences[target, mixer] = state.sequences[source, mixer]
    for position in range(state.sequences[source, mixer].count):
        state.operations[target, mixer, position] = state.operations[source, mixer, position]
