"""Sizes and places a campaign that covers as much of a need as the tanks of its outputs have room for."""

from math import ceil, inf

from phosplan.models.campaigns.problem import NEVER
from phosplan.models.campaigns.search.arrays import NONE, ZERO, Network, State
from phosplan.models.campaigns.search.costs import running_cost
from phosplan.models.campaigns.search.facilities import duration, latest_free_start
from phosplan.models.campaigns.search.operations import add_campaign, has_array_space
from phosplan.models.campaigns.search.sizing import batches_for, candidate_routing, count_candidates
from phosplan.models.campaigns.search.stocks import nearest_producer
from phosplan.models.campaigns.search.tanks import first_overflow
from phosplan.models.search.kernels import Record, inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below, random_fraction

# A campaign does not fit, or fits once a later one of its process is cut or postponed, or fits as things are.
_NO_FIT, _DISPLACES, _FITS = range(3)


@kernel
def add_largest_part(network: Network, state: State, process: int, need: float) -> bool:
    """Add the campaign that covers most of the state's shortfalls, just in time. Return whether any fits."""
    best, chosen = (0.0, _NO_FIT + ZERO, -inf), (NONE, NONE, NONE)
    for turn in range(count_candidates(network, state, process)):
        routing_index = candidate_routing(network, state, process, turn)
        routing = network.routings[routing_index]
        whole = batches_for(network, routing, need)
        start, batches, fit = _find_part(network, state, routing_index, whole, whole, 0.0)
        if fit != _NO_FIT:
            covered, cost = min(batches * routing.batch_size, need), running_cost(network, routing, start, batches, 0.0)
            if (covered, fit, -cost) > best:
                best, chosen = (covered, fit, -cost), (routing_index, start, batches)
    if chosen[0] >= 0:
        add_campaign(network, state, *chosen)
    return chosen[0] >= 0


@kernel
def add_random_part(network: Network, state: State, process: int, need: float, reach: float) -> bool:
    """Add a campaign for the state's shortfalls that its suppliers may find easier. Return whether any fits.

    Its routing is random. It may be shorter than the need, for suppliers that cannot keep up, or longer, to use up
    their shortest campaigns. It may start earlier than it has to, by up to `reach` times its length.
    """
    scalars, record = state.scalars, network.processes[process]
    first, draw = random_below(scalars, record.routing_count), random_fraction(scalars)
    lead = reach * random_fraction(scalars) if random_fraction(scalars) < 0.5 else 0.0
    for turn in range(count_candidates(network, state, process)):
        routing_index = record.first_routing + (first + turn) % record.routing_count
        whole = most = batches_for(network, network.routings[routing_index], need)
        if draw < 0.55:
            most = 1 + int(whole * 0.7 * random_fraction(scalars) ** 1.5)
        elif draw < 0.65:
            most += 1 + random_below(scalars, whole + 2)
        start, batches, fit = _find_part(network, state, routing_index, whole, most, lead)
        if lead and fit == _NO_FIT:
            start, batches, fit = _find_part(network, state, routing_index, whole, most, 0.0)
        if fit != _NO_FIT:
            add_campaign(network, state, routing_index, start, batches)
            return True
    return False


@kernel
def _find_part(
    network: Network, state: State, routing_index: int, whole: int, most: int, lead: float
) -> tuple[int, int, int]:
    """Return the start, the batches and the fit of about the longest campaign of up to `most` batches that fits.

    `whole` batches would cover all the shortfalls. It starts `lead` times its length before its last free start.
    """
    routing = network.routings[routing_index]
    batches = min(max(most, routing.min_batches), network.constants.horizon // routing.cycle)
    while batches >= routing.min_batches:
        if routing.min_batches <= whole - routing.min_batches < batches < whole:
            batches = whole - routing.min_batches  # so that the rest fills a campaign
        span = (ZERO, _latest_start_of_first(state, routing, batches))
        start = latest_free_start(network, state, routing_index, batches, span, NONE)
        if lead and start >= 0:
            span = (ZERO, start - 1 - int(lead * duration(routing, batches)))
            start = latest_free_start(network, state, routing_index, batches, span, NONE)
        if start >= 0 and has_array_space(network, state, routing_index, batches):
            fit = _test_fit(network, state, routing, start, batches)
            if fit != _NO_FIT:
                return start, batches, fit
        batches -= max(batches // 6, 1)
    return NONE, NONE, _NO_FIT + ZERO


@inline_kernel
def _latest_start_of_first(state: State, routing: Record, batches: int) -> int:
    """Return the latest start at which these batches come in time as the first of all that the shortfalls need."""
    start = NEVER
    for shortfall in state.shortfalls[: state.scalars.shortfall_count]:
        needed = ceil(min(shortfall.need / routing.batch_size, batches))
        start = min(start, shortfall.time - routing.flow - routing.cycle * needed)
    return start


@inline_kernel
def _test_fit(network: Network, state: State, routing: Record, start: int, batches: int) -> int:
    """Return how a new campaign fits the tanks of its outputs."""
    process, fit = network.processes[routing.process], _FITS
    for flow in network.flows[process.first_output : process.after]:
        first, size = start + routing.flow + routing.cycle, routing.batch_size * flow.fraction
        time = first_overflow(network, state, flow.product, first, routing.cycle, batches, size)
        if time < NEVER:
            end, other = start + duration(routing, batches), nearest_producer(state, flow.product, time, NONE)
            if time <= end or other < 0 or state.campaigns[other].end <= end:
                return _NO_FIT
            fit = _DISPLACES
    return fit
