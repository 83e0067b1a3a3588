"""Backward scheduling: what a change leaves short is made just in time, level by level."""

from math import inf

from phosplan.models.campaigns.search.arrays import NONE, ONE, Network, State
from phosplan.models.campaigns.search.costs import discount, running_cost
from phosplan.models.campaigns.search.edits import add, fits, next_on_agenda, remove, strike
from phosplan.models.campaigns.search.facilities import latest_slot
from phosplan.models.campaigns.search.sizing import batches_for, candidate, candidates, latest_start
from phosplan.models.campaigns.search.stocks import find_gaps, maker_near
from phosplan.models.campaigns.search.tidying import tidy
from phosplan.models.search.kernels import inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below, random_fraction

# How many campaigns of a process, around a change, are reduced and moved.
_MOST_TIDIED = 4


@kernel
def settle(network: Network, state: State) -> bool:
    """Works off the agenda. If that fails, the caller must undo."""
    while state.tally.agenda:
        process = next_on_agenda(state)
        since = state.duties[process].since
        if not _cover(network, state, process):
            return False
        if state.tally.tidies:
            _tidy_around(network, state, process, since)
        strike(state, process)
    return True


@inline_kernel
def _cover(network: Network, state: State, process: int) -> bool:
    tally, duty = state.tally, state.duties[process]
    need = find_gaps(network, state, process, duty.since, NONE)
    if need and tally.merging and random_fraction(tally) < tally.merging:
        _remove_neighbours(network, state, process)
        need = find_gaps(network, state, process, duty.since, NONE)
    while need:
        splits = tally.splitting and random_fraction(tally) < tally.splitting
        rest = state.gaps[random_below(tally, tally.gaps)].need if splits else 0.0
        rest = rest if rest < need else 0.0
        if not _make(network, state, process, need, rest):
            return False
        need = find_gaps(network, state, process, duty.since, NONE) if rest else 0.0
    return True


@kernel
def _make(network: Network, state: State, process: int, need: float, rest: float) -> bool:
    """One campaign for the need beyond `rest`, on the candidate that costs least."""
    least, chosen, tally, count = inf, (NONE, NONE, NONE), state.tally, candidates(network, state, process)
    for turn in range(count):
        number = candidate(network, state, process, turn)
        routing = network.routings[number]
        batches = batches_for(network, routing, need - rest)
        if batches * routing.cycle > network.terms.horizon:
            continue
        # Long before the best so far, a campaign would hold too much stock to be better.
        span = (chosen[1] - 2 * batches * routing.cycle - routing.flow, latest_start(state, routing, rest))
        start = latest_slot(network, state, number, batches, span, NONE)
        if start >= 0 and fits(network, state, number, batches):
            # Its inputs will be made for it, so taking them early saves nothing.
            cost = running_cost(network, routing, start, batches, 0.0) if count > 1 else 0.0
            cost += (routing.setup_cost + routing.cleanup_cost) * discount(network, start) if count > 1 else 0.0
            if cost < least and (least == inf or random_fraction(tally) >= tally.blinking):
                least, chosen = cost, (number, start, batches)
    if least < inf:
        add(network, state, *chosen)
    return least < inf


@inline_kernel
def _remove_neighbours(network: Network, state: State, process: int) -> None:
    """So that one campaign takes the place of them and of the one that is needed."""
    product = network.flows[network.processes[process].first_output].product
    time, direction = state.gaps[state.tally.gaps - 1].time, 2 * random_below(state.tally, 2) - 1
    for _ in range(state.tally.merges):
        own = maker_near(state, product, time, direction)
        own = own if own >= 0 else maker_near(state, product, time, -direction)
        if own < 0:
            return
        remove(network, state, own)


@kernel
def _tidy_around(network: Network, state: State, process: int, time: int) -> None:
    """The last campaign that yields by then, and the next ones for as long as they change."""
    product = network.flows[network.processes[process].first_output].product
    for turn in range(_MOST_TIDIED):
        own = maker_near(state, product, time, ONE if turn else NONE)
        if own >= 0:
            time = max(time, state.campaigns[own].end)
            changed = tidy(network, state, own, network.terms.just_in_time)
            time = max(time, state.campaigns[own].end)
            if turn > 1 and not changed:
                return
