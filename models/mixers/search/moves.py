"""Makes the random moves of the annealing, in the current layer of the state.

Each move starts from an operation drawn at random, and returns whether every job is still made in full. If not, the
caller must undo it. A campaign is a stretch of consecutive operations of one product on one mixer.
"""

from phosplan.models.mixers.search.arrays import CURRENT, NOWHERE, SearchState, YardArrays
from phosplan.models.mixers.search.exchange import exchange_trucks
from phosplan.models.mixers.search.insertion import balance_job, insert_job, insert_truck, shift_periods, trim_job
from phosplan.models.mixers.search.sequences import (
    begin_edit,
    departure,
    finish_edit,
    missing_quantity,
    note_truck,
    operation_count,
    remove_truck,
    resize_operation,
    total_operation_count,
)
from phosplan.models.search.kernels import inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below, random_fraction

# The most trucks that ruin and recreate takes out.
_MOST_RUINED = 4
# A campaign that moves is cut off this many operations to either side of the drawn one.
_LONGEST_CAMPAIGN = 8


@inline_kernel
def make_random_move(yard: YardArrays, state: SearchState) -> bool:
    """Apply a move that is drawn at random, and return whether every truck is still loaded in full or not at all."""
    share = state.scalars.exchange_share
    if share and (random_fraction(state.scalars) < share or not total_operation_count(state)):
        return exchange_trucks(yard, state)
    mixer, position = _draw_operation(state)
    draw = random_fraction(state.scalars)
    if draw < 0.2:
        return _transfer_operation(yard, state, mixer, position)
    if draw < 0.25:
        return _share_job(yard, state, mixer, position)
    if draw < 0.5:
        return _swap_stretches(yard, state, mixer, position)
    if draw < 0.55:
        return _move_campaign(yard, state, mixer, position)
    return _ruin_and_recreate(yard, state, mixer, position)


@inline_kernel
def _zero() -> int:
    """Return 0. A literal 0 as an argument would make Numba compile the callee once more."""
    return 0


@inline_kernel
def _draw_operation(state: SearchState) -> tuple[int, int]:
    """Return the mixer and the position of an operation drawn uniformly from the whole schedule."""
    mixer, position = 0, random_below(state.scalars, total_operation_count(state))
    while position >= operation_count(state, mixer):
        mixer, position = mixer + 1, position - operation_count(state, mixer)
    return mixer, position


@kernel
def _transfer_operation(yard: YardArrays, state: SearchState, mixer: int, position: int) -> bool:
    """Move an operation, or a part of it, to the best place on any mixer or on a neighbour."""
    scalars, operation = state.scalars, state.operations[CURRENT, mixer, position]
    job, whole = int(operation.job), random_fraction(scalars) < 0.5
    resize_operation(yard, state, mixer, position, 0 if whole else random_below(scalars, operation.periods))
    left = missing_quantity(yard, state, job)
    first, last = 0, len(yard.mixers) - 1
    if random_fraction(scalars) < 0.5:
        source = yard.mixers[mixer]
        first = last = source.left_neighbour if random_fraction(scalars) < 0.5 else source.right_neighbour
    if left > 0 and not insert_job(yard, state, job, left, first, last, _zero()):
        return False
    if not whole and random_fraction(scalars) < 0.5:
        balance_job(yard, state, job)
    trim_job(yard, state, job, mixer)
    return True


@kernel
def _share_job(yard: YardArrays, state: SearchState, mixer: int, position: int) -> bool:
    """Give some of a job's work to its other mixer, if it has one."""
    operation = state.operations[CURRENT, mixer, position]
    other = int(state.stays[operation.truck, 1 - (mixer & 1)].mixer)
    if other != NOWHERE:
        periods = 1 if random_fraction(state.scalars) < 0.5 else 1 + random_below(state.scalars, operation.periods)
        shift_periods(yard, state, int(operation.job), mixer, other, periods)
    return True


@kernel
def _swap_stretches(yard: YardArrays, state: SearchState, mixer: int, position: int) -> bool:
    """Swap two adjacent stretches of a mixer's sequence, by three reversals."""
    start, middle = _draw_stretch(state, mixer, position)
    end = middle
    while end < operation_count(state, mixer) and (end == middle or random_fraction(state.scalars) < 0.3):
        end = _draw_stretch(state, mixer, end)[1]
    if middle < end:
        begin_edit(state, mixer)
        for first, after in ((start, middle), (middle, end), (start, end)):
            _reverse(state, mixer, first, after)
        finish_edit(yard, state, mixer)
    return True


@inline_kernel
def _draw_stretch(state: SearchState, mixer: int, position: int) -> tuple[int, int]:
    """Return the range of positions of either this operation alone or its whole campaign, at random."""
    return _campaign_span(state, mixer, position) if random_fraction(state.scalars) < 0.4 else (position, position + 1)


@inline_kernel
def _campaign_span(state: SearchState, mixer: int, position: int) -> tuple[int, int]:
    """Return the first position of the campaign that includes this operation, and the position after its last."""
    operations, start, end = state.operations[CURRENT, mixer], position, position + 1
    while start and operations[start - 1].product == operations[position].product:
        start -= 1
    while end < operation_count(state, mixer) and operations[end].product == operations[position].product:
        end += 1
    return start, end


@inline_kernel
def _reverse(state: SearchState, mixer: int, start: int, end: int) -> None:
    """Reverse the operations from `start` up to but not including `end`. Their times are left for `finish_edit`."""
    operations = state.operations[CURRENT, mixer]
    for step in range((end - start) // 2):
        one, other = operations[start + step], operations[end - 1 - step]
        one.job, other.job = other.job, one.job
        one.truck, other.truck = other.truck, one.truck
        one.product, other.product = other.product, one.product
        one.periods, other.periods = other.periods, one.periods


@kernel
def _move_campaign(yard: YardArrays, state: SearchState, mixer: int, position: int) -> bool:
    """Take out the trucks of a campaign, and put them back with its product on one mixer drawn at random.

    Whatever does not go on that mixer goes to its best place.
    """
    start, end = _campaign_span(state, mixer, position)
    product, removed = state.operations[CURRENT, mixer, position].product, 0
    for index in range(max(start, position - _LONGEST_CAMPAIGN), min(end, position + _LONGEST_CAMPAIGN)):
        removed = note_truck(state, removed, state.operations[CURRENT, mixer, index].truck)
    for index in range(removed):
        remove_truck(yard, state, state.removed_trucks[index])
    target, last = random_below(state.scalars, len(yard.mixers)), len(yard.mixers) - 1
    for truck in state.removed_trucks[:removed]:
        for job in range(yard.trucks[truck].first_job, yard.trucks[truck].first_job + yard.trucks[truck].job_count):
            if yard.jobs[job].product == product and target != mixer:
                insert_job(yard, state, job, yard.jobs[job].min_quantity, target, target, _zero())
        if not insert_truck(yard, state, truck, _zero(), last, _zero()):
            return False
    return True


@kernel
def _ruin_and_recreate(yard: YardArrays, state: SearchState, mixer: int, position: int) -> bool:
    """Take out a few trucks that are loaded at about the same time, and put them back in a random order."""
    scalars, operation = state.scalars, state.operations[CURRENT, mixer, position]
    time, truck = operation.end, operation.truck
    old_departure, removed = departure(state, truck), note_truck(state, _zero(), truck)
    for _ in range(int(_MOST_RUINED * random_fraction(scalars) ** 2)):
        other = mixer if random_fraction(scalars) < 0.3 else random_below(scalars, len(yard.mixers))
        if operation_count(state, other):
            removed = note_truck(state, removed, _draw_truck_near(state, other, time))
    for index in range(removed):
        remove_truck(yard, state, state.removed_trucks[index])
    for left in range(removed, 0, -1):
        drawn = random_below(scalars, left)
        truck, state.removed_trucks[drawn] = state.removed_trucks[drawn], state.removed_trucks[left - 1]
        first, last = 0, len(yard.mixers) - 1
        if random_fraction(scalars) < 0.3:
            first = random_below(scalars, len(yard.mixers))
            last = yard.mixers[first].right_neighbour
        if not insert_truck(yard, state, truck, first, last, old_departure if random_fraction(scalars) < 0.5 else 0):
            return False
    return True


@inline_kernel
def _draw_truck_near(state: SearchState, mixer: int, time: int) -> int:
    """Return the truck of a random operation within two positions of this working time on a mixer."""
    position = 0
    while position < operation_count(state, mixer) and state.operations[CURRENT, mixer, position].end < time:
        position += 1
    position = min(max(position + random_below(state.scalars, 5) - 2, 0), operation_count(state, mixer) - 1)
    return int(state.operations[CURRENT, mixer, position].truck)
