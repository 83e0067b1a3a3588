"""Computes the heads and the tails of a schedule, and finds its critical path.

A schedule is a mode for each campaign, and one order of all campaigns, which the facilities follow. Two neighbours on
a facility need a cleanup and a setup between them, unless they have the same routing.
"""

from phosplan.models.campaigns.tabu.arrays import Graph, unsigned
from phosplan.models.search.kernels import Record, inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below


@inline_kernel
def first_free_start(graph: Graph, mode: Record, time: int) -> int:
    """Return a mode's first start from this time on that is on a period boundary and in a gap."""
    for index in range(mode.first_gap, mode.after_gap):
        gap = graph.gaps[index]
        if time + mode.duration <= gap.end:
            time = max(time + -time % graph.scalars.period, gap.start)
            if time + mode.duration <= gap.end:
                break
    return time


@inline_kernel
def _last_free_start(graph: Graph, mode: Record, time: int) -> int:
    """Return a mode's last start up to this time that is in a gap."""
    for index in range(mode.after_gap - 1, mode.first_gap - 1, -1):
        gap = graph.gaps[index]
        if gap.start <= min(time, gap.end - mode.duration):
            return int(min(time, gap.end - mode.duration))
    return time


@inline_kernel
def lag_in_mode(graph: Graph, arc: Record, mode_index: int) -> int:
    """Return an arc's lag if the campaign that has the arc ran in this mode."""
    return int(graph.lags[arc.offset + mode_index * arc.own_stride + graph.nodes[arc.other].mode * arc.other_stride])


@inline_kernel
def set_mode(graph: Graph, campaign: int, mode_index: int) -> None:
    """Run a campaign in this mode, and bring the lags of its arcs up to date."""
    node, mode = graph.nodes[campaign], graph.modes[mode_index]
    node.mode, node.setup, node.length = mode_index, mode.setup, mode.length
    for index in range(node.first, node.after):
        arc = graph.arcs[index]
        arc.lag = graph.arcs[arc.twin].lag = lag_in_mode(graph, arc, mode_index)


@kernel
def compute_heads(graph: Graph) -> None:
    """Start each campaign as early as it can, fill the facilities' slots, and set the makespan and the work."""
    nodes, modes, arcs, facilities, held = graph.nodes, graph.modes, graph.arcs, graph.facilities, graph.held
    order, slots, makespan, work = graph.order, graph.slots, 0, 0.0
    for facility in facilities:
        facility.after, facility.routing, facility.time_with_change = facility.first, -1, 0
    for position in range(len(order)):
        campaign = unsigned(order[position])
        node = nodes[campaign]
        mode = modes[unsigned(node.mode)]
        head = mode.release
        for index in range(unsigned(node.first), unsigned(node.first_consumer)):
            head = max(head, nodes[unsigned(arcs[index].other)].head + arcs[index].lag)
        node.supply_head, node.position = head, position
        for step in range(unsigned(mode.first), unsigned(mode.after)):
            facility = facilities[unsigned(held[step])]
            head = max(
                head, facility.time if facility.routing == mode.routing else facility.time_with_change + mode.setup
            )
        node.head = head = first_free_start(graph, mode, head)
        for step in range(unsigned(mode.first), unsigned(mode.after)):
            facility = facilities[unsigned(held[step])]
            slot = slots[unsigned(facility.after)]
            slot.campaign, slot.key, slot.free = campaign, head + mode.lead, head + mode.length
            facility.routing, facility.time, facility.time_with_change = mode.routing, head + mode.duration, slot.free
            facility.after += 1
        makespan, work = max(makespan, head + mode.length), work + mode.work
    graph.scalars.makespan, graph.scalars.work = makespan, work


@kernel
def compute_tails(graph: Graph) -> None:
    """Give each campaign the time from its latest start to just before the makespan. The heads must be up to date.

    So a campaign that would have to get ahead of a shutdown for a shorter makespan has that shutdown in its tail.
    """
    nodes, modes, arcs, facilities, held = graph.nodes, graph.modes, graph.arcs, graph.facilities, graph.held
    order, slots, makespan = graph.order, graph.slots, graph.scalars.makespan - 1
    for facility in facilities:
        facility.cursor, facility.routing, facility.time_with_change = facility.after, -1, 0
        slots[facility.after].campaign, slots[facility.after].tail = -1, 0
    for position in range(len(order) - 1, -1, -1):
        node = nodes[unsigned(order[unsigned(position)])]
        mode = modes[unsigned(node.mode)]
        tail = mode.length
        for index in range(unsigned(node.first_consumer), unsigned(node.after)):
            tail = max(tail, arcs[index].lag + nodes[unsigned(arcs[index].other)].tail)
        node.supply_tail = tail
        for step in range(unsigned(mode.first), unsigned(mode.after)):
            facility = facilities[unsigned(held[step])]
            is_saved = facility.routing == mode.routing
            tail = max(tail, mode.duration + facility.time if is_saved else mode.length + facility.time_with_change)
        node.tail = tail = makespan - _last_free_start(graph, mode, makespan - tail)
        for step in range(unsigned(mode.first), unsigned(mode.after)):
            facility = facilities[unsigned(held[step])]
            facility.cursor -= 1
            facility.routing, facility.time, facility.time_with_change = mode.routing, tail, tail + mode.setup
            slots[unsigned(facility.cursor)].tail = tail + mode.setup


@inline_kernel
def first_slot_above(graph: Graph, first: int, after: int, key: int) -> int:
    """Return the first slot of a range whose key is above this one, or the end of the range."""
    slots, count = graph.slots, after - first
    while count > 1:
        half = count >> 1
        first += half if slots[unsigned(first + half - 1)].key <= key else 0
        count -= half
    return int(first + (count > 0 and slots[unsigned(first)].key <= key))


@inline_kernel
def key_of(graph: Graph, campaign: int) -> int:
    """Return the key of a campaign's slots."""
    return int(graph.nodes[campaign].head + graph.modes[graph.nodes[campaign].mode].lead)


@inline_kernel
def slot_on(graph: Graph, facility: Record, campaign: int) -> int:
    """Return a campaign's slot on one of its facilities."""
    return first_slot_above(graph, facility.first, facility.after, key_of(graph, campaign)) - 1


@kernel
def find_critical_path(graph: Graph) -> int:
    """Put a random critical path into `graph.path`, mark its blocks, and return its length.

    A block is a run of campaigns on the path that each wait for a facility of the one before. A campaign that holds
    several facilities may end one block and begin the next.
    """
    campaign, ties, count, block = -1, 0, 0, 0
    for facility in graph.facilities:
        last = graph.slots[facility.after - 1]
        if last.free == graph.scalars.makespan:
            ties += 1
            campaign = campaign if random_below(graph.scalars, ties) else last.campaign
    while campaign >= 0:
        graph.path[count], mode = campaign, graph.modes[graph.nodes[campaign].mode]
        if mode.after - mode.first > 1:
            graph.block_ends[block:count], block = count, count
        campaign, shares_facility = _draw_critical_predecessor(graph, campaign)
        count += 1
        if not shares_facility:
            graph.block_ends[block:count], block = count - 1, count
    return count


@inline_kernel
def _draw_critical_predecessor(graph: Graph, campaign: int) -> tuple[int, bool]:
    """Return a campaign that holds this one up longest, or -1, and whether it does so on a facility."""
    node = graph.nodes[campaign]
    mode = graph.modes[node.mode]
    found, shares_facility, latest, ties = -1, False, mode.release, 0
    # One loop goes over the campaign's facilities, and then over its suppliers.
    for index in range(node.first - mode.after + mode.first, node.first_consumer):
        if index < node.first:
            facility = graph.facilities[graph.held[mode.after - node.first + index]]
            before = graph.slots[slot_on(graph, facility, campaign) - 1]
            other, time = before.campaign, before.free + mode.setup
            if other >= 0 and graph.modes[graph.nodes[other].mode].routing == mode.routing:
                time -= mode.setup + mode.length - mode.duration
        else:
            other = graph.arcs[index].other
            time = graph.nodes[other].head + graph.arcs[index].lag
        if other >= 0 and time >= latest:
            ties = ties + 1 if time == latest else 1
            if ties == 1 or not random_below(graph.scalars, ties):
                found, shares_facility, latest = other, index < node.first, time
    return int(found), shares_facility
