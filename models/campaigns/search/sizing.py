"""How long a campaign must be and how late it may start, to fill the gaps that are listed."""

from math import ceil

from phosplan.models.campaigns.problem import NEVER
from phosplan.models.campaigns.search.arrays import ANY, Network, State
from phosplan.models.search.kernels import Record, inline_kernel
from phosplan.models.search.random_numbers import random_below

_MOST_CANDIDATES = 6


@inline_kernel
def batches_for(network: Network, routing: Record, need: float) -> int:
    """Algorithm 2. No more than just outlasts the horizon, so that its times do not overflow."""
    return int(max(ceil(min(need / routing.size, network.terms.horizon / routing.cycle + 1)), routing.min_batches))


@inline_kernel
def latest_start(state: State, routing: Record, rest: float) -> int:
    """Algorithm 3 and (10), batch by batch: each gap needs so many batches. `rest` is left to earlier campaigns."""
    start = NEVER
    for gap in state.gaps[: state.tally.gaps]:
        if gap.need > rest:
            start = min(start, gap.time - routing.flow - routing.cycle * ceil((gap.need - rest) / routing.size))
    return start


@inline_kernel
def candidates(network: Network, state: State, process: int) -> int:
    """How many routings to try."""
    return (
        1 if state.duties[process].routing != ANY else int(min(network.processes[process].routings, _MOST_CANDIDATES))
    )


@inline_kernel
def candidate(network: Network, state: State, process: int, turn: int) -> int:
    """The one that is set; or each in turn; or of very many, the preferred one and some at random."""
    own, chosen = network.processes[process], state.duties[process].routing
    drawn = random_below(state.tally, own.routings) if turn and own.routings > _MOST_CANDIDATES else turn
    return int(own.first_routing + drawn if chosen == ANY else chosen)
