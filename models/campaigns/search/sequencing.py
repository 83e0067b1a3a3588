"""Improves the order of the campaigns by simulated annealing, for cases in which producing early costs nothing.

A schedule is then a list of campaigns that each start as early as they can (list scheduling). A step moves one of them
in the list or changes its routing, mostly on the critical path, and schedules the list again. So a step can push other
campaigns aside. A short makespan needs that, and the moves on a finished schedule cannot do it.
"""

from math import exp, inf, log
from typing import NamedTuple

from phosplan.models.campaigns.problem import NEVER
from phosplan.models.campaigns.search.adjustments import deliver_soonest, earliest_start
from phosplan.models.campaigns.search.agenda import clear_agenda
from phosplan.models.campaigns.search.arrays import NONE, ZERO, InitialSchedule, Integers, Network, State
from phosplan.models.campaigns.search.costs import update_objective
from phosplan.models.campaigns.search.decoder import reset_schedule
from phosplan.models.campaigns.search.facilities import first_slot_after
from phosplan.models.campaigns.search.operations import add_campaign, has_array_space
from phosplan.models.campaigns.search.ranking import BETTER, SAME, accept_service, compare_service
from phosplan.models.campaigns.search.sizing import batches_for
from phosplan.models.campaigns.search.stocks import nearest_producer
from phosplan.models.campaigns.search.tanks import earliest_room, fits_tanks
from phosplan.models.search.kernels import Record, Records, entry_kernel, inline_kernel, kernel, record_dtype
from phosplan.models.search.numba_internals import by_reference
from phosplan.models.search.random_numbers import random_below, random_fraction

# The three lists of `SequenceState.lists`.
CURRENT, TRIED, BEST = range(3)
# `need` is what the campaign made when the search began, so that changes of routing do not let it grow.
LISTED_CAMPAIGN = record_dtype(routing="i8", start="i8", batches="i8", need="f8", is_critical="?")
# The fields of `SequenceState.scores`.
SEQUENCE_SCALARS = record_dtype(
    energy="f8",  # the current list's cost plus its smoothing term
    best_objective="f8",
    softness="f8",  # in microseconds, roughly how close to the makespan an end must be to count as near it
    work_weight="f8",  # the weight of the campaigns' total duration, beside the makespan
)


class SequenceState(NamedTuple):
    """These arrays hold one worker's current, tried and best lists of campaigns."""

    scores: Record
    lists: Records  # by CURRENT, TRIED or BEST, and then by position
    demands: Integers  # those that are served, in the order of delivery


@entry_kernel
def anneal_sequence(
    network: Network, initial: InitialSchedule, state: State, sequence: SequenceState, steps: int, temperature: float
) -> None:
    """Try this many changes of the current list at one temperature, and keep the best list in `sequence`.

    An extra first step changes nothing, and only evaluates the current list. With best_effort, a change that serves
    the orders better is always taken, and one that serves them worse never is.
    """
    network, initial, state = by_reference(network), by_reference(initial), by_reference(state)
    scores, tried = sequence.scores, sequence.lists[TRIED]
    scores.energy = inf
    for step in range(steps + 1):
        _copy_list(sequence.lists[CURRENT], tried)
        if step:
            _change_list(network, state, tried)
        value = _schedule_list(network, initial, state, tried, sequence.demands)
        energy = value + _smoothing_term(network, state, scores) if value < inf else inf
        service = compare_service(state, 0.0, 0.0) if scores.best_objective < inf else BETTER
        if energy == inf:
            continue
        most = scores.energy - temperature * log(1.0 - random_fraction(state.scalars))
        if service == BETTER or (service == SAME and energy <= most):
            scores.energy = energy
            accept_service(state)
            if service == BETTER or value < scores.best_objective:
                scores.best_objective = value
                _copy_list(tried, sequence.lists[BEST])
            _mark_critical_path(network, state, tried, len(initial.fixed))
            _sort_by_start(tried, sequence.lists[CURRENT])


@entry_kernel
def schedule_list(
    network: Network, initial: InitialSchedule, state: State, listed: Records, demands: Integers
) -> float:
    """Replace the state's schedule with that of a list, and return its cost. This is the entry point for Python."""
    return _schedule_list(by_reference(network), by_reference(initial), by_reference(state), listed, demands)


@kernel
def _schedule_list(
    network: Network, initial: InitialSchedule, state: State, listed: Records, demands: Integers
) -> float:
    """Start each listed campaign as early as possible, and deliver the demands.

    Returns the cost, which is infinite if a campaign or a demand finds no place, or a tank overflows.
    """
    reset_schedule(network, initial, state)
    is_feasible = True
    for each in listed:
        room = earliest_room(network, state, each.routing, each.batches) if network.constants.has_tanks else ZERO
        # Room that is not there yet may come from consumers that are later in the list.
        each.start = earliest_start(network, state, each.routing, each.batches, room if room < NEVER else ZERO)
        is_feasible = each.start < NEVER and has_array_space(network, state, each.routing, each.batches)
        if not is_feasible:
            break
        state.scalars.log_length = 0
        add_campaign(network, state, each.routing, each.start, each.batches)
    for demand in demands:
        state.scalars.log_length = 0
        is_feasible = is_feasible and deliver_soonest(network, state, demand)
    is_feasible = is_feasible and (not network.constants.has_tanks or fits_tanks(network, state))
    clear_agenda(state)
    return update_objective(network, state) if is_feasible else inf


@inline_kernel
def _smoothing_term(network: Network, state: State, scores: Record) -> float:
    """Return a term that favours fewer campaigns ending near the makespan, and less work in all.

    Most changes leave the makespan as it is, so alone it would not guide the search.
    """
    near, work = 0.0, 0
    for campaign in state.campaigns[: state.scalars.indexes_used if network.constants.makespan_rate else 0]:
        behind = (state.scalars.last_end - campaign.end) / scores.softness
        near, work = near + (exp(-behind) if behind < 8 else 0.0), work + campaign.end - campaign.start
    return float(network.constants.makespan_rate * (scores.softness * log(max(near, 1e-3)) + scores.work_weight * work))


@kernel
def _change_list(network: Network, state: State, listed: Records) -> None:
    """Move a random campaign in the list, or change its routing, or both. Critical campaigns are preferred."""
    scalars, position = state.scalars, random_below(state.scalars, len(listed))
    for _ in range(len(listed) if random_fraction(scalars) < 0.7 else 0):
        position = position if listed[position].is_critical else random_below(scalars, len(listed))
    each, process = listed[position], network.routings[listed[position].routing].process
    record = network.processes[process]
    rerouted = record.routing_count > 1 and random_fraction(scalars) < 0.5
    if rerouted:
        shift = 1 + random_below(scalars, record.routing_count - 1)
        each.routing = record.first_routing + (each.routing - record.first_routing + shift) % record.routing_count
        each.batches = batches_for(network, network.routings[each.routing], each.need)
    if not rerouted or random_fraction(scalars) < 0.5:
        first, last = _allowed_positions(network, listed, position)
        _move_in_list(listed, position, first + random_below(scalars, last - first + 1))


@inline_kernel
def _allowed_positions(network: Network, listed: Records, position: int) -> tuple[int, int]:
    """Return the first and last positions that keep a campaign after its suppliers and before its consumers."""
    first = last = position
    while first and not _is_supplier(network, listed[first - 1].routing, listed[position].routing):
        first -= 1
    while last + 1 < len(listed) and not _is_supplier(network, listed[position].routing, listed[last + 1].routing):
        last += 1
    return first, last


@inline_kernel
def _is_supplier(network: Network, supplier: int, consumer: int) -> bool:
    """Return whether the process of one routing makes an input of the process of another."""
    maker = network.processes[network.routings[supplier].process]
    taker = network.processes[network.routings[consumer].process]
    feeds = False
    for made in network.flows[maker.first_output : maker.after]:
        for taken in network.flows[taker.first_input : taker.first_output]:
            feeds |= made.product == taken.product
    return feeds


@inline_kernel
def _move_in_list(listed: Records, position: int, target: int) -> None:
    each, step = listed[position], 1 if target > position else -1
    routing, batches, need = each.routing, each.batches, each.need
    for index in range(position, target, step):
        listed[index] = listed[index + step]
    listed[target].routing, listed[target].batches, listed[target].need = routing, batches, need


@kernel
def _mark_critical_path(network: Network, state: State, listed: Records, fixed: int) -> None:
    """Mark a campaign that ends last, and then in turn the campaign that holds each marked one up.

    In the state, the listed campaigns follow the `fixed` ones in the list's order.
    """
    current, ties = -1, 0
    for position in range(len(listed)):
        listed[position].is_critical = False
        end = state.campaigns[fixed + position].end
        if current < 0 or end >= state.campaigns[current].end:
            ties = ties + 1 if current >= 0 and end == state.campaigns[current].end else 1
            current = fixed + position if not random_below(state.scalars, ties) else current
    while current >= fixed and not listed[current - fixed].is_critical:
        listed[current - fixed].is_critical = True
        current = _critical_predecessor(network, state, current)


@inline_kernel
def _critical_predecessor(network: Network, state: State, current: int) -> int:
    """Return the campaign that ends last among its suppliers and its predecessors on its facilities, or -1."""
    campaign, found, end = state.campaigns[current], -1, -1.0
    routing = network.routings[campaign.routing]
    process = network.processes[routing.process]
    # One loop goes over the routing's facilities, and then over the process's inputs.
    for index in range(process.first_input - routing.after + routing.first, process.first_output):
        if index < process.first_input:
            facility = state.facilities[network.facilities[routing.after - process.first_input + index]]
            # One slot back is the campaign's own, and two back is its predecessor's.
            place = first_slot_after(state.slots, facility, campaign.start) - 2
            other = state.slots[place].campaign if place >= facility.first else -1
        else:
            other = nearest_producer(state, network.flows[index].product, campaign.start, NONE)
        ends = state.campaigns[other].end + random_fraction(state.scalars) if other >= 0 else -1.0
        found, end = (other, ends) if ends > end else (found, end)
    return int(found)


@inline_kernel
def _copy_list(source: Records, target: Records) -> None:
    for position in range(len(source)):
        target[position] = source[position]


@inline_kernel
def _sort_by_start(source: Records, target: Records) -> None:
    """Copy a list in the order of its starts. Insertion sort suits it, since it is nearly in order."""
    for position in range(len(source)):
        place = position
        while place and target[place - 1].start > source[position].start:
            target[place] = target[place - 1]
            place -= 1
        target[place] = source[position]
