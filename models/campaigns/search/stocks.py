"""Keeps each product's stock as a sorted list of events: what each batch, delivery or given change adds or takes.

Most work is near the end of a list, so most functions scan it backward from the final level.
"""

from phosplan.models.campaigns.problem import NEVER, SLACK
from phosplan.models.campaigns.search.arrays import DELIVERY_OWNER, Network, State
from phosplan.models.search.kernels import Record, Records, inline_kernel, kernel


@kernel
def insert_events(
    events: Records, stock: Record, owner: int, time: int, step: int, count: int, quantity: float
) -> None:
    """Insert `count` events of the same quantity into a stock, the first at `time` and the others `step` apart."""
    read, write, counted = stock.after - 1, stock.after + count - 1, count
    for number in range(count - 1, -1, -1):
        key = 2 * (time + number * step) + (quantity < 0)
        while read >= stock.first and events[read].key > key:
            events[write] = events[read]
            read, write = read - 1, write - 1
        events[write].key, events[write].quantity, events[write].owner = key, quantity, owner
        if key >> 1 >= stock.unlimited_from:
            events[write].quantity, counted = 0.0, counted - 1
        write -= 1
    stock.after += count
    stock.level += counted * quantity


@kernel
def remove_events(events: Records, stock: Record, owner: int, count: int) -> None:
    """Remove an owner's events from a stock. `count` must be how many it has there."""
    write = stock.after
    while count:
        write -= 1
        count -= events[write].owner == owner
    for read in range(write, stock.after):
        if events[read].owner == owner:
            stock.level -= events[read].quantity
        else:
            events[write] = events[read]
            write += 1
    stock.after = write


@kernel
def surplus_from(events: Records, stock: Record, time: int) -> float:
    """Return the stock's lowest level from this time on, which is what it has to spare (equation 16)."""
    level = lowest = stock.level
    for index in range(stock.after - 1, stock.first - 1, -1):
        if events[index].key >> 1 <= time:
            break
        level -= events[index].quantity
        lowest = min(lowest, level)
    return float(lowest)


@kernel
def earliest_take(events: Records, stock: Record, step: int, count: int, quantity: float) -> int:
    """Return the first time from which `quantity` can be taken `count` times, `step` apart, or NEVER.

    No take may leave the stock below zero, then or later. This is the paper's Algorithm 3, which gives the
    delay between two campaigns of a chain, used for forward scheduling.
    """
    level, time = stock.level, 0
    while count and level < count * quantity - SLACK:
        if stock.unlimited_from == NEVER:
            return NEVER
        count -= 1
        time = max(time, stock.unlimited_from - count * step)
    for index in range(stock.after - 1, stock.first - 1, -1):
        level -= events[index].quantity
        while count and level < count * quantity - SLACK:
            count -= 1
            time = max(time, (events[index].key >> 1) - count * step)
        if not count:
            break
    return time


@kernel
def find_shortfalls(network: Network, state: State, process: int, since: int, ignored: int) -> float:
    """List in `state.shortfalls` the times from `since` on at which a process's outputs are below zero.

    Each has the throughput (batches × batch size) that is missing by then. The largest is returned, or 0 if nothing is
    short. The campaign `ignored`, which must be of this process, is treated as absent. A negative one means none.
    """
    record, scalars, most = network.processes[process], state.scalars, 0.0
    scalars.shortfall_count = 0
    for flow in network.flows[record.first_output : record.after]:
        stock = state.stocks[flow.product]
        level = stock.level
        if ignored >= 0:
            campaign = state.campaigns[ignored]
            level -= campaign.batches * network.routings[campaign.routing].batch_size * flow.fraction
        for index in range(stock.after - 1, stock.first - 1, -1):
            event = state.events[index]
            if event.key < 2 * since:
                break
            if level < -SLACK and event.quantity < 0:
                shortfall = state.shortfalls[scalars.shortfall_count]
                shortfall.time, shortfall.need = event.key >> 1, (-level - SLACK / 2) / flow.fraction
                scalars.shortfall_count, most = scalars.shortfall_count + 1, max(most, shortfall.need)
            level -= 0.0 if ignored >= 0 and event.owner == ignored else event.quantity
    return most


@kernel
def earliness_cost(network: Network, events: Records, stock: Record) -> float:
    """Return the earliness cost of a product's orders (equation 19).

    An order is ready once all that has come in covers all that has gone out by its delivery.
    """
    cost, taken, supplied, supply, first = 0.0, 0.0, 0.0, stock.first, stock.first
    while first < stock.after:
        after = first
        while after < stock.after and events[after].key == events[first].key:
            taken -= min(events[after].quantity, 0.0)
            after += 1
        while supplied < taken - SLACK and supply < after:
            supplied += max(events[supply].quantity, 0.0)
            supply += 1
        ready = events[supply - 1].key >> 1 if supply > stock.first else 0
        for event in events[first:after]:
            # An order that the opening stock covers is ready at time 0, and is not early.
            if event.owner <= DELIVERY_OWNER and ready:
                demand = network.demands[DELIVERY_OWNER - event.owner]
                cost += demand.earliness_rate * max(demand.due - ready, 0)
        first = after
    return cost


@inline_kernel
def first_event_after(events: Records, stock: Record, time: int) -> int:
    """Return the index of the stock's first event after those that arrive at this time.

    That may be a withdrawal at the same time. An event's key is twice its time, plus 1 for a withdrawal.
    """
    low, high = stock.first, stock.after
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if events[middle].key <= 2 * time else (low, middle)
    return int(low)


@kernel
def nearest_producer(state: State, product: int, time: int, direction: int) -> int:
    """Return the movable campaign that yields the product last by this time (`direction` -1) or first after it (1).

    Returns -1 if there is none.
    """
    stock = state.stocks[product]
    index = first_event_after(state.events, stock, time) - (direction < 0)
    while stock.first <= index < stock.after:
        event = state.events[index]
        if event.quantity > 0 and event.owner >= 0:
            return int(event.owner)
        index += direction
    return -1


@kernel
def next_taker(state: State, product: int, time: int) -> int:
    """Return the owner of the first event that takes the product from this time on, or -1."""
    stock = state.stocks[product]
    for event in state.events[first_event_after(state.events, stock, time) : stock.after]:
        if event.quantity < 0:
            return int(event.owner)
    return -1
