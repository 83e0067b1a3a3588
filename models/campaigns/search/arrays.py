"""Declares the NumPy record arrays that the kernels work on.

Times are whole microseconds since the horizon's start. Processes, routings, products, facilities, demands and campaigns
are named by their index. A record's `first` and `after` are a half-open range of another array.
"""

from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from phosplan.models.search.kernels import Record, Records, record_dtype

Integers = NDArray[np.int64]

# NONE stands for no campaign, and ANY for a routing that the kernel may choose. They are NumPy integers, as are ZERO
# and ONE, because Numba compiles a callee once more for each plain literal that it is given.
NONE, ANY, ZERO, ONE = cast(list[int], list(np.array([-1, -1, 0, 1])))
# The stock event of the delivery of demand d has the owner DELIVERY_OWNER - d.
DELIVERY_OWNER = -2
# The kinds of entries in the undo log.
ADDED, REMOVED, DELIVERED = range(3)

# A process's inputs are `flows[first_input:first_output]`, and its outputs `flows[first_output:after]`.
PROCESS = record_dtype(
    first_input="i8",
    first_output="i8",
    after="i8",
    first_routing="i8",
    routing_count="i8",
    is_watched="?",  # False only for a raw material that no campaign can run short of
)
# An input or an output of a process, as a fraction of the batch size.
FLOW = record_dtype(product="i8", fraction="f8")
# One way to run a process. Its costs are weighted, and not yet discounted.
ROUTING = record_dtype(
    process="i8",
    first="i8",  # its range of `Network.facilities`
    after="i8",
    min_batches="i8",
    batch_size="f8",
    cycle="i8",  # the time from one batch to the next
    flow="i8",  # the time that a batch takes beyond one cycle
    setup="i8",
    cleanup="i8",
    first_start="i8",  # no new campaign on it starts earlier
    output_holding_cost="f8",  # of holding one batch's outputs for ever
    input_holding_cost="f8",  # of holding one batch's inputs for ever
    priority_cost="f8",  # per batch; 0 on a routing of priority 1
    setup_cost="f8",
    cleanup_cost="f8",
)
# An order, a withdrawal that new campaigns must cover, or a reserve of safety stock.
DEMAND = record_dtype(
    product="i8",
    quantity="f8",
    due="i8",
    overdue="i8",  # how long before the horizon it was due
    until="i8",  # when a reserve is free again, or NEVER
    rank="i8",  # the place of its priority among all, from 0 for the highest
    is_withdrawal="?",  # if so, it cannot be late
    tardiness_rate="f8",  # the discounted cost per microsecond
    earliness_rate="f8",  # the discounted cost per microsecond
    holding_cost="f8",  # of holding its quantity for ever, not yet discounted
)
# A product's tank. Without one, the capacity is infinite.
TANK = record_dtype(
    capacity="f8",
    opening="f8",
    first="i8",  # its range of `Network.given_levels`
    after="i8",
    first_taker="i8",  # its range of `Network.takers`
    after_taker="i8",
)
GIVEN_LEVEL = record_dtype(time="i8", level="f8")
# A process that takes a product, with the fraction of its batch size.
TAKER = record_dtype(process="i8", fraction="f8")
SHUTDOWN = record_dtype(facility="i8", start="i8", end="i8")
STOCK_CHANGE = record_dtype(product="i8", time="i8", quantity="f8")
PLANNED_CAMPAIGN = record_dtype(routing="i8", start="i8", batches="i8")
# The single values of the problem.
CONSTANTS = record_dtype(
    horizon="i8",
    period="i8",  # new campaigns start at multiples of this
    decay="f8",  # the discount rate per microsecond, which is the paper's −ω
    final_discount="f8",  # the discount factor at the end of the horizon
    makespan_rate="f8",  # the cost per microsecond of makespan
    max_parts="i8",  # the most campaigns into which one process of a chain is split
    is_just_in_time="?",  # whether anything is gained by making later
    has_tanks="?",
    chain_share="f8",  # of the moves that advance the critical chain of a late order
    first_order="i8",  # the demands before it are withdrawals
    first_reserve="i8",  # the demands from it on are reserves
    # These bound the search for a chain that fits the tanks (covering.py).
    last_attempt="i8",  # at one need of one process
    patience="i8",  # how many operations it may take back
    hasty_patience="i8",  # the same in a hasty move
    hasty_share="f8",  # the share of the moves of annealing that are hasty
    precision_parts="i8",  # a late delivery's time is sought to this part of its delay
)

# A campaign or a shutdown on a facility. Its start and end leave out the setup and the cleanup, which it needs only
# beside another routing. A shutdown's routing and campaign are NONE.
SLOT = record_dtype(start="i8", end="i8", setup="i8", cleanup="i8", routing="i4", campaign="i4")
# The slot that a scan of a facility has reached, and the slot at which it ends.
CURSOR = record_dtype(index="i8", last="i8")
# A facility's range of `State.slots`, which can grow up to `limit`.
FACILITY = record_dtype(first="i8", after="i8", limit="i8")
# One change of a product's stock.
EVENT = record_dtype(
    key="i8",  # twice the time, plus 1 if it takes stock, which sorts it after what arrives at that instant
    quantity="f8",  # negative if it takes stock
    owner="i8",  # a movable campaign; NONE for a given change; or a delivery, as DELIVERY_OWNER says
)
# A product's stock.
STOCK = record_dtype(
    first="i8",  # its range of `State.events`, which campaigns can grow up to `limit`
    after="i8",
    limit="i8",
    maker="i8",  # the process that makes it
    level="f8",  # after its last event
    unlimited_from="i8",  # when a purchase can first arrive, or NEVER; events from then on have no quantity
    wanted="f8",  # what the chain that is being sized asks for
    earliness_cost="f8",  # of its orders
    has_earliness="?",  # whether it has demands, and earliness has a weight
    is_stale="?",  # whether `earliness_cost` is out of date
    lacks_room="?",  # whether the orders alone have left an excess in its tank
)
# A campaign of the current schedule. Its costs are discounted.
CAMPAIGN = record_dtype(
    routing="i8",
    start="i8",
    end="i8",
    batches="i8",
    follows="i4",  # on how many of its facilities the slot before it has the same routing
    precedes="i4",  # the same for the slot after it
    cost="f8",  # for stock and priority
    setup_cost="f8",  # if the setup is not saved
    cleanup_cost="f8",  # if the cleanup is not saved
    is_movable="?",  # False for a fixed campaign, and for a record that is not in use
    is_in_use="?",
)
PROCESS_STATE = record_dtype(
    changed_since="i8",  # the first time at which its outputs' stock has changed; NEVER if it is not on the agenda
    routing="i8",  # the routing that it must use, or ANY
)
# A time at which a process's output is short. `need` is the throughput (batches × batch size) missing by then.
SHORTFALL = record_dtype(time="i8", need="f8")
# A campaign that forward scheduling has sized for the throughput `need`. `campaign` is set once it is placed.
# A campaign of a critical chain has only `process` and `campaign`.
CHAIN_LINK = record_dtype(process="i8", routing="i8", need="f8", campaign="i8")
# A process that the depth-first search is working on (covering.py).
VISIT = record_dtype(
    process="i8",
    since="i8",  # the first time at which its outputs had changed
    log_length="i8",  # before the step that its suppliers have yet to cope with
    attempt="i8",  # at that step
    has_reduced="?",
)
# An operation that can be undone. `subject` is the campaign ADDED, the routing of one REMOVED, or the demand DELIVERED.
LOG_ENTRY = record_dtype(kind="i8", subject="i8", time="i8", batches="i8")
# The single values of the state.
SCALARS = record_dtype(
    random="u8",  # the state of the random number generator
    cost="f8",  # the objective without the makespan
    last_end="i8",  # when the last cleanup ends, or `costs.STALE`
    unmet_withdrawals="i8",
    unserved_orders="i8",
    excess="i8",  # of the tanks (tanks.py), when the objective was last updated
    excess_limit="i8",  # a change that leaves more excess fails
    patience="i8",  # how many more operations the depth-first search may take back
    is_hasty="?",  # whether this move gives up on a demand that the usual ways cannot serve through the tanks
    may_drain="?",  # whether a campaign may be added only to make room in a tank
    # With `stops_if_blocked`, the search ends at a co-product whose tank is too full, and notes it here (surplus.py).
    stops_if_blocked="?",
    blocking_product="i8",  # or NONE
    blocking_quantity="f8",  # how much of it to use up
    blocking_time="i8",  # by when
    indexes_used="i8",  # how many records of `State.campaigns` have been used since the last reset
    # The lengths of the state's lists.
    free_count="i8",
    agenda_length="i8",
    stale_count="i8",
    shortfall_count="i8",
    link_count="i8",
    log_length="i8",
    # Annealing sets these to vary how shortfalls are covered.
    skip_chance="f8",  # of passing over a better routing
    split_chance="f8",  # of covering a need with more than one campaign
    merge_chance="f8",  # of replacing neighbouring campaigns with one
    merge_count="i8",  # how many neighbours are then replaced
    reduces_campaigns="?",  # whether the campaigns near a change are reduced and postponed
    # These steer urgent scheduling (urgent.py).
    is_thorough="?",  # whether a demand that the usual ways cannot serve on time is tried urgently
    is_urgent="?",  # whether the shortfalls are being covered urgently just now
    part_chance="f8",  # of covering only a part of a need, although the whole might fit
    ejections_left="i8",  # how often this move may still remove campaigns that are in the way
    urgent_share="f8",  # the share of the moves that expedite a late or unserved demand
    # The temperatures at which annealing takes a move that leaves more unserved, or makes more quantity × hours late.
    unserved_temperature="f8",
    late_temperature="f8",
)


class Network(NamedTuple):
    """These arrays describe the plants and the demands. They never change, so all workers share them."""

    constants: Record
    processes: Records  # each before those that make its inputs
    flows: Records
    routings: Records
    facilities: Integers  # the facilities of each routing in turn
    demands: Records
    tanks: Records  # by product
    given_levels: Records  # those that the given changes alone leave in each tank in turn
    takers: Records  # of each tank's product in turn
    crowded_products: Integers  # those that can have an excess


class InitialSchedule(NamedTuple):
    """These arrays hold what every schedule starts from, which is the paper's Ô."""

    shutdowns: Records
    changes: Records  # the given changes of stock, with those of the fixed campaigns
    fixed: Records  # the fixed campaigns


class State(NamedTuple):
    """These arrays hold one worker's current schedule, and its working memory."""

    scalars: Record
    campaigns: Records
    free_indexes: Integers  # a stack of the records of `campaigns` that can be used again
    facilities: Records
    slots: Records  # by facility, then by start
    cursors: Records
    stocks: Records  # by product
    events: Records  # by product, then by key
    deliveries: Integers  # the time of each demand's delivery, or NEVER
    process_states: Records
    agenda: Integers  # the processes whose outputs' stock has changed
    stale_products: Integers  # those whose earliness cost is out of date
    shortfalls: Records  # what `find_shortfalls` found last
    links: Records  # the chain that is being scheduled forward, or advanced
    visits: Records  # the stack of the depth-first search
    log: Records  # the undo log
    service: NDArray[np.float64]  # the sums by which best_effort ranks the schedule (ranking.py)
    accepted_service: NDArray[np.float64]  # those of the last schedule that annealing accepted


class Genome(NamedTuple):
    """These arrays say what the genes of an individual stand for.

    A requirement is a group of demands that is scheduled in one go. Requirement i has the `demands` from
    `demand_starts[i]`, and one gene for each of the `processes` from `gene_starts[i]`. A gene picks a routing.
    """

    demand_starts: Integers
    demands: Integers
    gene_starts: Integers
    processes: Integers
