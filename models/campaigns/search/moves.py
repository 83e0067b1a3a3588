"""Defines the ruin-and-recreate moves that annealing tries on a finished schedule.

Each move removes some campaigns or deliveries, and makes again what is then short. It returns whether the schedule is
feasible again. If it is not, the caller must undo the move.
"""

from phosplan.models.campaigns.problem import NEVER
from phosplan.models.campaigns.search.arrays import DELIVERY_OWNER, NONE, ZERO, Integers, Network, State
from phosplan.models.campaigns.search.covering import cover_shortfalls
from phosplan.models.campaigns.search.decoder import schedule_urgently, serve_with_fallbacks
from phosplan.models.campaigns.search.facilities import clip_start, duration, first_slot_after, latest_free_start
from phosplan.models.campaigns.search.operations import add_campaign, has_array_space, remove_campaign, set_delivery
from phosplan.models.campaigns.search.sizing import batches_for, latest_start
from phosplan.models.campaigns.search.stocks import find_shortfalls, nearest_producer, next_taker
from phosplan.models.campaigns.search.urgent import remove_blocking_campaigns
from phosplan.models.search.kernels import inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below, random_fraction


@kernel
def rebuild_campaigns(network: Network, state: State, campaign_index: int) -> bool:
    """Remove a campaign, and by chance some neighbours, suppliers and competitors, and cover what is then short."""
    scalars = state.scalars
    for _ in range(6):
        routing = network.routings[state.campaigns[campaign_index].routing]
        start = state.campaigns[campaign_index].start
        process, draw = network.processes[routing.process], random_fraction(scalars)
        remove_campaign(network, state, campaign_index)
        if draw < 0.3 and process.first_output > process.first_input:
            drawn = random_below(scalars, process.first_output - process.first_input)
            product = network.flows[process.first_input + drawn].product
            campaign_index = nearest_producer(state, product, start, NONE)
        elif draw < 0.42:
            campaign_index = nearest_producer(
                state, network.flows[process.first_output].product, start, 2 * random_below(scalars, 2) - 1
            )
        else:
            campaign_index = _draw_competing_campaign(network, state, routing.process, start) if draw < 0.6 else -1
        if campaign_index < 0:
            break
    return cover_shortfalls(network, state)


@kernel
def reroute_campaign(network: Network, state: State, campaign_index: int) -> bool:
    """Put a campaign just in time on a random routing of its process, and rebuild those that are in its way."""
    process = network.routings[state.campaigns[campaign_index].routing].process
    remove_campaign(network, state, campaign_index)
    need = find_shortfalls(network, state, process, state.process_states[process].changed_since, NONE)
    record = network.processes[process]
    routing_index = record.first_routing + random_below(state.scalars, record.routing_count)
    routing = network.routings[routing_index]
    batches = batches_for(network, routing, need)
    if need and batches * routing.cycle <= network.constants.horizon:
        start = clip_start(network, routing, batches, latest_start(state, routing, 0.0))
        remove_blocking_campaigns(network, state, routing_index, start, duration(routing, batches))
        start = latest_free_start(network, state, routing_index, batches, (ZERO, start), NONE)
        if start < 0 or not has_array_space(network, state, routing_index, batches):
            return False
        add_campaign(network, state, routing_index, start, batches)
    return cover_shortfalls(network, state)


@kernel
def reschedule_demands(network: Network, state: State, pool: Integers) -> bool:
    """Cancel the deliveries of the demand `pool[0]` and of some that compete with it, and serve them again in that
    order.

    The rest of `pool` is working memory. The move fails only if the first demand is not served.
    """
    count = _draw_competitors(network, state, pool, int(len(pool) * random_fraction(state.scalars) ** 1.5))
    for demand in pool[:count]:
        set_delivery(network, state, demand, NEVER + ZERO)
    if not cover_shortfalls(network, state):
        return False
    for index in range(count):
        one = pool[index : index + 1]
        if not serve_with_fallbacks(network, state, one) and not index:
            return False
    return True


@kernel
def expedite_demand(network: Network, state: State, pool: Integers) -> bool:
    """Serve the demand `pool[0]` urgently by a random earlier time, ahead of some that compete with it.

    The log must be empty. The move fails only if the first demand is not served by that time.
    """
    scalars, due = state.scalars, network.demands[pool[0]].due
    count = _draw_competitors(network, state, pool, int(len(pool) * random_fraction(scalars) ** 3))
    time = min(state.deliveries[pool[0]], network.constants.horizon)
    time = due if random_fraction(scalars) < 0.15 else time - int((time - due) * random_fraction(scalars) ** 3)
    for demand in pool[:count]:
        set_delivery(network, state, demand, NEVER + ZERO)
    # Otherwise their campaigns stay, and are only brought forward where they must be.
    if (count > 1 or random_fraction(scalars) < 0.5) and not cover_shortfalls(network, state):
        return False
    usual_merge_chance = scalars.merge_chance
    scalars.merge_chance, scalars.part_chance = random_fraction(scalars), 0.7 * random_fraction(scalars) ** 2
    scalars.ejections_left = random_below(scalars, 4)
    served = schedule_urgently(network, state, pool[:1], time)
    for index in range(1, count if served else 0):
        _serve_again(network, state, pool[index : index + 1], state.log[index].time)
    scalars.merge_chance, scalars.part_chance, scalars.ejections_left = usual_merge_chance, 0.0, 0
    return served


@inline_kernel
def _serve_again(network: Network, state: State, demands: Integers, before: int) -> None:
    """Serve a demand that has given way: by the time that it had before, or else as well as possible."""
    for _ in range(2 if before < NEVER else 0):
        if schedule_urgently(network, state, demands, before):
            return
    serve_with_fallbacks(network, state, demands)


@kernel
def _draw_competitors(network: Network, state: State, pool: Integers, draws: int) -> int:
    """Put up to this many demands that compete with `pool[0]` after it, and return how many the pool then has."""
    count = 1
    for _ in range(draws):
        pool[count] = _draw_competing_demand(network, state, pool[0])
        known = pool[count] < 0
        for other in pool[:count]:
            known |= other == pool[count]
        count += not known
    return count


@kernel
def _draw_competing_campaign(network: Network, state: State, process: int, time: int) -> int:
    """Return a random movable campaign near this time, on a facility that the process can use, or -1."""
    scalars, record = state.scalars, network.processes[process]
    if not record.routing_count:
        return -1
    routing = network.routings[record.first_routing + random_below(scalars, record.routing_count)]
    step = routing.first + random_below(scalars, routing.after - routing.first)
    facility = state.facilities[network.facilities[step]]
    index = first_slot_after(state.slots, facility, time) - random_below(scalars, 2)
    found = state.slots[index].campaign if facility.first <= index < facility.after else -1
    return int(found) if found >= 0 and state.campaigns[found].is_movable else -1


@kernel
def _draw_competing_demand(network: Network, state: State, demand: int) -> int:
    """Return a random order that draws on a product or a facility of this demand's chain, or -1."""
    scalars, product = state.scalars, network.demands[demand].product
    time = int(min(state.deliveries[demand], network.constants.horizon) * (1 - random_fraction(scalars) ** 2))
    process = network.processes[state.stocks[product].maker]
    while process.first_output > process.first_input and random_fraction(scalars) < 0.65:
        drawn = random_below(scalars, process.first_output - process.first_input)
        product = network.flows[process.first_input + drawn].product
        process = network.processes[state.stocks[product].maker]
    maker = state.stocks[product].maker
    owner = _draw_competing_campaign(network, state, maker, time) if random_fraction(scalars) < 0.6 else -1
    owner = next_taker(state, product, time) if owner < 0 else owner
    while owner >= 0:
        campaign = state.campaigns[owner]
        process = network.processes[network.routings[campaign.routing].process]
        owner = next_taker(state, network.flows[process.first_output].product, campaign.start)
    found = DELIVERY_OWNER - owner
    return found if owner <= DELIVERY_OWNER and not network.demands[found].is_withdrawal else -1
