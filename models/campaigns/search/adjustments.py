"""Adjusts the size or the time of one campaign or delivery, without leaving any stock below zero.

These are the paper's campaign reduction (section 2.4.2) and move step (section 2.4.3).
"""

from phosplan.models.campaigns.problem import NEVER
from phosplan.models.campaigns.search.agenda import clear_agenda
from phosplan.models.campaigns.search.arrays import ADDED, ONE, ZERO, Integers, Network, State
from phosplan.models.campaigns.search.facilities import earliest_free_start, latest_free_start
from phosplan.models.campaigns.search.operations import add_campaign, remove_campaign, set_delivery
from phosplan.models.campaigns.search.sizing import batches_for, latest_start
from phosplan.models.campaigns.search.stocks import earliest_take, find_shortfalls
from phosplan.models.campaigns.search.tanks import earliest_room
from phosplan.models.search.kernels import kernel


@kernel
def reduce_campaign(network: Network, state: State, campaign_index: int, postpones: bool) -> bool:
    """Cut the batches of a campaign that nothing needs (equation 17), and return whether the campaign changed.

    With `postpones`, what is left of it also starts as late as it can. If no batch is needed, it is removed.
    """
    campaign = state.campaigns[campaign_index]
    routing_index, start = campaign.routing, campaign.start
    routing = network.routings[routing_index]
    need = find_shortfalls(network, state, routing.process, start, campaign_index)
    batches = min(batches_for(network, routing, need), campaign.batches) if need else 0
    if batches and postpones:
        latest = latest_start(state, routing, 0.0)
        if latest >= start + network.constants.period:
            later = latest_free_start(network, state, routing_index, batches, (start, latest), campaign_index)
            start = max(later, start)
    if batches == campaign.batches and start == campaign.start:
        return False
    remove_campaign(network, state, campaign_index)
    if batches:
        add_campaign(network, state, routing_index, start, batches)
    return True


@kernel
def advance_campaign(network: Network, state: State, campaign_index: int) -> None:
    """Start a campaign as early as its inputs, its facilities and the tanks of its outputs allow."""
    campaign = state.campaigns[campaign_index]
    routing_index, start, batches = campaign.routing, campaign.start, campaign.batches
    remove_campaign(network, state, campaign_index)
    room = earliest_room(network, state, routing_index, batches) if network.constants.has_tanks else ZERO
    start = min(earliest_start(network, state, routing_index, batches, room), start)
    add_campaign(network, state, routing_index, start, batches)


@kernel
def bring_forward(network: Network, state: State, demands: Integers, log_length: int) -> None:
    """Advance the campaigns added since the log had this length, suppliers first, and then the deliveries."""
    for index in range(state.scalars.log_length - 1, log_length - 1, -1):
        entry = state.log[index]
        if entry.kind == ADDED and state.campaigns[entry.subject].is_movable:
            advance_campaign(network, state, entry.subject)
    for demand in demands:
        deliver_soonest(network, state, demand)
    clear_agenda(state)


@kernel
def earliest_start(network: Network, state: State, routing_index: int, batches: int, time: int) -> int:
    """Return a new campaign's earliest start from this time on, or NEVER if it lacks its inputs or a place."""
    routing = network.routings[routing_index]
    process = network.processes[routing.process]
    for flow in network.flows[process.first_input : process.first_output]:
        stock = state.stocks[flow.product]
        time = max(time, earliest_take(state.events, stock, routing.cycle, batches, routing.batch_size * flow.fraction))
    return earliest_free_start(network, state, routing_index, batches, time) if time < NEVER else NEVER


@kernel
def deliver_soonest(network: Network, state: State, demand_index: int) -> bool:
    """Deliver a demand as soon as the stock allows, but not before it is due. Return whether it is served.

    A withdrawal, such as a shipment in `movements`, cannot be late: it is served when it is due or not at all.
    """
    demand = network.demands[demand_index]
    if state.deliveries[demand_index] < NEVER:
        set_delivery(network, state, demand_index, NEVER + ZERO)
    time = max(earliest_take(state.events, state.stocks[demand.product], ZERO, ONE, demand.quantity), demand.due)
    served = time == demand.due if demand.is_withdrawal else time < NEVER
    if served:
        set_delivery(network, state, demand_index, time)
    return bool(served)
