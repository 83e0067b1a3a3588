"""Adds and removes campaigns and deliveries. Each edit is logged, and puts the processes it affects on the agenda."""

from phosplan.models.campaigns.problem import NEVER
from phosplan.models.campaigns.search.arrays import ADDED, DELIVERED, DELIVERY, ONE, REMOVED, ZERO, Network, State
from phosplan.models.campaigns.search.costs import STALE, delivery_cost, discount, running_cost
from phosplan.models.campaigns.search.facilities import duration, occupy, vacate
from phosplan.models.campaigns.search.stocks import book, unbook
from phosplan.models.search.kernels import inline_kernel, kernel


@kernel
def fits(network: Network, state: State, number: int, batches: int) -> bool:
    """Whether the arrays have room for such a campaign."""
    routing, tally = network.routings[number], state.tally
    room = tally.spare > 0 or tally.used < len(state.campaigns)
    for step in range(routing.first, routing.after):
        room &= state.facilities[network.facilities[step]].after < state.facilities[network.facilities[step]].limit
    process = network.processes[routing.process]
    for flow in network.flows[process.first_input : process.after]:
        room &= state.stocks[flow.product].after + batches <= state.stocks[flow.product].limit
    return bool(room)


@kernel
def hold(network: Network, state: State, number: int, start: int, batches: int) -> int:
    """Puts a campaign on its facilities, and gives its number. That is all there is to a fixed one."""
    tally, routing = state.tally, network.routings[number]
    own = state.spare[tally.spare - 1] if tally.spare else tally.used
    tally.used, tally.spare = tally.used + (not tally.spare), max(tally.spare - 1, 0)
    campaign = state.campaigns[own]
    campaign.routing, campaign.start, campaign.batches = number, start, batches
    campaign.end, campaign.follows, campaign.precedes = start + duration(routing, batches), 0, 0
    campaign.alive, campaign.movable, campaign.cost = True, False, 0.0
    campaign.setup_cost = routing.setup_cost and routing.setup_cost * discount(network, start - routing.setup)
    campaign.cleanup_cost = routing.cleanup_cost and routing.cleanup_cost * discount(
        network, campaign.end + routing.cleanup
    )
    tally.cost += campaign.setup_cost + campaign.cleanup_cost
    if tally.last_end != STALE:
        tally.last_end = max(tally.last_end, campaign.end + routing.cleanup)
    occupy(network, state, own)
    return int(own)


@kernel
def add(network: Network, state: State, number: int, start: int, batches: int) -> int:
    own, routing = hold(network, state, number, start, batches), network.routings[number]
    campaign, process = state.campaigns[own], network.processes[routing.process]
    campaign.movable, campaign.cost = True, running_cost(network, routing, start, batches, routing.taken)
    state.tally.cost += campaign.cost
    for index in range(process.first_input, process.after):
        flow, takes = network.flows[index], index < process.first_output
        time = start if takes else start + routing.flow + routing.cycle
        quantity = routing.size * flow.fraction * (-1 if takes else 1)
        book(state.events, state.stocks[flow.product], own, time, routing.cycle, batches, quantity)
        _note_change(network, state, flow.product, time)
    _log(state, ADDED, own, start, batches)
    return own


@kernel
def remove(network: Network, state: State, own: int) -> None:
    """Its number is the next to be given, so that a campaign that is moved or put back keeps it."""
    campaign, tally = state.campaigns[own], state.tally
    routing = network.routings[campaign.routing]
    process = network.processes[routing.process]
    vacate(network, state, own)
    for index in range(process.first_input, process.after):
        product = network.flows[index].product
        unbook(state.events, state.stocks[product], own, campaign.batches)
        _note_change(network, state, product, campaign.start)
    campaign.alive = campaign.movable = False
    tally.cost -= campaign.cost + campaign.setup_cost + campaign.cleanup_cost
    tally.last_end = STALE if campaign.end + routing.cleanup >= tally.last_end else tally.last_end
    state.spare[tally.spare] = own
    tally.spare += 1
    _log(state, REMOVED, campaign.routing, campaign.start, campaign.batches)


@kernel
def deliver(network: Network, state: State, number: int, time: int) -> None:
    """In place of its delivery so far. NEVER leaves it unserved."""
    demand, before, tally = network.demands[number], state.deliveries[number], state.tally
    stock = state.stocks[demand.product]
    if before < NEVER:
        unbook(state.events, stock, DELIVERY - number, ONE)
    if time < NEVER:
        book(state.events, stock, DELIVERY - number, time, ZERO, ONE, -demand.quantity)
    _note_change(network, state, demand.product, min(before, time))
    dropped = (time == NEVER) - (before == NEVER)
    tally.broken, tally.unserved = tally.broken + dropped * demand.firm, tally.unserved + dropped * (not demand.firm)
    tally.cost += delivery_cost(network, demand, time) - delivery_cost(network, demand, before)
    state.deliveries[number] = time
    _log(state, DELIVERED, number, before, 0)


@kernel
def undo(network: Network, state: State, mark: int) -> None:
    """Back to when the log had this length, and the agenda was empty."""
    for index in range(state.tally.log - 1, mark - 1, -1):
        entry = state.log[index]
        state.tally.log = index
        if entry.kind == ADDED:
            remove(network, state, entry.subject)
        elif entry.kind == REMOVED:
            add(network, state, entry.subject, entry.time, entry.batches)
        else:
            deliver(network, state, entry.subject, entry.time)
    state.tally.log = mark
    clear_agenda(state)


@inline_kernel
def put_on_agenda(network: Network, state: State, process: int, time: int) -> None:
    duty = state.duties[process]
    if time < duty.since and network.processes[process].routings:
        state.agenda[state.tally.agenda] = process
        state.tally.agenda += duty.since == NEVER
        duty.since = time


@inline_kernel
def next_on_agenda(state: State) -> int:
    """Consumers come before their suppliers. It stays on the agenda until `strike` takes it off."""
    process = state.agenda[0]
    for other in state.agenda[1 : state.tally.agenda]:
        process = min(process, other)
    return int(process)


@inline_kernel
def strike(state: State, process: int) -> None:
    for index in range(state.tally.agenda):
        if state.agenda[index] == process:
            state.agenda[index] = state.agenda[state.tally.agenda - 1]
    state.tally.agenda -= 1
    state.duties[process].since = NEVER


@inline_kernel
def clear_agenda(state: State) -> None:
    for process in state.agenda[: state.tally.agenda]:
        state.duties[process].since = NEVER
    state.tally.agenda = 0


@inline_kernel
def _note_change(network: Network, state: State, product: int, time: int) -> None:
    stock = state.stocks[product]
    put_on_agenda(network, state, stock.maker, time)
    if stock.ordered and not stock.stale:
        stock.stale, state.stale[state.tally.stale] = True, product
        state.tally.stale += 1


@inline_kernel
def _log(state: State, kind: int, subject: int, time: int, batches: int) -> None:
    entry = state.log[state.tally.log]
    entry.kind, entry.subject, entry.time, entry.batches = kind, subject, time, batches
    state.tally.log += 1
