"""The stock of a product, as a sorted list of every batch's take or yield. Most work is near its end."""

from phosplan.models.campaigns.problem import NEVER, SLACK
from phosplan.models.campaigns.search.arrays import DELIVERY, Network, State
from phosplan.models.search.kernels import Record, Records, inline_kernel, kernel


@kernel
def book(events: Records, stock: Record, owner: int, time: int, step: int, count: int, quantity: float) -> None:
    """Merges in `count` equal changes, `step` apart."""
    read, write = stock.after - 1, stock.after + count - 1
    for number in range(count - 1, -1, -1):
        key = 2 * (time + number * step) + (quantity < 0)
        while read >= stock.first and events[read].key > key:
            events[write] = events[read]
            read, write = read - 1, write - 1
        events[write].key, events[write].quantity, events[write].owner = key, quantity, owner
        write -= 1
    stock.after += count
    stock.level += count * quantity


@kernel
def unbook(events: Records, stock: Record, owner: int, count: int) -> None:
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
def available(events: Records, stock: Record, time: int) -> float:
    """The surplus (16): the lowest level from this time on."""
    level = lowest = stock.level
    for index in range(stock.after - 1, stock.first - 1, -1):
        if events[index].key >> 1 <= time:
            break
        level -= events[index].quantity
        lowest = min(lowest, level)
    return float(lowest)


@kernel
def earliest_take(events: Records, stock: Record, step: int, count: int, quantity: float) -> int:
    """Algorithm 3, forwards: when the first of `count` takes can be, so that each finds its quantity to spare."""
    level, time = stock.level, 0
    if level < count * quantity - SLACK:
        return NEVER
    for index in range(stock.after - 1, stock.first - 1, -1):
        level -= events[index].quantity
        while count and level < count * quantity - SLACK:
            count -= 1
            time = max(time, (events[index].key >> 1) - count * step)
        if not count:
            break
    return time


@kernel
def find_gaps(network: Network, state: State, process: int, since: int, without: int) -> float:
    """Lists where its outputs are short without that campaign, as the throughput needed by then. Gives the most."""
    own, tally, most = network.processes[process], state.tally, 0.0
    tally.gaps = 0
    for flow in network.flows[own.first_output : own.after]:
        stock = state.stocks[flow.product]
        level = stock.level
        if without >= 0:
            campaign = state.campaigns[without]
            level -= campaign.batches * network.routings[campaign.routing].size * flow.fraction
        for index in range(stock.after - 1, stock.first - 1, -1):
            event = state.events[index]
            if event.key < 2 * since:
                break
            if level < -SLACK and event.quantity < 0:
                gap = state.gaps[tally.gaps]
                gap.time, gap.need = event.key >> 1, (-level - SLACK / 2) / flow.fraction
                tally.gaps, most = tally.gaps + 1, max(most, gap.need)
            level -= 0.0 if without >= 0 and event.owner == without else event.quantity
    return most


@kernel
def earliness(network: Network, events: Records, stock: Record) -> float:
    """(19). An order is ready once all that has come in covers all that has gone out by its delivery."""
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
            if event.owner <= DELIVERY and ready:
                demand = network.demands[DELIVERY - event.owner]
                cost += demand.earliness * max(demand.due - ready, 0)
        first = after
    return cost


@inline_kernel
def place_of(events: Records, stock: Record, time: int) -> int:
    """The index of the first event after what arrives at this time."""
    low, high = stock.first, stock.after
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if events[middle].key <= 2 * time else (low, middle)
    return int(low)


@kernel
def maker_near(state: State, product: int, time: int, direction: int) -> int:
    """The movable campaign that yields last by this time, or first after it; below zero if there is none."""
    stock = state.stocks[product]
    index = place_of(state.events, stock, time) - (direction < 0)
    while stock.first <= index < stock.after:
        event = state.events[index]
        if event.quantity > 0 and event.owner >= 0:
            return int(event.owner)
        index += direction
    return -1
