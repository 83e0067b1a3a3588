"""Tests the stocks against the capacities of their tanks, once all that happens at an instant has happened.

There are two tests. No schedule has an *overflow*: a level above the capacity that a new campaign has caused. But every
schedule starts from the given receipts and fixed yields, which may lack room until orders or consumers are scheduled.
That *excess* is measured, and ranks a schedule before its orders do.
"""

from math import ceil, floor, inf

from phosplan.models.campaigns.problem import NEVER, ROOM_SLACK
from phosplan.models.campaigns.search.arrays import DELIVERY_OWNER, ZERO, Network, State
from phosplan.models.search.kernels import Record, entry_kernel, inline_kernel, kernel
from phosplan.models.search.numba_internals import by_reference


@inline_kernel
def _physical_change(network: Network, event: Record) -> float:
    """Return what an event adds to the tank. What is reserved as safety stock stays in it."""
    return float(event.quantity) if event.owner > DELIVERY_OWNER - network.constants.first_reserve else 0.0


@kernel
def first_overflow(
    network: Network, state: State, product: int, time: int, step: int, count: int, quantity: float
) -> int:
    """Return when a product's tank first overflows, or NEVER, with `count` more yields from `time` on, `step` apart."""
    capacity, stock, events = network.tanks[product].capacity + ROOM_SLACK, state.stocks[product], state.events
    index, level = stock.first, 0.0
    while capacity < inf and (index < stock.after or count):
        now = min(events[index].key >> 1 if index < stock.after else NEVER, time if count else NEVER)
        arrives = is_new = count > 0 and now == time
        if is_new:
            level, time, count = level + quantity, time + step, count - 1
        while index < stock.after and events[index].key >> 1 == now:
            change = _physical_change(network, events[index])
            arrives |= change > 0
            is_new |= change > 0 and events[index].owner >= 0
            level, index = level + change, index + 1
        if arrives and level > capacity and (is_new or level > _given_level(network, state, product, now) + ROOM_SLACK):
            return int(now)
    return NEVER


@kernel
def _given_level(network: Network, state: State, product: int, time: int) -> float:
    """Return the level that the given changes alone leave at this time, plus the withdrawals that are still to go."""
    tank, level = network.tanks[product], 0.0
    for given in network.given_levels[tank.first : tank.after]:
        level = given.level if given.time <= time else level
    for index in range(network.constants.first_order):
        demand = network.demands[index]
        level += demand.quantity * (demand.product == product and demand.due <= time < state.deliveries[index])
    return float(level)


@inline_kernel
def overflow_time(network: Network, state: State, product: int) -> int:
    """Return when a product's tank first overflows, or NEVER."""
    return first_overflow(network, state, product, ZERO, ZERO, ZERO, 0.0)


@kernel
def has_overflow(network: Network, state: State, process: int) -> bool:
    """Return whether the tank of any of a process's outputs overflows."""
    record, found = network.processes[process], False
    for flow in network.flows[record.first_output : record.after]:
        found = found or overflow_time(network, state, flow.product) < NEVER
    return found


@kernel
def earliest_room(network: Network, state: State, routing_index: int, batches: int) -> int:
    """Return the first start from which the tanks have room for all that a new campaign yields, or NEVER."""
    routing, start = network.routings[routing_index], 0
    process = network.processes[routing.process]
    for flow in network.flows[process.first_output : process.after]:
        stock, size = state.stocks[flow.product], routing.batch_size * flow.fraction
        room, before = network.tanks[flow.product].capacity + ROOM_SLACK, 0
        if room < inf:
            for event in state.events[stock.first : stock.after]:
                if event.key >> 1 > before and room < batches * size:
                    # The first batch that does not fit must wait for this event.
                    start = max(
                        start, (event.key >> 1) - routing.flow - (max(floor(room / size), 0) + 1) * routing.cycle
                    )
                room, before = room - _physical_change(network, event), event.key >> 1
            start = start if room >= batches * size else NEVER
    return start


@kernel
def find_excess(network: Network, state: State, product: int) -> tuple[int, float, float, float]:
    """Look at the instants at which a stock rises and is then above its capacity.

    Returns the first of them or NEVER, the excess then, the largest excess, and the sum of them all.
    """
    tank, stock, events = network.tanks[product], state.stocks[product], state.events
    time, first, largest, total, level, before = NEVER, 0.0, 0.0, 0.0, 0.0, tank.opening
    for index in range(stock.first, stock.after):
        now, level = events[index].key >> 1, level + _physical_change(network, events[index])
        if index + 1 == stock.after or events[index + 1].key >> 1 > now:
            if level > max(tank.capacity, before) + ROOM_SLACK:
                excess = level - tank.capacity
                time, first, largest, total = min(time, now), first or excess, max(largest, excess), total + excess
            before = level
    return time, first, largest, total


@entry_kernel
def first_excess(network: Network, state: State, product: int) -> tuple[int, float]:
    """Return the time of a product's first excess or NEVER, and its size. This is the entry point for Python."""
    time, size, _, _ = find_excess(by_reference(network), by_reference(state), product)
    return time, size


@inline_kernel
def measure_excess(network: Network, state: State) -> int:
    """Return the excess of all tanks, in whole ten-thousandths so that rounding does not tell two schedules apart."""
    total = 0.0
    for product in network.crowded_products:
        total += find_excess(network, state, product)[3]
    return ceil(min(1e4 * total - 0.1, 1e18))


@inline_kernel
def hold_excess(network: Network, state: State) -> None:
    """Let the changes that follow fail if they add to the excess."""
    state.scalars.excess_limit = measure_excess(network, state)


@kernel
def fits_tanks(network: Network, state: State) -> bool:
    """Return whether no process on the agenda overflows a tank, and the excess is within its limit."""
    for process in state.agenda[: state.scalars.agenda_length]:
        if has_overflow(network, state, process):
            return False
    return bool(measure_excess(network, state) <= state.scalars.excess_limit)
