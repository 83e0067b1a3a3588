"""Declares the arrays that the search's kernels work on.

Times are in a line's relative time, which counts its working periods, unless they are called calendar times. LINE,
ORDER, MODE and LIMIT are filled by name from the classes of problem.py and limits.py, which explain the shared fields.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phosplan.models.search.kernels import Record, Records, record_dtype

# The copies of the schedule: the one being changed, the last one accepted, and the best.
CURRENT, ACCEPTED, BEST = 0, 1, 2
# The timing rules: lots start as early as they can, as late as they can, or near their `desired_start`.
START_EARLY, START_LATE, START_DESIRED = 0, 1, 2
# The objectives.
COST, MAKESPAN, PEAK = 0, 1, 2
# A time that is later than any other.
NEVER = 2**30
# The `desired_start` of a lot that follows the one before it at once, without drawing that one forward.
AT_ONCE = -NEVER

LINE = record_dtype(
    type_index="i4",
    initial_product="i4",
    free_from="i4",
    working_period_count="i4",
    has_reduced_rates="?",
    is_berth="?",
)
ORDER = record_dtype(
    product="i4",
    max_lots="i4",
    line_count="i4",  # how many lines can make it
    option_count="i4",  # the most modes that it has on one line
    kind="i4",  # these two are from `group_alike_orders`
    rank="i4",
    quantity="f8",
    min_lot="f8",
    pull="f8",
    late_price="f8",
    is_optional="?",
    unserved_cost="f8",
    usual_busy="f8",  # the periods that it takes with a changeover; see `leaving_out.left_out_energy`
)
MODE = record_dtype(
    first_start="i4",
    last_start="i4",
    first_end="i4",
    due_end="i4",
    last_end="i4",
    recipe="i4",
    rate="f8",
    period_cost="f8",
    tonne_cost="f8",
    due="f8",
    early_price="f8",
)
# One time on one line. The first two fields are looked up by relative time, and the last by calendar time.
CALENDAR_ENTRY = record_dtype(cumulative_work="f8", calendar_end="i4", relative_time="i4")

# A lot in a sequence. Time warp is the periods by which lots would have to go back in time to keep their windows, so a
# plan has none.
LOT = record_dtype(
    order="i4",
    product="i4",
    quantity="f8",
    desired_start="i4",  # used under START_DESIRED
    option="i4",  # which of its order's modes on a line it runs in; see `PlantArrays.modes`
    turn="i4",  # of a ship: the lower it is, the sooner it gets its share of the cargo; see berthing.py
    is_held="?",  # a ship keeps its desired start, whether its cargo is there or not
    # These follow from its line.
    length="i4",  # whole periods at the full rate
    work_periods="f8",  # the same before rounding up
    cost="f8",  # of production and transfer
    window_open="i4",  # the first start that its order allows
    window_close="i4",  # the last such start, but not before `window_open`
    min_warp="i4",  # the time warp that it has with the line to itself
    # These follow from its neighbours, and let an insertion be priced in constant time.
    setup_periods="i4",  # of the changeover before it
    alike_before="i4",  # the position of the last lot before it whose order is of its kind, or 0
    setup_cost="f8",
    soonest_end="i4",  # given the lots before it
    latest_start="i4",  # given the lots after it
    warp_before="f8",  # of the lots up to and including it
    warp_after="f8",  # of the lots from it on
    tail_periods="f8",  # production and setups from its start to the end of the line
    earliest_line_end="f8",  # the windows from this lot on keep the line from ending sooner
    # These are its place in the schedule.
    start="i4",
    end="i4",
    # These only price a move in advance, so they need not be exact.
    late_cost="f4",
    delay_price="f4",  # the prices of lateness of the late lots up to and including it
)
# The totals of one line's sequence of lots.
SEQUENCE = record_dtype(
    count="i4",  # of lots
    late_count="i4",  # of the lots that pay for lateness
    deadline="i4",  # the target for the makespan, or else the end of the horizon
    end="i4",  # of its last lot, in calendar time; 0 for a berth
    cost="f8",
    busy="f8",  # periods of production and setups
    time_warp="f8",
    overrun="f8",  # the penalty for ending after the deadline
    pull="f8",
    max_setup_saving="f8",  # the most energy that an insertion can save, by replacing a setup
)
# The settings and counters of one annealer.
CONTROL = record_dtype(
    random="u8",  # the state of the random number generator
    objective="i4",  # COST, MAKESPAN or PEAK
    timing="i4",  # START_EARLY, START_LATE or START_DESIRED
    changed_count="i4",  # the entries of `SearchState.changed_lines` that are in use
    pool_size="i4",  # the entries of `SearchState.pool` that are in use
    steps="i8",  # taken so far
    has_priced_lateness="?",
    has_priced_earliness="?",
    has_optional_orders="?",
    has_ships="?",
    temperature="f8",
    allowance="f8",  # the rise in energy that the present move may cause, if it has drawn that itself; else -1
    entering_order="i4",  # the order that the present move takes in, and may not leave out again; else -1
    adapts_weights="?",  # whether the penalties for time warp and stocks adapt
    # The energy is the weighted sum of the lines' totals, plus the weighted excess of each LIMIT.
    cost_weight="f8",
    busy_weight="f8",
    overrun_weight="f8",
    overrun_steepness="f8",  # the factor of the overrun's quadratic term
    pull_weight="f8",
    warp_weight="f8",
    # The weights that adapt stay within this range.
    min_weight="f8",
    max_weight="f8",
    # These are the values of the BEST copy.
    best_objective="f8",
    best_pull="f8",
)

# A stock limit. Each of its flows has a cell for each checkpoint, with the tonnes that arrive since the one before.
LIMIT = record_dtype(
    first_checkpoint="i4",
    checkpoint_count="i4",
    first_cell="i4",
    flow_count="i4",
    is_peak="?",  # it is the target for the peak, which caps each period's use and not a stock
    is_soft="?",  # a plan may pass it: it is that target, or its weighted excess is part of the cost
    is_cargo="?",  # it keeps ships from taking what is not there
    dirty="?",  # the present move has changed its cells
    first_changed="i4",  # if so, they are those of the checkpoints from this one
    last_changed="i4",  # up to this one
    lowest="f8",
    scale="f8",  # the tonnes that count as one period of excess
    weight="f8",
    min_weight="f8",  # it may be above that of CONTROL
    excess="f8",  # in periods, summed over the checkpoints
    peak="f8",  # the most tonnes at any checkpoint
    new_excess="f8",  # these two are the values after the present move
    new_peak="f8",
)
# A calendar time at which a limit is tested, with the values that `StockLimit` has for it.
CHECKPOINT = record_dtype(time="i4", highest="f8", separation="f8")
# What a lot adds to one flow of a limit, whose cells start at `first_cell`. The other fields are those of `Effect`.
EFFECT = record_dtype(limit="i4", first_cell="i4", factor="f8", delay="i4", skipped="f8", most="f8")
# One cargo of a recipe of loading. `stock` is its place in `PortArrays.supplies`, and `rate` is in tonnes per period.
CARGO = record_dtype(stock="i4", periods_before="i4", periods="i4", tonnes="f8", rate="f8")
# How far the timing of the ships has come at one berth: the position and the turn of its next ship.
QUEUE = record_dtype(berth="i4", position="i4", free_from="i4", turn="f8")


class PlantArrays(NamedTuple):
    """The lines, orders and changeovers of a problem. The kernels only read them."""

    lines: Records
    orders: Records
    # By option, order and line. Option 0 is the fastest, and a line's last mode fills the options that are left. The
    # rate is 0 where the line cannot make the order.
    modes: Records
    eligible_lines: NDArray[np.int32]  # by order, the best first; only the first `line_count` can make it
    setup_periods: NDArray[np.int32]  # by line type, product before and product after
    setup_costs: NDArray[np.float64]  # likewise
    calendar: Records  # CALENDAR_ENTRY, by line and time


class StockArrays(NamedTuple):
    """The stock limits, and what one annealer's schedule does to them."""

    limits: Records
    checkpoints: Records  # those of all limits, one limit after another
    next_checkpoint: NDArray[np.int32]  # by limit and calendar period, the first that this period counts towards
    first_effect: NDArray[np.int32]  # by recipe, where its entries in `effects` start
    effects: Records
    cells: NDArray[np.float64]  # four rows: CURRENT, ACCEPTED, without any lots, and scratch space


class PortArrays(NamedTuple):
    """The ships' cargoes, and what one annealer's production supplies for them."""

    supplies: StockArrays  # each stock that ships take from, without them, as a limit with a cell for every period
    spare: NDArray[np.float64]  # by CURRENT or ACCEPTED, stock and period, what ships may have taken by its end
    claimed: NDArray[np.float64]  # by stock, the cargoes of the ships that have been timed
    first_cargo: NDArray[np.int32]  # by recipe, where its entries in `cargoes` start
    cargoes: Records
    queues: Records


class SearchState(NamedTuple):
    """One annealer's schedule. A line's lots are at positions 1 to count, between its opening state and an end mark."""

    control: Record
    lots: Records  # by copy, line and position
    sequences: Records  # by copy and line
    changed_lines: NDArray[np.int32]  # the lines on which CURRENT and ACCEPTED differ
    pool: Records  # lots that are on no line; the last entry is scratch space
    left_out: NDArray[np.int32]  # by copy: the number of orders that are not made, and then those orders
    last_alike: NDArray[np.int32]  # by kind of order, a position; it is scratch space
