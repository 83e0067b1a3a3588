"""Schedules a chain of campaigns forward, each as early as it can start.

The chain is first sized from the ordered product down to the raw materials, as a list of links in the state. Each link
is a campaign to be placed. The links are then placed in the opposite order, suppliers first.
"""

from phosplan.models.campaigns.problem import NEVER, SLACK
from phosplan.models.campaigns.search.adjustments import (
    advance_campaign,
    deliver_soonest,
    earliest_start,
    reduce_campaign,
)
from phosplan.models.campaigns.search.agenda import clear_agenda, next_on_agenda, put_on_agenda, take_off_agenda
from phosplan.models.campaigns.search.arrays import NONE, ZERO, Integers, Network, State
from phosplan.models.campaigns.search.covering import cover_shortfalls
from phosplan.models.campaigns.search.facilities import duration
from phosplan.models.campaigns.search.operations import add_campaign, has_array_space
from phosplan.models.campaigns.search.sizing import batches_for, candidate_routing, count_candidates
from phosplan.models.campaigns.search.stocks import surplus_from
from phosplan.models.search.kernels import Record, inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below, random_fraction


@kernel
def schedule_forward(network: Network, state: State, demands: Integers, time: int, parts: int) -> bool:
    """Add the campaigns that these demands need, deliver them as soon as possible, and return whether that succeeded.

    It counts on the stock that is to spare from `time` on, and splits each process's work into up to `parts` campaigns.
    These are then reduced to what is needed, and those that overflow a tank are placed again. If it fails, the caller
    must undo the changes.
    """
    _size_chain(network, state, demands, time, parts)
    links = state.links[: state.scalars.link_count]
    for link in links[::-1]:
        if not _start_link(network, state, link):
            return False
    if not _deliver_all(network, state, demands):
        return False
    reduced = False
    for link in links:
        reduced |= reduce_campaign(network, state, link.campaign, False)
    if reduced:
        for link in links[::-1]:
            if state.campaigns[link.campaign].is_in_use:
                advance_campaign(network, state, link.campaign)
        _deliver_all(network, state, demands)
    for link in links:
        if network.constants.is_just_in_time and state.campaigns[link.campaign].is_in_use:
            reduce_campaign(network, state, link.campaign, network.constants.is_just_in_time)
    return _keep_to_tanks(network, state)


@inline_kernel
def _keep_to_tanks(network: Network, state: State) -> bool:
    """End the overflows that the chain has caused, and return whether that succeeded. Nothing is short."""
    if network.constants.has_tanks:
        return cover_shortfalls(network, state)
    clear_agenda(state)
    return True


@inline_kernel
def _deliver_all(network: Network, state: State, demands: Integers) -> bool:
    """Deliver each demand as soon as the stock allows, and return whether all are served."""
    served = True
    for demand in demands:
        served &= deliver_soonest(network, state, demand)
    return served


@kernel
def _size_chain(network: Network, state: State, demands: Integers, time: int, parts: int) -> None:
    """List the links that the demands need beyond the spare stock, consumers first (Algorithm 2)."""
    state.scalars.link_count = 0
    for demand in demands:
        _add_demand(network, state, network.demands[demand].product, network.demands[demand].quantity, time)
    while state.scalars.agenda_length:
        process = next_on_agenda(state)
        record, since, need = network.processes[process], state.process_states[process].changed_since, 0.0
        for flow in network.flows[record.first_output : record.after]:
            stock = state.stocks[flow.product]
            short = stock.wanted - surplus_from(state.events, stock, since) if stock.wanted else 0.0
            need, stock.wanted = max(need, (short - SLACK / 2) / flow.fraction if short > SLACK else 0.0), 0.0
        take_off_agenda(state, process)
        if need:
            _add_links(network, state, process, need, since if time < network.constants.horizon else NEVER, parts)


@inline_kernel
def _add_links(network: Network, state: State, process: int, need: float, time: int, parts: int) -> None:
    """Append the links that give a process the throughput `need`, and ask its suppliers for their inputs."""
    scalars, record = state.scalars, network.processes[process]
    turn = random_below(scalars, count_candidates(network, state, process))
    routing_index = candidate_routing(network, state, process, turn)
    routing = network.routings[routing_index]
    batches, made = batches_for(network, routing, need / parts), 0.0
    for _ in range(parts):
        if made < need:
            link = state.links[scalars.link_count]
            link.process = process
            link.routing = routing_index
            link.need = min(batches * routing.batch_size, need - made)
            made += batches_for(network, routing, link.need) * routing.batch_size
            scalars.link_count += 1
    time = min(max(time - duration(routing, batches), 0), network.constants.horizon)
    for flow in network.flows[record.first_input : record.first_output]:
        _add_demand(network, state, flow.product, made * flow.fraction, time)


@inline_kernel
def _add_demand(network: Network, state: State, product: int, quantity: float, time: int) -> None:
    """Ask the maker of a product for this quantity by this time."""
    stock = state.stocks[product]
    stock.wanted += quantity if network.processes[stock.maker].routing_count else 0.0
    put_on_agenda(network, state, stock.maker, time)


@kernel
def _start_link(network: Network, state: State, link: Record) -> bool:
    """Add a link's campaign as early as possible, and return whether it found room.

    It runs on the routing that it was sized for, or on a candidate that ends sooner and takes no more of the inputs.
    """
    soonest, chosen, sized = NEVER, (NONE, NONE, NONE), network.routings[link.routing]
    most = batches_for(network, sized, link.need) * sized.batch_size
    count = count_candidates(network, state, link.process)
    for turn in range(-1, count if count > 1 else 0):
        routing_index = link.routing if turn < 0 else candidate_routing(network, state, link.process, turn)
        routing = network.routings[routing_index]
        batches = batches_for(network, routing, link.need)
        suits = batches * routing.batch_size <= most and batches * routing.cycle <= network.constants.horizon
        if (
            suits
            and (turn < 0 or routing_index != link.routing)
            and has_array_space(network, state, routing_index, batches)
        ):
            start = earliest_start(network, state, routing_index, batches, ZERO)
            sooner = start + duration(routing, batches) < soonest
            if sooner and (soonest == NEVER or random_fraction(state.scalars) >= state.scalars.skip_chance):
                soonest, chosen = start + duration(routing, batches), (routing_index, start, batches)
    if soonest < NEVER:
        link.campaign = add_campaign(network, state, *chosen)
    return soonest < NEVER
