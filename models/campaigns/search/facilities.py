"""Each facility's occupation, as a sorted list of slots.

Two slots of one routing may touch, which saves a cleanup and a setup (8). Any other two leave room for both (2).
That also holds where a campaign is put between two that had saved them, so no other facility needs a look.
"""

from phosplan.models.campaigns.problem import NEVER
from phosplan.models.campaigns.search.arrays import Network, State
from phosplan.models.search.kernels import Record, Records, inline_kernel, kernel


@inline_kernel
def duration(routing: Record, batches: int) -> int:
    """(5)."""
    return int(routing.flow + batches * routing.cycle)


@inline_kernel
def first_after(slots: Records, facility: Record, time: int) -> int:
    """The index of the first slot that starts after this time."""
    low, high = facility.first, facility.after
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if slots[middle].start <= time else (low, middle)
    return int(low)


@inline_kernel
def blocked(slot: Record, number: int, routing: Record, length: int) -> tuple[int, int]:
    """The starts that the slot rules out for a campaign of this routing and length, but for both ends."""
    if slot.routing == number:
        return slot.start - length, slot.end
    return slot.start - slot.setup - routing.cleanup - length, slot.end + slot.cleanup + routing.setup


@inline_kernel
def latest_possible(network: Network, routing: Record, batches: int, time: int) -> int:
    """On a period boundary, and in time for the horizon."""
    time = min(time, network.terms.horizon - routing.cleanup - duration(routing, batches))
    return int(time - time % network.terms.period)


@kernel
def latest_slot(network: Network, state: State, number: int, batches: int, span: tuple[int, int], without: int) -> int:
    """(11) and (12): the last free start in the span, as if that campaign were not there; below zero if none."""
    routing, slots, cursors = network.routings[number], state.slots, state.cursors
    length, count = duration(routing, batches), routing.after - routing.first
    opens = max(routing.opens, span[0])
    time, turn, agreeing = latest_possible(network, routing, batches, span[1]), 0, 0
    for step in range(count if time >= opens else 0):
        facility = state.facilities[network.facilities[routing.first + step]]
        cursors[step].index = min(first_after(slots, facility, time) + (without >= 0), facility.after - 1)
        cursors[step].last = facility.first
    while agreeing < count and time >= opens:
        before, index = time, cursors[turn].index
        while index >= cursors[turn].last:
            low, high = blocked(slots[index], number, routing, length)
            if not slots[index].campaign == without >= 0:
                if high <= time:
                    break
                time = min(time, low)
            index -= 1
        cursors[turn].index, turn = index, turn + 1 if turn + 1 < count else 0
        agreeing = agreeing + 1 if time == before else 1
        if agreeing == count and time % network.terms.period:
            time, agreeing = time - time % network.terms.period, 0
    return time if time >= opens else -1


@kernel
def earliest_slot(network: Network, state: State, number: int, batches: int, time: int) -> int:
    """The first free start from this time on; NEVER if the horizon has none."""
    routing, slots, cursors = network.routings[number], state.slots, state.cursors
    length, count = duration(routing, batches), routing.after - routing.first
    closes = network.terms.horizon - length - routing.cleanup
    time, turn, agreeing = max(time, routing.opens), 0, 0
    for step in range(count):
        facility = state.facilities[network.facilities[routing.first + step]]
        cursors[step].index = max(first_after(slots, facility, time) - 1, facility.first)
        cursors[step].last = facility.after - 1
    while agreeing < count and time <= closes:
        before, index = time, cursors[turn].index
        while index <= cursors[turn].last:
            low, high = blocked(slots[index], number, routing, length)
            if time <= low:
                break
            time, index = max(time, high), index + 1
        cursors[turn].index, turn = index, turn + 1 if turn + 1 < count else 0
        agreeing = agreeing + 1 if time == before else 1
        if agreeing == count and time % network.terms.period:
            time, agreeing = time + -time % network.terms.period, 0
    return time if time <= closes else NEVER


@kernel
def occupy(network: Network, state: State, number: int) -> None:
    campaign, slots = state.campaigns[number], state.slots
    routing = network.routings[campaign.routing]
    for step in range(routing.first, routing.after):
        facility = state.facilities[network.facilities[step]]
        index = facility.after
        while index > facility.first and slots[index - 1].start > campaign.start:
            slots[index] = slots[index - 1]
            index -= 1
        slot = slots[index]
        slot.start, slot.end, slot.setup, slot.cleanup = campaign.start, campaign.end, routing.setup, routing.cleanup
        slot.routing, slot.campaign = campaign.routing, number
        facility.after += 1
        _count_neighbours(network, state, facility, index, 1)


@kernel
def vacate(network: Network, state: State, number: int) -> None:
    campaign, slots = state.campaigns[number], state.slots
    routing = network.routings[campaign.routing]
    for step in range(routing.first, routing.after):
        facility = state.facilities[network.facilities[step]]
        index = first_after(slots, facility, campaign.start) - 1
        _count_neighbours(network, state, facility, index, -1)
        facility.after -= 1
        for later in range(index, facility.after):
            slots[later] = slots[later + 1]


@inline_kernel
def _count_neighbours(network: Network, state: State, facility: Record, index: int, sign: int) -> None:
    """The slot comes between its two neighbours, or with -1 leaves them next to each other."""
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
    """A cleanup or a setup is saved while all of the routing's facilities agree."""
    one, other = state.campaigns[earlier], state.campaigns[later]
    every = network.routings[one.routing].after - network.routings[one.routing].first
    saved = one.cleanup_cost * (one.precedes == every) + other.setup_cost * (other.follows == every)
    one.precedes += change
    other.follows += change
    state.tally.cost += saved - one.cleanup_cost * (one.precedes == every) - other.setup_cost * (other.follows == every)
