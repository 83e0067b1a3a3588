"""Chooses a new campaign's candidate routings, its number of batches, and the latest start that avoids a shortfall."""

from math import ceil

from phosplan.models.campaigns.problem import NEVER
from phosplan.models.campaigns.search.arrays import ANY, Network, State
from phosplan.models.search.kernels import Record, inline_kernel
from phosplan.models.search.random_numbers import random_below

_MOST_CANDIDATES = 6


@inline_kernel
def batches_for(network: Network, routing: Record, need: float) -> int:
    """Return the number of batches that gives the throughput `need`, and at least the routing's minimum (Algorithm 2).

    A need that would outlast the horizon is capped just above it, so that the campaign's times do not overflow.
    """
    return int(
        max(ceil(min(need / routing.batch_size, network.constants.horizon / routing.cycle + 1)), routing.min_batches)
    )


@inline_kernel
def latest_start(state: State, routing: Record, rest: float) -> int:
    """Return the latest start at which a campaign's batches cover each of the state's shortfalls in time.

    This is Algorithm 3 with equation 10. `rest` is the throughput that is left to earlier campaigns.
    """
    start = NEVER
    for shortfall in state.shortfalls[: state.scalars.shortfall_count]:
        if shortfall.need > rest:
            batches = ceil((shortfall.need - rest) / routing.batch_size)
            start = min(start, shortfall.time - routing.flow - routing.cycle * batches)
    return start


@inline_kernel
def count_candidates(network: Network, state: State, process: int) -> int:
    """Return how many routings to try for a process, which is 1 if its routing is prescribed."""
    if state.process_states[process].routing != ANY:
        return 1
    return int(min(network.processes[process].routing_count, _MOST_CANDIDATES))


@inline_kernel
def candidate_routing(network: Network, state: State, process: int, turn: int) -> int:
    """Return the routing to try in this turn.

    That is the prescribed one, if there is one, and otherwise each in turn. A process with very many routings gets the
    preferred one first, and then random ones.
    """
    record, chosen = network.processes[process], state.process_states[process].routing
    drawn = (
        random_below(state.scalars, record.routing_count) if turn and record.routing_count > _MOST_CANDIDATES else turn
    )
    return int(record.first_routing + drawn if chosen == ANY else chosen)
