"""Improves a schedule in place by simulated annealing, with ruin-and-recreate moves.

Each step removes some campaigns or deliveries and makes again what is then short (moves.py). A step that the Metropolis
rule rejects is undone from the state's log. The temperature is discounted as the costs are, so late work gets the same
care as early work.
"""

from math import log, sqrt

from phosplan.models.campaigns.problem import NEVER
from phosplan.models.campaigns.search.adjustments import deliver_soonest, reduce_campaign
from phosplan.models.campaigns.search.agenda import clear_agenda
from phosplan.models.campaigns.search.arrays import ZERO, Integers, Network, State
from phosplan.models.campaigns.search.costs import discount, update_objective
from phosplan.models.campaigns.search.covering import cover_shortfalls
from phosplan.models.campaigns.search.critical_chain import advance_critical_chain
from phosplan.models.campaigns.search.moves import (
    expedite_demand,
    rebuild_campaigns,
    reroute_campaign,
    reschedule_demands,
)
from phosplan.models.campaigns.search.operations import undo_to
from phosplan.models.campaigns.search.ranking import SAME, accept_service, compare_service
from phosplan.models.campaigns.search.tanks import hold_excess
from phosplan.models.campaigns.search.waiting import make_room
from phosplan.models.search.kernels import entry_kernel, inline_kernel
from phosplan.models.search.numba_internals import by_reference
from phosplan.models.search.random_numbers import random_below, random_fraction

# Work far ahead is drawn at least this often, relative to work at the horizon's start.
_LEAST_DRAW_CHANCE = 0.08
_MOST_DRAWS = 40
_MOST_LATE_DRAWS, _MOST_COSTLY_DRAWS = 200, 7
# The share of the moves that try to make room in a tank, if one can lack it.
_ROOM_SHARE = 0.2


@entry_kernel
def anneal(network: Network, state: State, pool: Integers, steps: int, temperature: float) -> float:
    """Try this many moves at one temperature, and return the cost. Serving the demands comes before the cost.

    `pool` is working memory for the demands that one move reschedules.
    """
    network, state = by_reference(network), by_reference(state)
    scalars = state.scalars
    _recompute_levels(state)
    scalars.skip_chance, scalars.split_chance, scalars.merge_chance, scalars.reduces_campaigns = 0.2, 0.15, 0.15, True
    accept_service(state)
    cost, scalars.excess_limit = update_objective(network, state), NEVER
    before = (scalars.unmet_withdrawals, scalars.excess, _count_unserved(state), SAME, cost)
    for _ in range(steps):
        scalars.log_length = 0
        scalars.is_hasty = network.constants.has_tanks and random_fraction(scalars) < network.constants.hasty_share
        is_feasible, time = _try_random_move(network, state, pool)
        luck = -log(1.0 - random_fraction(scalars))
        allowance = temperature * discount(network, time) * luck
        unmet, unserved = scalars.unmet_withdrawals, _count_unserved(state)
        service = compare_service(state, luck * scalars.unserved_temperature, luck * scalars.late_temperature)
        cost = update_objective(network, state) if is_feasible else cost
        if is_feasible and (unmet, scalars.excess, unserved, service, cost - allowance) <= before:
            before = (unmet, scalars.excess, unserved, SAME, cost)
            accept_service(state)
        else:
            undo_to(network, state, ZERO)
    scalars.skip_chance, scalars.split_chance, scalars.merge_chance, scalars.reduces_campaigns = 0.0, 0.0, 0.0, False
    scalars.is_hasty = False
    return update_objective(network, state)


@entry_kernel
def clean_up_schedule(network: Network, state: State, campaigns: Integers) -> float:
    """Deliver late orders as soon as the stock allows, reduce these campaigns to what is needed, and return the cost.

    It makes these changes however little they are worth.
    """
    network, state = by_reference(network), by_reference(state)
    for demand in range(len(network.demands)):
        if state.deliveries[demand] > network.demands[demand].due:
            state.scalars.log_length = 0
            deliver_soonest(network, state, demand)
    for campaign_index in campaigns:
        state.scalars.log_length = 0
        clear_agenda(state)
        hold_excess(network, state)
        # What a campaign no longer takes may overflow a tank.
        changed = state.campaigns[campaign_index].is_movable and reduce_campaign(network, state, campaign_index, False)
        if changed and network.constants.has_tanks and not cover_shortfalls(network, state):
            undo_to(network, state, ZERO)
    clear_agenda(state)
    return update_objective(network, state)


@inline_kernel
def _count_unserved(state: State) -> int:
    """Return the number of unserved orders, or 0 with best_effort, which ranks by their quantity instead."""
    return 0 if len(state.service) else int(state.scalars.unserved_orders)


@inline_kernel
def _draw_late_demand(network: Network, state: State) -> int:
    """Return a random demand that is late or unserved, or -1 if none was drawn."""
    for _ in range(min(2 * len(network.demands), _MOST_LATE_DRAWS)):
        demand_index = random_below(state.scalars, len(network.demands))
        if state.deliveries[demand_index] > network.demands[demand_index].due:
            return demand_index
    return -1


@inline_kernel
def _draw_costly_late_demand(network: Network, state: State) -> int:
    """Return a random demand that is late or unserved, mostly one that is due early, or -1 if none was drawn."""
    demand_index = -1
    for _ in range(_MOST_COSTLY_DRAWS):
        demand_index = _draw_late_demand(network, state)
        if demand_index < 0 or _is_drawn(network, state, network.demands[demand_index].due):
            break
    return demand_index


@inline_kernel
def _try_random_move(network: Network, state: State, pool: Integers) -> tuple[bool, int]:
    """Make a random move. Return whether the schedule is feasible again, and roughly the time that it affects."""
    crowded = network.crowded_products
    seeks_room = len(crowded) > 0 and random_fraction(state.scalars) < _ROOM_SHARE
    if seeks_room and make_room(network, state, crowded[random_below(state.scalars, len(crowded))]):
        return True, 0
    if state.scalars.urgent_share and random_fraction(state.scalars) < state.scalars.urgent_share:
        pool[0] = _draw_late_demand(network, state)
        if pool[0] >= 0:
            return expedite_demand(network, state, pool), network.demands[pool[0]].due
    if network.constants.chain_share and random_fraction(state.scalars) < network.constants.chain_share:
        late = _draw_costly_late_demand(network, state)
        if late >= 0 and state.deliveries[late] < NEVER:
            return advance_critical_chain(network, state, late), network.demands[late].due
    draw, campaign_index = random_fraction(state.scalars), _draw_campaign(network, state)
    if draw < 0.15 or campaign_index < 0:
        pool[0] = _draw_demand(network, state)
        return reschedule_demands(network, state, pool), network.demands[pool[0]].due
    time = state.campaigns[campaign_index].start
    if draw < 0.7:
        return rebuild_campaigns(network, state, campaign_index), time
    return reroute_campaign(network, state, campaign_index), time


@inline_kernel
def _is_drawn(network: Network, state: State, time: int) -> bool:
    """Decide at random whether to pick work at this time. Early work counts more, so it is picked more often."""
    return random_fraction(state.scalars) < max(sqrt(discount(network, time)), _LEAST_DRAW_CHANCE)


@inline_kernel
def _draw_campaign(network: Network, state: State) -> int:
    """Return a random movable campaign, or -1 if none was drawn."""
    for _ in range(_MOST_DRAWS if state.scalars.indexes_used else 0):
        campaign_index = random_below(state.scalars, state.scalars.indexes_used)
        campaign = state.campaigns[campaign_index]
        if campaign.is_movable and _is_drawn(network, state, campaign.start):
            return campaign_index
    return -1


@inline_kernel
def _draw_demand(network: Network, state: State) -> int:
    """Return a random demand, mostly a late one.

    An unserved demand may be hopeless and costs many tries, so it is drawn less often.
    """
    demand_index, wants_late = 0, random_fraction(state.scalars) < 0.6
    for _ in range(_MOST_DRAWS):
        demand_index = random_below(state.scalars, len(network.demands))
        due, time = network.demands[demand_index].due, state.deliveries[demand_index]
        late = time > due and (time < NEVER or random_fraction(state.scalars) < 0.1)
        if late if wants_late else time < NEVER and _is_drawn(network, state, due):
            break
    return demand_index


@inline_kernel
def _recompute_levels(state: State) -> None:
    """Sum each stock's final level again from its events, which clears it of rounding errors."""
    for stock in state.stocks:
        stock.level = 0.0
        for event in state.events[stock.first : stock.after]:
            stock.level += event.quantity
