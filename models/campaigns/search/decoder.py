"""Builds the schedule of an individual of the genetic algorithm, which is step 1 of the paper's Algorithm 4.

It is a serial schedule generation scheme. An individual is an order of the requirements (ε), each a group of demands
for one product, and a routing for each process that they need (ρ). Each requirement's chain of campaigns is placed in
turn, around those that are there already.
"""

from phosplan.models.campaigns.problem import NEVER
from phosplan.models.campaigns.search.adjustments import bring_forward
from phosplan.models.campaigns.search.agenda import clear_agenda
from phosplan.models.campaigns.search.arrays import (
    ANY,
    NONE,
    ONE,
    ZERO,
    Genome,
    InitialSchedule,
    Integers,
    Network,
    State,
)
from phosplan.models.campaigns.search.costs import delivery_cost, update_objective
from phosplan.models.campaigns.search.covering import cover_shortfalls
from phosplan.models.campaigns.search.forward import schedule_forward
from phosplan.models.campaigns.search.operations import add_campaign, place_campaign, set_delivery, undo_to
from phosplan.models.campaigns.search.ranking import count_delivery
from phosplan.models.campaigns.search.stocks import insert_events
from phosplan.models.campaigns.search.surplus import use_up_surplus
from phosplan.models.campaigns.search.tanks import find_excess, hold_excess
from phosplan.models.campaigns.search.waiting import make_room, schedule_soonest
from phosplan.models.search.kernels import Records, entry_kernel, inline_kernel, kernel
from phosplan.models.search.numba_internals import by_reference

_MOST_MERGED = 64
# Making room in a tank ends after this many tries in a row have failed, and starts afresh up to this often.
_MOST_ROOM_TRIES, _MOST_ROOM_ROUNDS = 12, 6
# How often one demand may have the surplus of a co-product used up.
_MOST_SURPLUSES = 20


@entry_kernel
def decode(
    network: Network, initial: InitialSchedule, state: State, genome: Genome, order: Integers, genes: Integers
) -> float:
    """Replace the state's schedule with that of an individual, and return its cost.

    Withdrawals go first, since they cannot be late. The random numbers restart, so an individual always gives the same
    schedule. If the orders leave too little room for what is given, it starts again, and makes that room before them.
    """
    network, initial, state = by_reference(network), by_reference(initial), by_reference(state)
    for product in network.crowded_products:
        state.stocks[product].lacks_room = False
    for _ in range(2):
        reset_schedule(network, initial, state)
        state.scalars.random = 0x9E3779B97F4A7C15
        for is_withdrawal in (True, False):
            for index in order:
                demands = genome.demands[genome.demand_starts[index] : genome.demand_starts[index + 1]]
                if network.demands[demands[0]].is_withdrawal == is_withdrawal:
                    first, after = genome.gene_starts[index], genome.gene_starts[index + 1]
                    _schedule_chain(network, state, demands, genome.processes[first:after], genes[first:after])
            _make_all_room(network, state)
        if not _mark_lack_of_room(network, state):
            break
    # Later orders may have emptied a tank that was in the way, such as that of a co-product.
    _serve_unserved(network, state, genome.demands[: len(genome.demands) if network.constants.has_tanks else 0])
    return update_objective(network, state)


@inline_kernel
def _mark_lack_of_room(network: Network, state: State) -> bool:
    """Mark the products with an excess that some process could take, and return whether there are any."""
    found = False
    for product in network.crowded_products:
        tank, stock = network.tanks[product], state.stocks[product]
        stock.lacks_room = tank.first_taker < tank.after_taker and find_excess(network, state, product)[0] < NEVER
        found |= stock.lacks_room
    return found


@inline_kernel
def _make_all_room(network: Network, state: State) -> None:
    """Add consumers for the excess of each product that is marked."""
    for product in network.crowded_products:
        state.scalars.log_length = 0
        for _ in range(_MOST_ROOM_ROUNDS if state.stocks[product].lacks_room else 0):
            undo_to(network, state, ZERO)
            failures = 0
            while failures < _MOST_ROOM_TRIES:
                failures = 0 if make_room(network, state, product) else failures + 1
            if find_excess(network, state, product)[0] == NEVER:
                break


@entry_kernel
def load_schedule(
    network: Network, initial: InitialSchedule, state: State, campaigns: Records, deliveries: Integers
) -> float:
    """Replace the state's schedule with these campaigns and delivery times, and return its cost."""
    network, initial, state = by_reference(network), by_reference(initial), by_reference(state)
    reset_schedule(network, initial, state)
    for campaign in campaigns:
        add_campaign(network, state, campaign.routing, campaign.start, campaign.batches)
        state.scalars.log_length = 0
    for demand in range(len(deliveries)):
        set_delivery(network, state, demand, deliveries[demand])
        state.scalars.log_length = 0
    clear_agenda(state)
    return update_objective(network, state)


@entry_kernel
def serve_unserved(network: Network, state: State, demands: Integers) -> float:
    """Serve those of these demands that the schedule leaves out, in turn and where possible, and return its cost."""
    network, state = by_reference(network), by_reference(state)
    _serve_unserved(network, state, demands)
    return update_objective(network, state)


@inline_kernel
def _serve_unserved(network: Network, state: State, demands: Integers) -> None:
    for index in range(len(demands)):
        state.scalars.log_length = 0
        if state.deliveries[demands[index]] == NEVER:
            hold_excess(network, state)
            serve_with_fallbacks(network, state, demands[index : index + 1])


@inline_kernel
def _schedule_chain(network: Network, state: State, demands: Integers, processes: Integers, genes: Integers) -> None:
    """Serve a requirement on the routings of its genes, or else serve its demands one by one on any routings."""
    for link in range(len(processes)):
        state.process_states[processes[link]].routing = genes[link]
    state.scalars.log_length = 0
    hold_excess(network, state)
    served = _serve_demands(network, state, demands)
    for process in processes:
        state.process_states[process].routing = ANY
    for index in range(0 if served else len(demands)):
        state.scalars.log_length = 0
        hold_excess(network, state)
        serve_with_fallbacks(network, state, demands[index : index + 1])


@kernel
def _serve_demands(network: Network, state: State, demands: Integers) -> bool:
    """Schedule demands backward from their due dates, or else forward. Return False, with no change, if both fail."""
    log_length, first = state.scalars.log_length, network.demands[demands[0]]
    if network.constants.is_just_in_time or first.is_withdrawal:
        if _schedule_backward(network, state, demands):
            return True
        if state.scalars.is_thorough and schedule_urgently(network, state, demands, ZERO):
            return True
    if schedule_forward(network, state, demands, first.due, ONE):
        return True
    undo_to(network, state, log_length)
    return False


@kernel
def serve_with_fallbacks(network: Network, state: State, demands: Integers) -> bool:
    """Schedule campaigns for one demand, and return whether it is served. A surplus that blocks them is used up."""
    scalars, log_length, served, is_blocked = state.scalars, state.scalars.log_length, False, True
    scalars.stops_if_blocked = network.constants.has_tanks
    for _ in range(_MOST_SURPLUSES if network.constants.has_tanks else 0):
        scalars.blocking_product = NONE
        served = _serve_in_any_way(network, state, demands)
        is_blocked = not served and scalars.blocking_product >= 0
        if not (is_blocked and use_up_surplus(network, state)):
            break
    scalars.stops_if_blocked = False
    served = _serve_in_any_way(network, state, demands) if is_blocked else served
    if not served and scalars.log_length > log_length:
        undo_to(network, state, log_length)
    return served


@kernel
def _serve_in_any_way(network: Network, state: State, demands: Integers) -> bool:
    """Schedule campaigns for one demand, and return whether it is served. If it is not, change nothing.

    If the usual ways fail, it merges campaigns. If that fails too, it counts on stock that comes later, and splits the
    campaigns into more and more parts. A thorough search at last fills the gaps up to the end of the horizon.
    With tanks, it first schedules backward from later times, and then also with campaigns that only empty a tank.
    """
    log_length, parts, first = state.scalars.log_length, ONE, network.demands[demands[0]]
    if first.until < NEVER:
        return schedule_soonest(network, state, demands)
    if _serve_demands(network, state, demands):
        return True
    has_tanks = network.constants.has_tanks and network.processes[state.stocks[first.product].maker].routing_count > 0
    merges = network.constants.is_just_in_time or first.is_withdrawal or not has_tanks
    if has_tanks and state.scalars.is_hasty:
        return False
    if merges and _schedule_backward_merging(network, state, demands):
        return True
    for may_drain in range(2 if has_tanks else 0):
        state.scalars.may_drain = may_drain
        served = schedule_soonest(network, state, demands)
        state.scalars.may_drain = False
        if served:
            return True
    while parts <= network.constants.max_parts:
        time = first.due if first.is_withdrawal else network.constants.horizon
        if schedule_forward(network, state, demands, time, parts):
            return True
        undo_to(network, state, log_length)
        parts *= 2
    return bool(state.scalars.is_thorough) and schedule_urgently(network, state, demands, network.constants.horizon)


@kernel
def schedule_urgently(network: Network, state: State, demands: Integers, time: int) -> bool:
    """Serve demands by this time, or when due if that is later, at any cost. If that fails, change nothing.

    If they are then late, the new campaigns and the deliveries are brought forward as far as they go.
    """
    scalars, log_length, is_late = state.scalars, state.scalars.log_length, False
    if not network.processes[state.stocks[network.demands[demands[0]].product].maker].routing_count:
        return False
    for index in demands:
        demand = network.demands[index]
        set_delivery(network, state, index, demand.due if demand.is_withdrawal else max(demand.due, time))
        is_late |= state.deliveries[index] > demand.due
    scalars.is_urgent = True
    served = cover_shortfalls(network, state)
    scalars.is_urgent = False
    if not served:
        undo_to(network, state, log_length)
    elif is_late:
        bring_forward(network, state, demands, log_length)
    return served


@kernel
def _schedule_backward(network: Network, state: State, demands: Integers) -> bool:
    """Deliver demands when due, and make what is then short. If that fails, change nothing and return False."""
    log_length, maker = state.scalars.log_length, state.stocks[network.demands[demands[0]].product].maker
    if not network.processes[maker].routing_count:
        return False
    for demand in demands:
        set_delivery(network, state, demand, network.demands[demand].due)
    served = cover_shortfalls(network, state)
    if not served:
        undo_to(network, state, log_length)
    return served


@inline_kernel
def _schedule_backward_merging(network: Network, state: State, demands: Integers) -> bool:
    """Schedule backward with one campaign in place of several. That saves their flow times, which may make room."""
    scalars, served, merge_chance = state.scalars, False, state.scalars.merge_chance
    scalars.merge_chance, scalars.merge_count = 1.0, 1
    while not served and scalars.merge_count <= _MOST_MERGED:
        served = _schedule_backward(network, state, demands)
        scalars.merge_count *= 4
    scalars.merge_chance, scalars.merge_count = merge_chance, 1
    return served


@kernel
def reset_schedule(network: Network, initial: InitialSchedule, state: State) -> None:
    """Reset the state to the initial schedule: shutdowns, given stock changes, fixed campaigns, and nothing served."""
    scalars = state.scalars
    scalars.cost, scalars.last_end = 0.0, 0
    scalars.indexes_used = scalars.free_count = scalars.stale_count = scalars.log_length = 0
    scalars.merge_count = 1
    _reset_facilities(initial, state)
    for stock in state.stocks:
        stock.after, stock.level, stock.earliness_cost, stock.is_stale = stock.first, 0.0, 0.0, False
    for change in initial.changes:
        insert_events(state.events, state.stocks[change.product], NONE, change.time, ZERO, ONE, change.quantity)
    for campaign in initial.fixed:
        place_campaign(network, state, campaign.routing, campaign.start, campaign.batches)
    scalars.unmet_withdrawals = scalars.unserved_orders = 0
    for index in range(len(state.service)):
        state.service[index] = 0.0
    for demand_index in range(len(network.demands)):
        demand, state.deliveries[demand_index] = network.demands[demand_index], NEVER
        scalars.unmet_withdrawals += demand.is_withdrawal
        scalars.unserved_orders += not demand.is_withdrawal
        scalars.cost += delivery_cost(network, demand, NEVER)
        count_delivery(state, demand, NEVER + ZERO, 1.0)


@inline_kernel
def _reset_facilities(initial: InitialSchedule, state: State) -> None:
    """Empty every facility of all but its shutdowns."""
    for facility in state.facilities:
        facility.after = facility.first
    for shutdown in initial.shutdowns:
        slot = state.slots[state.facilities[shutdown.facility].after]
        slot.start, slot.end, slot.setup, slot.cleanup = shutdown.start, shutdown.end, 0, 0
        slot.routing = slot.campaign = NONE
        state.facilities[shutdown.facility].after += 1
