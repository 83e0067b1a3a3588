"""Changes to a finished schedule. Each takes something out, and has what is then short made again."""

from phosplan.models.campaigns.problem import NEVER
from phosplan.models.campaigns.search.arrays import DELIVERY, NONE, ZERO, Integers, Network, State
from phosplan.models.campaigns.search.backward import settle
from phosplan.models.campaigns.search.decoder import serve_anyhow
from phosplan.models.campaigns.search.edits import add, deliver, fits, remove
from phosplan.models.campaigns.search.facilities import blocked, duration, first_after, latest_possible, latest_slot
from phosplan.models.campaigns.search.sizing import batches_for, latest_start
from phosplan.models.campaigns.search.stocks import find_gaps, maker_near, place_of
from phosplan.models.search.kernels import inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below, random_fraction

_MOST_EVICTED = 3


@kernel
def remake(network: Network, state: State, own: int) -> bool:
    """Takes out a campaign, and by chance its neighbours and its suppliers."""
    tally = state.tally
    for _ in range(6):
        routing, start = network.routings[state.campaigns[own].routing], state.campaigns[own].start
        process, draw = network.processes[routing.process], random_fraction(tally)
        remove(network, state, own)
        if draw < 0.3 and process.first_output > process.first_input:
            product = network.flows[
                process.first_input + random_below(tally, process.first_output - process.first_input)
            ].product
            own = maker_near(state, product, start, NONE)
        elif draw < 0.42:
            own = maker_near(state, network.flows[process.first_output].product, start, 2 * random_below(tally, 2) - 1)
        else:
            own = _rival(network, state, routing.process, start) if draw < 0.6 else -1
        if own < 0:
            break
    return settle(network, state)


@kernel
def reroute(network: Network, state: State, own: int) -> bool:
    """Puts a campaign just in time on a routing drawn at random, and takes out those that are in its way."""
    process = network.routings[state.campaigns[own].routing].process
    remove(network, state, own)
    need = find_gaps(network, state, process, state.duties[process].since, NONE)
    number = network.processes[process].first_routing + random_below(state.tally, network.processes[process].routings)
    routing = network.routings[number]
    batches = batches_for(network, routing, need)
    if need and batches * routing.cycle <= network.terms.horizon:
        start = latest_possible(network, routing, batches, latest_start(state, routing, 0.0))
        _evict(network, state, number, start, duration(routing, batches))
        start = latest_slot(network, state, number, batches, (ZERO, start), NONE)
        if start < 0 or not fits(network, state, number, batches):
            return False
        add(network, state, number, start, batches)
    return settle(network, state)


@kernel
def serve_again(network: Network, state: State, pool: Integers) -> bool:
    """Takes out the first demand of the pool and some that compete with it, and serves them again, that one first."""
    count = 1
    for _ in range(int(len(pool) * random_fraction(state.tally) ** 1.5)):
        pool[count] = _competitor(network, state, pool[0])
        known = pool[count] < 0
        for other in pool[:count]:
            known |= other == pool[count]
        count += not known
    for demand in pool[:count]:
        deliver(network, state, demand, NEVER + ZERO)
    settle(network, state)
    for index in range(count):
        one = pool[index : index + 1]
        if not serve_anyhow(network, state, one) and not index:
            return False
    return True


@inline_kernel
def _evict(network: Network, state: State, number: int, start: int, length: int) -> None:
    routing = network.routings[number]
    for _ in range(_MOST_EVICTED):
        found = -1
        for step in range(routing.first, routing.after):
            facility = state.facilities[network.facilities[step]]
            index = first_after(state.slots, facility, start)
            for slot in state.slots[max(index - 1, facility.first) : min(index + 1, facility.after)]:
                low, high = blocked(slot, number, routing, length)
                if low < start < high and slot.campaign >= 0 and state.campaigns[slot.campaign].movable:
                    found = slot.campaign
        if found < 0:
            return
        remove(network, state, found)


@kernel
def _rival(network: Network, state: State, process: int, time: int) -> int:
    """A movable campaign near this time, on a facility that the process can use; below zero if none was drawn."""
    tally, own = state.tally, network.processes[process]
    if not own.routings:
        return -1
    routing = network.routings[own.first_routing + random_below(tally, own.routings)]
    facility = state.facilities[network.facilities[routing.first + random_below(tally, routing.after - routing.first)]]
    index = first_after(state.slots, facility, time) - random_below(tally, 2)
    found = state.slots[index].campaign if facility.first <= index < facility.after else -1
    return int(found) if found >= 0 and state.campaigns[found].movable else -1


@kernel
def _competitor(network: Network, state: State, demand: int) -> int:
    """A demand that draws on a product or a facility of this one's chain; below zero if none was drawn."""
    tally, product = state.tally, network.demands[demand].product
    time = int(min(state.deliveries[demand], network.terms.horizon) * (1 - random_fraction(tally) ** 2))
    process = network.processes[state.stocks[product].maker]
    while process.first_output > process.first_input and random_fraction(tally) < 0.65:
        product = network.flows[
            process.first_input + random_below(tally, process.first_output - process.first_input)
        ].product
        process = network.processes[state.stocks[product].maker]
    owner = _rival(network, state, state.stocks[product].maker, time) if random_fraction(tally) < 0.6 else -1
    owner = _next_taker(state, product, time) if owner < 0 else owner
    while owner >= 0:
        campaign = state.campaigns[owner]
        process = network.processes[network.routings[campaign.routing].process]
        owner = _next_taker(state, network.flows[process.first_output].product, campaign.start)
    return DELIVERY - owner if owner <= DELIVERY and not network.demands[DELIVERY - owner].firm else -1


@kernel
def _next_taker(state: State, product: int, time: int) -> int:
    stock = state.stocks[product]
    for event in state.events[place_of(state.events, stock, time) : stock.after]:
        if event.quantity < 0:
            return int(event.owner)
    return -1
