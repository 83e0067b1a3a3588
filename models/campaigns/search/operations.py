"""Adds and removes the campaigns and deliveries of the search's schedule.

Each operation updates the facilities, the stocks and the cost. It is logged so that it can be undone, and it puts the
processes whose outputs it changes on the agenda.
"""

from phosplan.models.campaigns.problem import NEVER
from phosplan.models.campaigns.search.agenda import clear_agenda, put_on_agenda
from phosplan.models.campaigns.search.arrays import ADDED, DELIVERED, DELIVERY_OWNER, ONE, REMOVED, ZERO, Network, State
from phosplan.models.campaigns.search.costs import STALE, delivery_cost, discount, running_cost
from phosplan.models.campaigns.search.facilities import duration, occupy_facilities, vacate_facilities
from phosplan.models.campaigns.search.ranking import count_delivery
from phosplan.models.campaigns.search.stocks import insert_events, remove_events
from phosplan.models.search.kernels import inline_kernel, kernel


@kernel
def has_array_space(network: Network, state: State, routing_index: int, batches: int) -> bool:
    """Return whether the state's arrays are long enough to take one more campaign of this routing and size."""
    routing, scalars = network.routings[routing_index], state.scalars
    room = scalars.free_count > 0 or scalars.indexes_used < len(state.campaigns)
    for step in range(routing.first, routing.after):
        room &= state.facilities[network.facilities[step]].after < state.facilities[network.facilities[step]].limit
    process = network.processes[routing.process]
    for flow in network.flows[process.first_input : process.after]:
        room &= state.stocks[flow.product].after + batches <= state.stocks[flow.product].limit
    return bool(room)


@kernel
def place_campaign(network: Network, state: State, routing_index: int, start: int, batches: int) -> int:
    """Put a campaign on its facilities, count its setup and cleanup, and return its index.

    It changes no stock and is not logged. That is all that a fixed campaign needs, whose stock changes are given.
    """
    scalars, routing = state.scalars, network.routings[routing_index]
    campaign_index = state.free_indexes[scalars.free_count - 1] if scalars.free_count else scalars.indexes_used
    scalars.indexes_used += not scalars.free_count
    scalars.free_count = max(scalars.free_count - 1, 0)
    campaign = state.campaigns[campaign_index]
    campaign.routing, campaign.start, campaign.batches = routing_index, start, batches
    campaign.end, campaign.follows, campaign.precedes = start + duration(routing, batches), 0, 0
    campaign.is_in_use, campaign.is_movable, campaign.cost = True, False, 0.0
    campaign.setup_cost = routing.setup_cost and routing.setup_cost * discount(network, start - routing.setup)
    campaign.cleanup_cost = routing.cleanup_cost and routing.cleanup_cost * discount(
        network, campaign.end + routing.cleanup
    )
    scalars.cost += campaign.setup_cost + campaign.cleanup_cost
    if scalars.last_end != STALE:
        scalars.last_end = max(scalars.last_end, campaign.end + routing.cleanup)
    occupy_facilities(network, state, campaign_index)
    return int(campaign_index)


@kernel
def add_campaign(network: Network, state: State, routing_index: int, start: int, batches: int) -> int:
    """Add a movable campaign, with what its batches take and yield, and return its index."""
    campaign_index = place_campaign(network, state, routing_index, start, batches)
    routing = network.routings[routing_index]
    campaign, process = state.campaigns[campaign_index], network.processes[routing.process]
    campaign.is_movable = True
    campaign.cost = running_cost(network, routing, start, batches, routing.input_holding_cost)
    state.scalars.cost += campaign.cost
    for index in range(process.first_input, process.after):
        flow, takes = network.flows[index], index < process.first_output
        time = start if takes else start + routing.flow + routing.cycle
        quantity = routing.batch_size * flow.fraction * (-1 if takes else 1)
        insert_events(state.events, state.stocks[flow.product], campaign_index, time, routing.cycle, batches, quantity)
        _note_change(network, state, flow.product, time)
    _log_operation(state, ADDED, campaign_index, start, batches)
    return campaign_index


@kernel
def remove_campaign(network: Network, state: State, campaign_index: int) -> None:
    """Remove a movable campaign. Its index is the next to be used, so a campaign that is moved or put back keeps it."""
    campaign, scalars = state.campaigns[campaign_index], state.scalars
    routing = network.routings[campaign.routing]
    process = network.processes[routing.process]
    vacate_facilities(network, state, campaign_index)
    for index in range(process.first_input, process.after):
        product = network.flows[index].product
        remove_events(state.events, state.stocks[product], campaign_index, campaign.batches)
        _note_change(network, state, product, campaign.start)
    campaign.is_in_use = campaign.is_movable = False
    scalars.cost -= campaign.cost + campaign.setup_cost + campaign.cleanup_cost
    scalars.last_end = STALE if campaign.end + routing.cleanup >= scalars.last_end else scalars.last_end
    state.free_indexes[scalars.free_count] = campaign_index
    scalars.free_count += 1
    _log_operation(state, REMOVED, campaign.routing, campaign.start, campaign.batches)


@kernel
def set_delivery(network: Network, state: State, demand_index: int, time: int) -> None:
    """Deliver a demand at this time, in place of its delivery so far. NEVER leaves it unserved."""
    demand, before, scalars = network.demands[demand_index], state.deliveries[demand_index], state.scalars
    stock = state.stocks[demand.product]
    if before < NEVER:
        remove_events(state.events, stock, DELIVERY_OWNER - demand_index, ONE + (demand.until < NEVER))
    if time < NEVER:
        insert_events(state.events, stock, DELIVERY_OWNER - demand_index, time, ZERO, ONE, -demand.quantity)
        if demand.until < NEVER:
            insert_events(state.events, stock, DELIVERY_OWNER - demand_index, demand.until, ZERO, ONE, demand.quantity)
    _note_change(network, state, demand.product, min(before, time))
    dropped = (time == NEVER) - (before == NEVER)
    scalars.unmet_withdrawals += dropped * demand.is_withdrawal
    scalars.unserved_orders += dropped * (not demand.is_withdrawal)
    scalars.cost += delivery_cost(network, demand, time) - delivery_cost(network, demand, before)
    count_delivery(state, demand, before, -1.0)
    count_delivery(state, demand, time, 1.0)
    state.deliveries[demand_index] = time
    _log_operation(state, DELIVERED, demand_index, before, 0)


@inline_kernel
def undo_to(network: Network, state: State, log_length: int) -> None:
    """Undo operations until the log has this length, and clear the agenda, which must have been empty at that point."""
    roll_back(network, state, log_length)
    clear_agenda(state)


@kernel
def roll_back(network: Network, state: State, log_length: int) -> None:
    """Undo operations until the log has this length. The processes that they concern are then on the agenda."""
    for index in range(state.scalars.log_length - 1, log_length - 1, -1):
        entry = state.log[index]
        state.scalars.log_length = index
        if entry.kind == ADDED:
            remove_campaign(network, state, entry.subject)
        elif entry.kind == REMOVED:
            add_campaign(network, state, entry.subject, entry.time, entry.batches)
        else:
            set_delivery(network, state, entry.subject, entry.time)
    state.scalars.log_length = log_length


@inline_kernel
def _note_change(network: Network, state: State, product: int, time: int) -> None:
    """Put a changed product's maker on the agenda, and mark the product's earliness cost as out of date."""
    stock = state.stocks[product]
    put_on_agenda(network, state, stock.maker, time)
    if stock.has_earliness and not stock.is_stale:
        stock.is_stale, state.stale_products[state.scalars.stale_count] = True, product
        state.scalars.stale_count += 1


@inline_kernel
def _log_operation(state: State, kind: int, subject: int, time: int, batches: int) -> None:
    entry = state.log[state.scalars.log_length]
    entry.kind, entry.subject, entry.time, entry.batches = kind, subject, time, batches
    state.scalars.log_length += 1
