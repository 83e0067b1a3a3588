"""From an individual (ε, ρ) to a schedule and its fitness: step 1 of Algorithm 4."""

from phosplan.models.campaigns.problem import NEVER
from phosplan.models.campaigns.search.arrays import ANY, NONE, ONE, ZERO, Genome, Given, Integers, Network, State
from phosplan.models.campaigns.search.backward import settle
from phosplan.models.campaigns.search.costs import delivery_cost, objective
from phosplan.models.campaigns.search.edits import add, clear_agenda, deliver, hold, undo
from phosplan.models.campaigns.search.forward import forward
from phosplan.models.campaigns.search.stocks import book
from phosplan.models.search.kernels import Records, entry_kernel, inline_kernel, kernel
from phosplan.models.search.numba_internals import by_reference

_MOST_MERGED = 64


@entry_kernel
def decode(network: Network, given: Given, state: State, genome: Genome, order: Integers, genes: Integers) -> float:
    """Withdrawals go first, since they cannot be late."""
    network, given, state = by_reference(network), by_reference(given), by_reference(state)
    reset(network, given, state)
    state.tally.random = 0x9E3779B97F4A7C15
    for firm in (True, False):
        for index in order:
            demands = genome.demands[genome.demand_starts[index] : genome.demand_starts[index + 1]]
            if network.demands[demands[0]].firm == firm:
                first, after = genome.gene_starts[index], genome.gene_starts[index + 1]
                _schedule_chain(network, state, demands, genome.processes[first:after], genes[first:after])
    return objective(network, state)


@entry_kernel
def load(network: Network, given: Given, state: State, campaigns: Records, deliveries: Integers) -> float:
    network, given, state = by_reference(network), by_reference(given), by_reference(state)
    reset(network, given, state)
    for campaign in campaigns:
        add(network, state, campaign.routing, campaign.start, campaign.batches)
        state.tally.log = 0
    for demand in range(len(deliveries)):
        deliver(network, state, demand, deliveries[demand])
        state.tally.log = 0
    clear_agenda(state)
    return objective(network, state)


@inline_kernel
def _schedule_chain(network: Network, state: State, demands: Integers, processes: Integers, genes: Integers) -> None:
    for link in range(len(processes)):
        state.duties[processes[link]].routing = genes[link]
    state.tally.log = 0
    served = serve(network, state, demands)
    for process in processes:
        state.duties[process].routing = ANY
    for index in range(0 if served else len(demands)):
        state.tally.log = 0
        serve_anyhow(network, state, demands[index : index + 1])


@kernel
def serve(network: Network, state: State, demands: Integers) -> bool:
    """Backward from the due dates, or if that fails, forward. Changes nothing if both do."""
    mark, first = state.tally.log, network.demands[demands[0]]
    if (network.terms.just_in_time or first.firm) and _backward(network, state, demands):
        return True
    if forward(network, state, demands, first.due, ONE):
        return True
    undo(network, state, mark)
    return False


@kernel
def serve_anyhow(network: Network, state: State, demands: Integers) -> bool:
    """As a last resort it joins campaigns, or else waits for stock that comes later and splits them."""
    mark, parts, first = state.tally.log, ONE, network.demands[demands[0]]
    if serve(network, state, demands) or _backward_merging(network, state, demands):
        return True
    while parts <= network.terms.parts:
        if forward(network, state, demands, first.due if first.firm else network.terms.horizon, parts):
            return True
        undo(network, state, mark)
        parts *= 2
    return False


@kernel
def _backward(network: Network, state: State, demands: Integers) -> bool:
    mark, maker = state.tally.log, state.stocks[network.demands[demands[0]].product].maker
    if not network.processes[maker].routings:
        return False
    for demand in demands:
        deliver(network, state, demand, network.demands[demand].due)
    served = settle(network, state)
    if not served:
        undo(network, state, mark)
    return served


@inline_kernel
def _backward_merging(network: Network, state: State, demands: Integers) -> bool:
    """One campaign in place of several saves their flow times, which may make the room."""
    tally, served, merging = state.tally, False, state.tally.merging
    tally.merging, tally.merges = 1.0, 1
    while not served and tally.merges <= _MOST_MERGED:
        served = _backward(network, state, demands)
        tally.merges *= 4
    tally.merging, tally.merges = merging, 1
    return served


@kernel
def reset(network: Network, given: Given, state: State) -> None:
    """To the initial schedule, with nothing served."""
    tally = state.tally
    tally.cost, tally.last_end, tally.used, tally.spare, tally.stale, tally.log = 0.0, 0, 0, 0, 0, 0
    tally.merges = 1
    _reset_facilities(given, state)
    for stock in state.stocks:
        stock.after, stock.level, stock.earliness, stock.stale = stock.first, 0.0, 0.0, False
    for change in given.changes:
        book(state.events, state.stocks[change.product], NONE, change.time, ZERO, ONE, change.quantity)
    for campaign in given.fixed:
        hold(network, state, campaign.routing, campaign.start, campaign.batches)
    tally.broken = tally.unserved = 0
    for number in range(len(network.demands)):
        demand, state.deliveries[number] = network.demands[number], NEVER
        tally.broken, tally.unserved = tally.broken + demand.firm, tally.unserved + (not demand.firm)
        tally.cost += delivery_cost(network, demand, NEVER)


@inline_kernel
def _reset_facilities(given: Given, state: State) -> None:
    for facility in state.facilities:
        facility.after = facility.first
    for shutdown in given.shutdowns:
        slot = state.slots[state.facilities[shutdown.facility].after]
        slot.start, slot.end, slot.setup, slot.cleanup = shutdown.start, shutdown.end, 0, 0
        slot.routing = slot.campaign = NONE
        state.facilities[shutdown.facility].after += 1
