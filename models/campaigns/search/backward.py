"""Schedules backward: whatever a change leaves short is made just in time, level by level.

This is the netting of material requirements planning, with finite capacity. The state's agenda lists the processes
whose outputs have changed. Consumers are covered first, since their new campaigns take from their suppliers.
"""

from math import inf

from phosplan.models.campaigns.search.adjustments import reduce_campaign
from phosplan.models.campaigns.search.agenda import next_on_agenda, take_off_agenda
from phosplan.models.campaigns.search.arrays import NONE, ONE, Network, State
from phosplan.models.campaigns.search.costs import discount, running_cost
from phosplan.models.campaigns.search.facilities import latest_free_start
from phosplan.models.campaigns.search.operations import add_campaign, has_array_space, remove_campaign
from phosplan.models.campaigns.search.sizing import batches_for, candidate_routing, count_candidates, latest_start
from phosplan.models.campaigns.search.stocks import find_shortfalls, nearest_producer
from phosplan.models.campaigns.search.urgent import cover_urgently
from phosplan.models.search.kernels import inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below, random_fraction

# How many campaigns of a process, around a change, are reduced and postponed.
_MOST_REDUCED = 4


@kernel
def cover_level_by_level(network: Network, state: State) -> bool:
    """Add campaigns until no process on the agenda is short, and return whether that succeeded.

    It knows no tanks. If it fails, the caller must undo the changes.
    """
    while state.scalars.agenda_length:
        process = next_on_agenda(state)
        since = state.process_states[process].changed_since
        if not cover_process(network, state, process):
            return False
        if state.scalars.reduces_campaigns:
            reduce_campaigns_near(network, state, process, since)
        take_off_agenda(state, process)
    return True


@inline_kernel
def cover_process(network: Network, state: State, process: int) -> bool:
    """Add one campaign, or by chance several, for a process's shortfalls. Return whether they found room."""
    scalars, process_state = state.scalars, state.process_states[process]
    need = find_shortfalls(network, state, process, process_state.changed_since, NONE)
    if not network.processes[process].routing_count:
        return not need
    if need and scalars.merge_chance and random_fraction(scalars) < scalars.merge_chance:
        _remove_neighbours(network, state, process)
        need = find_shortfalls(network, state, process, process_state.changed_since, NONE)
    while need and scalars.is_urgent:
        if not cover_urgently(network, state, process, need):
            return False
        need = find_shortfalls(network, state, process, process_state.changed_since, NONE)
    while need:
        splits = scalars.split_chance and random_fraction(scalars) < scalars.split_chance
        rest = state.shortfalls[random_below(scalars, scalars.shortfall_count)].need if splits else 0.0
        rest = rest if rest < need else 0.0
        if not _add_cheapest_campaign(network, state, process, need, rest):
            return False
        need = find_shortfalls(network, state, process, process_state.changed_since, NONE) if rest else 0.0
    return True


@kernel
def _add_cheapest_campaign(network: Network, state: State, process: int, need: float, rest: float) -> bool:
    """Add one campaign for the need beyond `rest`, on the cheapest candidate routing. Return whether one fits."""
    least, chosen, scalars, count = inf, (NONE, NONE, NONE), state.scalars, count_candidates(network, state, process)
    for turn in range(count):
        routing_index = candidate_routing(network, state, process, turn)
        routing = network.routings[routing_index]
        batches = batches_for(network, routing, need - rest)
        if batches * routing.cycle > network.constants.horizon:
            continue
        # Long before the best so far, a campaign would hold too much stock to be better.
        span = (chosen[1] - 2 * batches * routing.cycle - routing.flow, latest_start(state, routing, rest))
        start = latest_free_start(network, state, routing_index, batches, span, NONE)
        if start >= 0 and has_array_space(network, state, routing_index, batches):
            # Its inputs will be made for it, so taking them early saves nothing.
            cost = running_cost(network, routing, start, batches, 0.0) if count > 1 else 0.0
            cost += (routing.setup_cost + routing.cleanup_cost) * discount(network, start) if count > 1 else 0.0
            if cost < least and (least == inf or random_fraction(scalars) >= scalars.skip_chance):
                least, chosen = cost, (routing_index, start, batches)
    if least < inf:
        add_campaign(network, state, *chosen)
    return least < inf


@inline_kernel
def _remove_neighbours(network: Network, state: State, process: int) -> None:
    """Remove the process's campaigns near its shortfall, so that one new campaign covers their output too."""
    product = network.flows[network.processes[process].first_output].product
    time, direction = state.shortfalls[state.scalars.shortfall_count - 1].time, 2 * random_below(state.scalars, 2) - 1
    if state.scalars.is_urgent and random_fraction(state.scalars) < 0.5:
        direction = 1  # the campaign that comes too late is the one to bring forward
    for _ in range(state.scalars.merge_count):
        neighbour = nearest_producer(state, product, time, direction)
        neighbour = neighbour if neighbour >= 0 else nearest_producer(state, product, time, -direction)
        if neighbour < 0:
            return
        remove_campaign(network, state, neighbour)


@kernel
def reduce_campaigns_near(network: Network, state: State, process: int, time: int) -> None:
    """Reduce the process's last campaign that yields by this time, and the next ones for as long as they change."""
    product = network.flows[network.processes[process].first_output].product
    for turn in range(_MOST_REDUCED):
        neighbour = nearest_producer(state, product, time, ONE if turn else NONE)
        if neighbour >= 0:
            time = max(time, state.campaigns[neighbour].end)
            changed = reduce_campaign(network, state, neighbour, network.constants.is_just_in_time)
            time = max(time, state.campaigns[neighbour].end)
            if turn > 1 and not changed:
                return
