"""Keeps each facility's occupation as a sorted list of slots, and finds free starts in it.

A slot is a campaign or a shutdown. Two slots of one routing may touch, which saves a cleanup and a setup (equation 8).
Any other two leave room for both (equation 2). That also holds where a campaign is put between two that had saved them,
so no other facility needs to be checked.
"""

from phosplan.models.campaigns.problem import NEVER
from phosplan.models.campaigns.search.arrays import Network, State
from phosplan.models.search.kernels import Record, Records, inline_kernel, kernel


@inline_kernel
def duration(routing: Record, batches: int) -> int:
    """Return a campaign's duration, without its setup and cleanup (equation 5)."""
    return int(routing.flow + batches * routing.cycle)


@inline_kernel
def first_slot_after(slots: Records, facility: Record, time: int) -> int:
    """Return the index of the facility's first slot that starts after this time."""
    low, high = facility.first, facility.after
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if slots[middle].start <= time else (low, middle)
    return int(low)


@inline_kernel
def blocked_starts(slot: Record, routing_index: int, routing: Record, length: int) -> tuple[int, int]:
    """Return the open interval of starts that a slot rules out for a campaign of this routing and length."""
    if slot.routing == routing_index:
        return slot.start - length, slot.end
    return slot.start - slot.setup - routing.cleanup - length, slot.end + slot.cleanup + routing.setup


@inline_kernel
def clip_start(network: Network, routing: Record, batches: int, time: int) -> int:
    """Return the last start up to `time` that is on a period boundary and lets the cleanup end within the horizon."""
    time = min(time, network.constants.horizon - routing.cleanup - duration(routing, batches))
    return int(time - time % network.constants.period)


@kernel
def latest_free_start(
    network: Network, state: State, routing_index: int, batches: int, span: tuple[int, int], ignored: int
) -> int:
    """Return the last start in the span at which all the routing's facilities are free, or -1 (equations 11 and 12).

    The campaign `ignored` is treated as absent. The facilities move the start back in turn, until they all agree.
    """
    routing, slots, cursors = network.routings[routing_index], state.slots, state.cursors
    length, count = duration(routing, batches), routing.after - routing.first
    earliest = max(routing.first_start, span[0])
    time, turn, agreeing = clip_start(network, routing, batches, span[1]), 0, 0
    for step in range(count if time >= earliest else 0):
        facility = state.facilities[network.facilities[routing.first + step]]
        cursors[step].index = min(first_slot_after(slots, facility, time) + (ignored >= 0), facility.after - 1)
        cursors[step].last = facility.first
    while agreeing < count and time >= earliest:
        before, index = time, cursors[turn].index
        while index >= cursors[turn].last:
            low, high = blocked_starts(slots[index], routing_index, routing, length)
            if not slots[index].campaign == ignored >= 0:
                if high <= time:
                    break
                time = min(time, low)
            index -= 1
        cursors[turn].index, turn = index, turn + 1 if turn + 1 < count else 0
        agreeing = agreeing + 1 if time == before else 1
        if agreeing == count and time % network.constants.period:
            time, agreeing = time - time % network.constants.period, 0
    return time if time >= earliest else -1


@kernel
def earliest_free_start(network: Network, state: State, routing_index: int, batches: int, time: int) -> int:
    """Return the first start from this time on at which all the routing's facilities are free, or NEVER."""
    routing, slots, cursors = network.routings[routing_index], state.slots, state.cursors
    length, count = duration(routing, batches), routing.after - routing.first
    latest = network.constants.horizon - length - routing.cleanup
    time, turn, agreeing = max(time, routing.first_start), 0, 0
    for step in range(count):
        facility = state.facilities[network.facilities[routing.first + step]]
        cursors[step].index = max(first_slot_after(slots, facility, time) - 1, facility.first)
        cursors[step].last = facility.after - 1
    while agreeing < count and time <= latest:
        before, index = time, cursors[turn].index
        while index <= cursors[turn].last:
            low, high = blocked_starts(slots[index], routing_index, routing, length)
            if time <= low:
                break
            time, index = max(time, high), index + 1
        cursors[turn].index, turn = index, turn + 1 if turn + 1 < count else 0
        agreeing = agreeing + 1 if time == before else 1
        if agreeing == count and time % network.constants.period:
            time, agreeing = time + -time % network.constants.period, 0
    return time if time <= latest else NEVER


@kernel
def occupy_facilities(network: Network, state: State, campaign_index: int) -> None:
    """Insert a slot for the campaign on each facility of its routing."""
    campaign, slots = state.campaigns[campaign_index], state.slots
    routing = network.routings[campaign.routing]
    for step in range(routing.first, routing.after):
        facility = state.facilities[network.facilities[step]]
        index = facility.after
        while index > facility.first and slots[index - 1].start > campaign.start:
            slots[index] = slots[index - 1]
            index -= 1
        slot = slots[index]
        slot.start, slot.end, slot.setup, slot.cleanup = campaign.start, campaign.end, routing.setup, routing.cleanup
        slot.routing, slot.campaign = campaign.routing, campaign_index
        facility.after += 1
        _count_neighbours(network, state, facility, index, 1)


@kernel
def vacate_facilities(network: Network, state: State, campaign_index: int) -> None:
    """Remove the campaign's slot from each facility of its routing."""
    campaign, slots = state.campaigns[campaign_index], state.slots
    routing = network.routings[campaign.routing]
    for step in range(routing.first, routing.after):
        facility = state.facilities[network.facilities[step]]
        index = first_slot_after(slots, facility, campaign.start) - 1
        _count_neighbours(network, state, facility, index, -1)
        facility.after -= 1
        for later in range(index, facility.after):
            slots[later] = slots[later + 1]


@inline_kernel
def _count_neighbours(network: Network, state: State, facility: Record, index: int, sign: int) -> None:
    """Update the saved setups and cleanups for a slot that is inserted (`sign` 1) or about to be removed (-1)."""
    slots, has_earlier, has_later = state.slots, index > facility.first, index + 1 < facility.after
    for earlier, later, counts, change in (
        (index - 1, index + 1, has_earlier and has_later, -sign),
        (index - 1, index, has_earlier, sign),
        (index, index + 1, has_later, sign),
    ):
        if counts and slots[earlier].routing == slots[later].routing >= 0:
            _count_pair(network, state, slots[earlier].campaign, slots[later].campaign, change)


@kernel
def _count_pair(network: Network, state: State, earlier: int, later: int, change: int) -> None:
    """Change the count of facilities on which two campaigns of one routing are neighbours, and update the cost.

    A cleanup or a setup is saved only while a campaign has such a neighbour on all of the routing's facilities.
    """
    one, other = state.campaigns[earlier], state.campaigns[later]
    facility_count = network.routings[one.routing].after - network.routings[one.routing].first
    saved = one.cleanup_cost * (one.precedes == facility_count) + other.setup_cost * (other.follows == facility_count)
    one.precedes += change
    other.follows += change
    state.scalars.cost += (
        saved
        - one.cleanup_cost * (one.precedes == facility_count)
        - other.setup_cost * (other.follows == facility_count)
    )
