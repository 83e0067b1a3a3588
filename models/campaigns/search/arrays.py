"""The arrays that the kernels work on. A record's `first` and `after` are a range of another array."""

from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from phosplan.models.search.kernels import Record, Records, record_dtype

Integers = NDArray[np.int64]

# A number that is no campaign, and a routing that is left to the kernel to choose. Numba compiles a callee once more
# for each plain literal that it is given, and not for these.
NONE, ANY, ZERO, ONE = cast(list[int], list(np.array([-1, -1, 0, 1])))
# The owner of a delivery in a stock is this less its demand.
DELIVERY = -2
ADDED, REMOVED, DELIVERED = range(3)

# Its flows are its inputs from `first_input`, and then its outputs from `first_output`.
PROCESS = record_dtype(first_input="i8", first_output="i8", after="i8", first_routing="i8", routings="i8")
FLOW = record_dtype(product="i8", fraction="f8")
# The costs are before discounting. `made` and `taken` are those of holding a batch's outputs and inputs for ever.
ROUTING = record_dtype(
    process="i8",
    first="i8",
    after="i8",
    min_batches="i8",
    size="f8",
    cycle="i8",
    flow="i8",
    setup="i8",
    cleanup="i8",
    opens="i8",  # its first possible start
    made="f8",
    taken="f8",
    priority_cost="f8",
    setup_cost="f8",
    cleanup_cost="f8",
)
# `tardiness` and `earliness` are discounted costs per microsecond, and `held` is as a routing's `made`.
DEMAND = record_dtype(product="i8", quantity="f8", due="i8", firm="?", tardiness="f8", earliness="f8", held="f8")
SHUTDOWN = record_dtype(facility="i8", start="i8", end="i8")
CHANGE = record_dtype(product="i8", time="i8", quantity="f8")
PLANNED = record_dtype(routing="i8", start="i8", batches="i8")
# `decay` is −ω, and `tail` the discount at the end of the horizon. A link has at most so many `parts`.
TERMS = record_dtype(horizon="i8", period="i8", decay="f8", tail="f8", makespan="f8", parts="i8", just_in_time="?")

# A campaign or a shutdown on a facility, without the setup and the cleanup that it needs beside another routing.
SLOT = record_dtype(start="i8", end="i8", setup="i8", cleanup="i8", routing="i4", campaign="i4")
# Where a search has got to in a facility's slots, and where it ends.
CURSOR = record_dtype(index="i8", last="i8")
FACILITY = record_dtype(first="i8", after="i8", limit="i8")
# `key` is twice the time, and one more for a take, which puts it after what arrives at that instant.
EVENT = record_dtype(key="i8", quantity="f8", owner="i8")
STOCK = record_dtype(
    first="i8", after="i8", limit="i8", maker="i8", level="f8", wanted="f8", earliness="f8", ordered="?", stale="?"
)
# `follows` and `precedes` count its facilities on which the slot before or after it has the same routing.
CAMPAIGN = record_dtype(
    routing="i8",
    start="i8",
    end="i8",
    batches="i8",
    follows="i4",
    precedes="i4",
    cost="f8",
    setup_cost="f8",
    cleanup_cost="f8",
    movable="?",
    alive="?",
)
# `since` is the first time at which the stock of its outputs has changed, while it is on the agenda.
DUTY = record_dtype(since="i8", routing="i8")
GAP = record_dtype(time="i8", need="f8")
LINK = record_dtype(process="i8", routing="i8", need="f8", campaign="i8")
ENTRY = record_dtype(kind="i8", subject="i8", time="i8", batches="i8")
TALLY = record_dtype(
    random="u8",
    cost="f8",
    last_end="i8",
    broken="i8",  # withdrawals that are not covered
    unserved="i8",
    used="i8",  # numbers of campaigns, ever
    # The lengths of the state's lists.
    spare="i8",
    agenda="i8",
    stale="i8",
    gaps="i8",
    links="i8",
    log="i8",
    # The chances of the choices that the decoder never takes.
    blinking="f8",
    splitting="f8",
    merging="f8",
    merges="i8",  # how many neighbours a campaign then replaces
    tidies="?",
)


class Network(NamedTuple):
    terms: Record
    processes: Records
    flows: Records
    routings: Records
    facilities: Integers  # of the routings
    demands: Records


class Given(NamedTuple):
    """The initial schedule Ô."""

    shutdowns: Records
    changes: Records
    fixed: Records


class State(NamedTuple):
    tally: Record
    campaigns: Records
    spare: Integers  # numbers of campaigns that are free again
    facilities: Records
    slots: Records
    cursors: Records
    stocks: Records
    events: Records
    deliveries: Integers
    duties: Records  # by process
    agenda: Integers  # the processes whose outputs have changed
    stale: Integers  # the products whose earliness has
    gaps: Records
    links: Records
    log: Records


class Genome(NamedTuple):
    """Requirement i has the demands from `demand_starts[i]`, and a gene for each process from `gene_starts[i]`."""

    demand_starts: Integers
    demands: Integers
    gene_starts: Integers
    processes: Integers
