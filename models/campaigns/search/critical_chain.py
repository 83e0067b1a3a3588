"""Defines the move that brings forward the critical chain of a late order.

The critical chain is the campaign that completes the order, the campaigns that complete its inputs, and so on. In a
plan that makes everything just in time, none of them gains by moving alone, so they all move by the same time,
suppliers first. Each goes to its best place on any routing, as a critical campaign does in the tabu search.
"""

from phosplan.models.campaigns.search.adjustments import deliver_soonest, earliest_start
from phosplan.models.campaigns.search.arrays import NONE, ZERO, Network, State
from phosplan.models.campaigns.search.covering import cover_shortfalls
from phosplan.models.campaigns.search.facilities import duration
from phosplan.models.campaigns.search.operations import add_campaign, has_array_space, remove_campaign
from phosplan.models.campaigns.search.sizing import batches_for, candidate_routing, count_candidates
from phosplan.models.campaigns.search.stocks import nearest_producer
from phosplan.models.campaigns.search.urgent import remove_blocking_campaigns
from phosplan.models.search.kernels import inline_kernel, kernel
from phosplan.models.search.random_numbers import random_fraction

_MOST_LINKS = 12
_EJECTION_CHANCE = 0.3


@kernel
def advance_critical_chain(network: Network, state: State, demand: int) -> bool:
    """Move the chain of a late demand forward by a random part of its delay, and deliver the demand sooner.

    Returns whether that succeeded. If it did not, the caller must undo the move.
    """
    delivery = state.deliveries[demand]
    # Mostly a small part, which is easiest to gain, and at times the whole delay.
    gain = int((delivery - network.demands[demand].due) * min(1.3 * random_fraction(state.scalars) ** 2, 1.0))
    gain = max(gain, network.constants.period)
    count = _list_chain(network, state, nearest_producer(state, network.demands[demand].product, delivery, NONE), gain)
    for _ in range(count):
        campaign_index = _take_deepest_link(state, count)
        if state.campaigns[campaign_index].is_movable:
            _advance(network, state, campaign_index, gain)
    is_sooner = count > 0 and deliver_soonest(network, state, demand) and state.deliveries[demand] < delivery
    return is_sooner and cover_shortfalls(network, state)


@inline_kernel
def _list_chain(network: Network, state: State, last: int, gain: int) -> int:
    """List in `state.links` a campaign and the suppliers that keep it from starting this much sooner."""
    links, count, index = state.links, int(last >= 0), 0
    links[0].campaign = last
    while index < count:
        campaign = state.campaigns[links[index].campaign]
        routing = network.routings[campaign.routing]
        process, links[index].process = network.processes[routing.process], routing.process
        for flow in network.flows[process.first_input : process.first_output]:
            for time in (campaign.start, campaign.start + (campaign.batches - 1) * routing.cycle):
                supplier = nearest_producer(state, flow.product, time, NONE)
                is_new = supplier >= 0 and count < _MOST_LINKS and state.campaigns[supplier].end > campaign.start - gain
                for link in links[:count]:
                    is_new &= link.campaign != supplier
                if is_new:
                    links[count].campaign, count = supplier, count + 1
        index += 1
    return count


@inline_kernel
def _take_deepest_link(state: State, count: int) -> int:
    """Return the listed campaign that is furthest up the chain, and strike it off the list."""
    deepest = 0
    for index in range(count):
        deepest = index if state.links[index].process > state.links[deepest].process else deepest
    state.links[deepest].process = -1
    return int(state.links[deepest].campaign)


@kernel
def _advance(network: Network, state: State, campaign_index: int, gain: int) -> None:
    """Put a campaign where it comes nearest to ending this much sooner, or back where it was.

    It tries its own routing, then the others, and by chance its own again without the campaigns that are in its way.
    """
    campaign = state.campaigns[campaign_index]
    own, start, batches, end = campaign.routing, campaign.start, campaign.batches, campaign.end
    process, need = network.routings[own].process, batches * network.routings[own].batch_size * (1 - 1e-12)
    chosen, soonest, count = (own, start, batches), end, count_candidates(network, state, process)
    remove_campaign(network, state, campaign_index)
    for turn in range(-1, count + (random_fraction(state.scalars) < _EJECTION_CHANCE)):
        is_own = turn < 0 or turn == count
        index = own if is_own else candidate_routing(network, state, process, turn)
        size = batches_for(network, network.routings[index], need)
        length = duration(network.routings[index], size)
        wanted = max(end - gain - length, ZERO)
        if turn == count:
            remove_blocking_campaigns(network, state, own, wanted, length)
        if (is_own or index != own) and has_array_space(network, state, index, size):
            found = earliest_start(network, state, index, size, wanted)
            if found + length < soonest:
                chosen, soonest = (index, found, size), found + length
        if soonest <= end - gain + network.constants.period:
            break
    add_campaign(network, state, *chosen)
