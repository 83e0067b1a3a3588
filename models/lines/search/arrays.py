"""The arrays that the kernels work on. Times are relative to a line unless they are called calendar times."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phosplan.models.search.kernels import Record, Records, record_dtype

# Copies of the schedule: the one being changed, the last one accepted, and the best.
NOW, KEPT, BEST = 0, 1, 2
# Lots start as early as they can, as late as they can, or near the time that each wishes.
EARLY, LATE, FREE = 0, 1, 2
COST, MAKESPAN, PEAK = 0, 1, 2
NEVER = 2**30

LINE = record_dtype(kind="i4", product="i4", free="i4", last="i4", slowed="?")
ORDER = record_dtype(
    product="i4", max_lots="i4", line_count="i4", quantity="f8", min_lot="f8", pull="f8", due="f8", late_price="f8"
)
MODE = record_dtype(
    first_start="i4", last_start="i4", first_end="i4", due_end="i4", last_end="i4", rate="f8", period_cost="f8"
)
# `work` and `clock` are looked up by relative time, and `relative` by calendar time.
TICK = record_dtype(work="f8", clock="i4", relative="i4")

# Warp is the time by which lots would have to travel back to keep their windows: a plan has none.
LOT = record_dtype(
    order="i4",
    product="i4",
    quantity="f8",
    wish="i4",
    # From its line.
    length="i4",
    need="f8",  # periods of work at the full rate, with their fraction
    cost="f8",
    earliest="i4",
    latest="i4",
    misfit="i4",  # the warp that it has with the line to itself
    # From its neighbours, so that an insertion is priced in constant time.
    setup="i4",
    setup_cost="f8",
    soonest_end="i4",
    latest_start="i4",
    warp_before="f8",
    warp_after="f8",
    tail="f8",  # work from its start to the end of the line
    floor="f8",  # the line cannot end before this, however early the lot may start
    # Its place in the schedule.
    start="i4",
    end="i4",
)
# The sums of one line. `relief` is the most that an insertion can save in setups.
ROW = record_dtype(
    count="i4", deadline="i4", end="i4", cost="f8", busy="f8", warp="f8", overrun="f8", pull="f8", relief="f8"
)
WALK = record_dtype(
    random="u8",
    objective="i4",
    timing="i4",
    touched="i4",
    pooled="i4",
    steps="i8",
    priced_lateness="?",
    adapts="?",
    # The weights of the energy.
    cost="f8",
    busy="f8",
    overrun="f8",
    steepness="f8",
    pull="f8",
    warp="f8",
    least_weight="f8",
    most_weight="f8",
    best_objective="f8",
    best_pull="f8",
)

# Each flow of a limit has a cell per point, with what arrives since the point before.
LIMIT = record_dtype(
    first_point="i4",
    points="i4",
    first_cell="i4",
    flows="i4",
    is_peak="?",
    dirty="?",
    lowest="f8",
    scale="f8",
    weight="f8",
    excess="f8",
    top="f8",
    new_excess="f8",
    new_top="f8",
)
POINT = record_dtype(time="i4", highest="f8")
EFFECT = record_dtype(limit="i4", first_cell="i4", factor="f8")


class Plant(NamedTuple):
    lines: Records
    orders: Records
    modes: Records  # by order and line; the rate is 0 where the line cannot make it
    eligible: NDArray[np.int32]  # the lines of each order, the best first
    setup_periods: NDArray[np.int32]
    setup_costs: NDArray[np.float64]
    ticks: Records  # by line and time


class Stocks(NamedTuple):
    limits: Records
    points: Records
    next_point: NDArray[np.int32]  # by limit and calendar period
    first_effect: NDArray[np.int32]  # by kind of line and product
    effects: Records
    cells: NDArray[np.float64]  # NOW, KEPT, and without any lots


class State(NamedTuple):
    """A line's lots are at positions 1 to count, between its work in progress and an end mark."""

    walk: Record
    lots: Records  # by copy, line and position
    rows: Records  # by copy and line
    touched: NDArray[np.int32]  # the lines on which NOW and KEPT differ
    pool: Records  # lots that are on no line
