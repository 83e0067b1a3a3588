"""Makes room in a tank by a campaign that takes the product, whether or not an order needs what that yields."""

from math import ceil, inf

from phosplan.models.campaigns.problem import NEVER, ROOM_SLACK, SLACK
from phosplan.models.campaigns.search.arrays import NONE, Network, State
from phosplan.models.campaigns.search.facilities import earliest_free_start, latest_free_start
from phosplan.models.campaigns.search.operations import add_campaign, has_array_space
from phosplan.models.campaigns.search.sizing import batches_for
from phosplan.models.campaigns.search.stocks import earliest_take
from phosplan.models.campaigns.search.tanks import find_excess, overflow_time
from phosplan.models.search.kernels import kernel
from phosplan.models.search.random_numbers import random_below, random_fraction

_MOST_MISSES = 6


@kernel
def add_consumer(network: Network, state: State, product: int) -> bool:
    """Add a random campaign that starts to take a product by its first excess. Return whether it found a place."""
    scalars, tank = state.scalars, network.tanks[product]
    time, first, largest, _ = find_excess(network, state, product)
    if time == NEVER or tank.first_taker == tank.after_taker:
        return False
    taker = network.takers[tank.first_taker + random_below(scalars, tank.after_taker - tank.first_taker)]
    process = network.processes[taker.process]
    routing_index = process.first_routing + random_below(scalars, process.routing_count)
    routing = network.routings[routing_index]
    size, most = routing.batch_size * taker.fraction, network.constants.horizon // routing.cycle
    wanted = largest if random_fraction(scalars) < 0.7 else largest * random_fraction(scalars)
    longest = min(max(ceil(min((wanted - SLACK) / size, most)), routing.min_batches), most)
    # Only if no campaign can end the first excess does one that lowers it do.
    for needed in (ceil(min((first - SLACK) / size, most)), 1):
        batches = longest
        while batches >= routing.min_batches:
            earliest = earliest_take(state.events, state.stocks[product], routing.cycle, batches, size)
            latest = time - (min(needed, batches) - 1) * routing.cycle
            start = latest_free_start(network, state, routing_index, batches, (earliest, latest), NONE)
            if start >= 0 and has_array_space(network, state, routing_index, batches):
                if largest > first and random_fraction(scalars) < 0.5:
                    start = earliest_free_start(network, state, routing_index, batches, earliest)
                add_campaign(network, state, routing_index, start, batches)
                return True
            batches -= max(batches // 6, 1)
    return False


@kernel
def note_blocking_product(network: Network, state: State, process: int) -> bool:
    """Look for a co-product that would be left over beyond its capacity, if a process covered the state's shortfalls.

    Returns whether there is one that some process could take, and then notes it in the state's scalars.
    """
    scalars, record, need, least = state.scalars, network.processes[process], 0.0, inf
    for flow in network.flows[record.first_output : record.after]:
        need = max(need, (-state.stocks[flow.product].level - SLACK) / flow.fraction)
    if not need or record.after - record.first_output < 2:
        return False
    for routing in network.routings[record.first_routing : record.first_routing + record.routing_count]:
        least = min(least, batches_for(network, routing, need) * routing.batch_size)
    for flow in network.flows[record.first_output : record.after]:
        tank, level = network.tanks[flow.product], state.stocks[flow.product].level
        excess = level + least * flow.fraction - tank.capacity
        if level > SLACK and excess > ROOM_SLACK and tank.first_taker < tank.after_taker:
            scalars.blocking_product, scalars.blocking_quantity = flow.product, excess + least * flow.fraction / 2
            scalars.blocking_time = state.shortfalls[scalars.shortfall_count - 1].time
            return True
    return False


@kernel
def drain_outputs(network: Network, state: State, process: int) -> bool:
    """Add consumers until none of a process's outputs overflows. If that fails, the caller must undo the changes."""
    record, misses = network.processes[process], 0
    for flow in network.flows[record.first_output : record.after]:
        while overflow_time(network, state, flow.product) < NEVER:
            misses += not add_consumer(network, state, flow.product)
            if misses > _MOST_MISSES:
                return False
    return True
