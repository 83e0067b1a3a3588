"""Declares the record arrays of the tabu search.

Times are whole microseconds since the horizon's start. A record's `first` and `after` are a half-open range of another
array.
"""

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from phosplan.models.search.kernels import Record, Records, record_dtype

Integers = NDArray[np.int64]

# Later than any time, and small enough that a few of it can be added.
FAR = 2**60
# Numba tests a signed index for counting from the end, which takes much of the time of the innermost loops.
unsigned = cast(Callable[[int], int], np.uint64)

# A campaign. Its arcs from `first` to `first_consumer` lead to its suppliers, and the rest to its consumers.
NODE = record_dtype(
    first="i4",
    first_consumer="i4",
    after="i4",
    first_mode="i4",
    after_mode="i4",
    mode="i4",
    position="i4",  # in `Graph.order`
    head="i8",
    tail="i8",
    supply_head="i8",  # its head if it had its facilities to itself
    supply_tail="i8",  # the same for its tail
    setup="i8",  # these two repeat those of its mode
    length="i8",
    pushed_at="i8",  # the last step at which it had to stay behind the campaign that moved
)
# One way to run a campaign: a routing, with a number of batches.
MODE = record_dtype(
    routing="i4",
    batches="i4",
    first="i4",  # its range of `Graph.held`
    after="i4",
    first_gap="i4",  # its range of `Graph.gaps`, which is empty if it can start at any time from `release` on
    after_gap="i4",
    release="i8",  # it starts no earlier
    setup="i8",
    duration="i8",
    length="i8",  # its duration and its cleanup
    lead="i8",  # nothing that waits for it starts sooner than this after it, which is above 0
    work="f8",  # how long it holds a facility, times their number
    tabu_until="i8",
)
# One end of a supply relation. The consumer starts at least `lag` after the supplier.
ARC = record_dtype(
    other="i4",  # the campaign at the other end
    twin="i4",  # the same arc as that campaign has it
    lag="i8",
    # For any two modes the lag is `Graph.lags[offset + own mode * own_stride + other mode * other_stride]`.
    offset="i8",
    own_stride="i4",
    other_stride="i4",
)
# A time in which a routing's facilities have no shutdown and no fixed campaign, less its setup and cleanup.
GAP = record_dtype(start="i8", end="i8")
# A campaign on a facility.
SLOT = record_dtype(
    campaign="i8",
    key="i8",  # its head plus its lead, which grows along every path
    free="i8",  # when its cleanup ends
    tail="i8",  # its tail plus its setup
)
# A facility's range of `Graph.slots` has an empty slot on either side.
FACILITY = record_dtype(
    first="i4",
    after="i4",
    cursor="i4",
    # These are of the campaign that a pass through the graph met on it last.
    routing="i4",
    time="i8",  # its end, or its tail in a backward pass
    time_with_change="i8",  # the same with its cleanup, or its setup
    pushed_at="i8",  # as for a node
)
# A move puts a campaign, in some mode, before the campaign `rival` and all that follow it by their slots' keys.
MOVE = record_dtype(campaign="i8", mode="i8", rival="i8", key="i8", score="f8", ties="i8")
# The two moves of `Graph.moves`: the best that is not tabu, and a random one for when all are.
ALLOWED, FORBIDDEN = range(2)
# The single values of a search.
SCALARS = record_dtype(
    random="u8",  # the state of the random number generator
    period="i8",  # campaigns start at multiples of this
    makespan="i8",
    work="f8",  # of all campaigns
    best_makespan="i8",  # since the search last started
    best_work="f8",
    step="i8",  # how many steps have been taken
    improved_at="i8",  # the step that gave the best schedule
    work_weight="f8",  # of a change in work, beside the estimated makespan
)
# A campaign of a finished schedule.
TIMED_CAMPAIGN = record_dtype(mode="i8", head="i8")


class Graph(NamedTuple):
    """These arrays hold the disjunctive graph, and one search's schedule on it."""

    scalars: Record
    nodes: Records
    modes: Records
    arcs: Records
    lags: Integers
    held: Integers  # the facilities of each mode in turn
    gaps: Records
    facilities: Records
    slots: Records  # by facility, then by start; and at the end those from `merged_from` on
    merged_from: int  # where the slots of several facilities are merged
    order: Integers  # the campaigns, each after its suppliers and after those before it on its facilities
    pushed: Integers  # working memory for changing the order
    path: Integers  # the critical path, from its end
    block_ends: Integers  # by position in `path`, the last position of its run of neighbours on a facility
    tabu_pairs: Integers  # a hash table of the step until which one campaign may not be put before another
    moves: Records
    best: Records  # the best schedule since the search last started, by campaign
