"""Campaign reduction (2.4.2) and the move step (2.4.3). Neither leaves a stock below zero."""

from phosplan.models.campaigns.problem import NEVER
from phosplan.models.campaigns.search.arrays import ONE, ZERO, Network, State
from phosplan.models.campaigns.search.edits import add, deliver, remove
from phosplan.models.campaigns.search.facilities import earliest_slot, latest_slot
from phosplan.models.campaigns.search.sizing import batches_for, latest_start
from phosplan.models.campaigns.search.stocks import earliest_take, find_gaps
from phosplan.models.search.kernels import kernel


@kernel
def tidy(network: Network, state: State, own: int, postpones: bool) -> bool:
    """Cuts the batches that nothing needs (17), and starts the rest as late as can be. Whether it changed."""
    campaign = state.campaigns[own]
    number, start = campaign.routing, campaign.start
    routing = network.routings[number]
    need = find_gaps(network, state, routing.process, start, own)
    batches = min(batches_for(network, routing, need), campaign.batches) if need else 0
    if batches and postpones:
        latest = latest_start(state, routing, 0.0)
        if latest >= start + network.terms.period:
            start = max(latest_slot(network, state, number, batches, (start, latest), own), start)
    if batches == campaign.batches and start == campaign.start:
        return False
    remove(network, state, own)
    if batches:
        add(network, state, number, start, batches)
    return True


@kernel
def advance(network: Network, state: State, own: int) -> None:
    """Starts it as early as its inputs and its facilities allow."""
    number, start, batches = state.campaigns[own].routing, state.campaigns[own].start, state.campaigns[own].batches
    remove(network, state, own)
    add(network, state, number, min(earliest_start(network, state, number, batches), start), batches)


@kernel
def earliest_start(network: Network, state: State, number: int, batches: int) -> int:
    """NEVER if its inputs do not suffice, or the horizon has no room."""
    routing, time = network.routings[number], 0
    process = network.processes[routing.process]
    for flow in network.flows[process.first_input : process.first_output]:
        stock = state.stocks[flow.product]
        time = max(time, earliest_take(state.events, stock, routing.cycle, batches, routing.size * flow.fraction))
    return earliest_slot(network, state, number, batches, time) if time < NEVER else NEVER


@kernel
def deliver_soonest(network: Network, state: State, number: int) -> bool:
    """From the stock, but not before it is due. Whether it is served."""
    demand = network.demands[number]
    if state.deliveries[number] < NEVER:
        deliver(network, state, number, NEVER + ZERO)
    time = max(earliest_take(state.events, state.stocks[demand.product], ZERO, ONE, demand.quantity), demand.due)
    served = time == demand.due if demand.firm else time < NEVER
    if served:
        deliver(network, state, number, time)
    return bool(served)
