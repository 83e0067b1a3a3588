"""Places a campaign for a shortfall when time matters more than cost.

It takes the routing that can start last, which leaves the suppliers most time. Work that fits nowhere in one piece is
spread over the gaps between shutdowns and other campaigns, from the last gap backward.
"""

from math import ceil, inf

from phosplan.models.campaigns.search.arrays import NONE, ONE, ZERO, Network, State
from phosplan.models.campaigns.search.facilities import (
    blocked_starts,
    clip_start,
    duration,
    first_slot_after,
    latest_free_start,
)
from phosplan.models.campaigns.search.operations import add_campaign, has_array_space, remove_campaign
from phosplan.models.campaigns.search.sizing import batches_for, candidate_routing, count_candidates, latest_start
from phosplan.models.search.kernels import inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below, random_fraction

_MOST_REMOVED = 3
_EJECTION_CHANCE = 0.15


@kernel
def cover_urgently(network: Network, state: State, process: int, need: float) -> bool:
    """Add a campaign for all or the last part of a need, or clear the way for one. Return whether either was done."""
    scalars = state.scalars
    if not (scalars.ejections_left and random_fraction(scalars) < _EJECTION_CHANCE):
        in_parts = random_fraction(scalars) < scalars.part_chance
        if not in_parts and _add_whole(network, state, process, need):
            return True
        # A smaller part leaves the rest to another routing, which can run at the same time.
        share = random_fraction(scalars) if in_parts and random_fraction(scalars) < 0.6 else 1.0
        if _add_last_part(network, state, process, need, share):
            return True
    if not scalars.ejections_left:
        return False
    scalars.ejections_left -= 1
    _clear_the_way(network, state, process, need)
    return True


@kernel
def remove_blocking_campaigns(network: Network, state: State, routing_index: int, start: int, length: int) -> None:
    """Remove up to a few movable campaigns that keep a campaign on this routing from starting then."""
    routing = network.routings[routing_index]
    for _ in range(_MOST_REMOVED):
        found = -1
        for step in range(routing.first, routing.after):
            facility = state.facilities[network.facilities[step]]
            index = first_slot_after(state.slots, facility, start)
            for slot in state.slots[max(index - 1, facility.first) : min(index + 1, facility.after)]:
                low, high = blocked_starts(slot, routing_index, routing, length)
                if low < start < high and slot.campaign >= 0 and state.campaigns[slot.campaign].is_movable:
                    found = slot.campaign
        if found < 0:
            return
        remove_campaign(network, state, found)


@kernel
def _clear_the_way(network: Network, state: State, process: int, need: float) -> None:
    """Remove the campaigns that keep a random routing from covering the need just in time."""
    turn = random_below(state.scalars, count_candidates(network, state, process))
    routing_index = candidate_routing(network, state, process, turn)
    routing = network.routings[routing_index]
    batches = batches_for(network, routing, need)
    if batches * routing.cycle <= network.constants.horizon:
        start = clip_start(network, routing, batches, latest_start(state, routing, 0.0))
        if start >= routing.first_start:
            remove_blocking_campaigns(network, state, routing_index, start, duration(routing, batches))


@kernel
def _add_whole(network: Network, state: State, process: int, need: float) -> bool:
    """Add one campaign for the whole need, on the routing that can start last. Return whether one fits."""
    chosen = (NONE, NONE, NONE)
    for turn in range(count_candidates(network, state, process)):
        routing_index = candidate_routing(network, state, process, turn)
        batches = batches_for(network, network.routings[routing_index], need)
        start = _latest_start_of_part(network, state, routing_index, need, batches)
        if start > chosen[1] and (chosen[1] < 0 or random_fraction(state.scalars) >= state.scalars.skip_chance):
            chosen = (routing_index, start, batches)
    if chosen[1] >= 0:
        add_campaign(network, state, *chosen)
    return chosen[1] >= 0


@kernel
def _add_last_part(network: Network, state: State, process: int, need: float, share: float) -> bool:
    """Fill the last gap that can help with up to this share of the need. Return whether there is such a gap."""
    best, chosen = -inf, (NONE, NONE, NONE)
    for turn in range(count_candidates(network, state, process)):
        routing_index = candidate_routing(network, state, process, turn)
        routing = network.routings[routing_index]
        most = ceil(min(share * need / routing.batch_size, network.constants.horizon / routing.cycle))
        start, batches = _fill_last_gap(network, state, routing_index, need, most)
        # When the rest would have to start, at the same rate.
        begins = start - max(need / routing.batch_size - batches, 0.0) * routing.cycle
        is_better = start >= 0 and begins > best
        if is_better and (chosen[1] < 0 or random_fraction(state.scalars) >= state.scalars.skip_chance):
            best, chosen = begins, (routing_index, start, max(batches, routing.min_batches))
    if chosen[1] >= 0:
        add_campaign(network, state, *chosen)
    return chosen[1] >= 0


@inline_kernel
def _fill_last_gap(network: Network, state: State, routing_index: int, need: float, most: int) -> tuple[int, int]:
    """Return the start of a routing's longest campaign in its last gap, or -1, and how many batches come in time."""
    routing, batches = network.routings[routing_index], ONE
    start = last_start = _latest_start_of_part(network, state, routing_index, need, batches)
    while start >= 0 and batches < most:
        middle = (batches + most + 1) // 2
        earlier = _latest_start_of_part(network, state, routing_index, need, middle)
        if earlier >= 0 and earlier + duration(routing, max(middle, routing.min_batches)) > last_start:
            start, batches = earlier, middle
        else:
            most = middle - 1
    return start, batches


@kernel
def _latest_start_of_part(network: Network, state: State, routing_index: int, need: float, useful: int) -> int:
    """Return the last free start of a campaign whose first `useful` batches cover the end of the need, or -1."""
    routing = network.routings[routing_index]
    batches = max(useful, routing.min_batches)
    if batches * routing.cycle > network.constants.horizon or not has_array_space(
        network, state, routing_index, batches
    ):
        return -1
    # The margin keeps rounding from asking for one batch more.
    rest = max(need - (useful - 1e-7) * routing.batch_size, 0.0)
    return latest_free_start(network, state, routing_index, batches, (ZERO, latest_start(state, routing, rest)), NONE)
