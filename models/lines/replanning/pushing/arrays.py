"""Declares the arrays on which the search for room works. Times are relative to a line, unless they say otherwise."""

from typing import NamedTuple

from phosplan.models.lines.problem import Integers, Numbers
from phosplan.models.search.kernels import Records, record_dtype

SEARCH = record_dtype(
    random="u8",
    dragged="i8",  # the index of the lot that the user has dragged
    lot_periods="f8",  # how long a lot lasts on average, which is the yardstick for every shift
    best="f8",  # the least disturbance of a plan that breaks no rule; infinite until there is one
)
LOT = record_dtype(
    product="i8",
    quantity="f8",
    is_fixed="?",  # it is pinned, or its changeover has begun
    home_line="i8",  # where it should be: as in the plan, or for the dragged lot as it was dropped
    home_time="i8",  # calendar time
    # The place that is being tried. It starts as near to `wish`, a calendar time, as its neighbours allow.
    line="i8",
    wish="i8",
    start="i8",
    latest="i8",  # the last start that leaves room for the lots after it
    # The place that the search has accepted last, and that the stock levels count.
    kept_line="i8",
    kept_wish="i8",
    kept_start="i8",
    best_line="i8",
    best_start="i8",
)
# Making one lot on one line.
OPTION = record_dtype(
    is_allowed="?",
    periods="f8",  # at the full rate
    first_start="i8",
    last_start="i8",
    last_on_time="i8",  # a later start makes it late, or later than it is
    recipe="i8",
)
LINE = record_dtype(
    type="i8",
    initial_product="i8",
    free_from="i8",
    now="i8",
    size="i8",  # the number of its working periods
    count="i8",  # of its lots
    disturbance="f8",
    overrun="f8",  # the periods by which its lots miss their windows
)
# What a recipe does to a stock, as in `stock_flows.Effect`.
EFFECT = record_dtype(factor="f8", delay="i8", skipped="f8", most="f8")
# A stock limit, which concerns the stocks from `first` up to but not including `last`.
LIMIT = record_dtype(
    first="i8",
    last="i8",
    is_lower="?",
    is_on_cargo="?",
    tonnes_per_period="f8",  # turns a breach into periods of production
    is_stale="?",
    breach="f8",
)


class Arrays(NamedTuple):
    """All that the kernels read and write."""

    search: Records  # a single row
    lots: Records
    options: Records  # by lot and line
    lines: Records
    sequences: Integers  # by line, the indices of its lots in their order
    kept_sequences: Integers
    kept_counts: Integers
    setups: Integers  # periods, by line type, product before and product after
    work: Numbers  # by line, `Line.cumulative_work`
    relative: Integers  # by line and calendar time
    calendar: Integers  # by line and relative time
    limits: Records
    bounds: Numbers  # tonnes, by limit and test time
    levels: Numbers  # tonnes, by stock and test time
    separations: Numbers  # tonnes, by limit and test time
    effects: Records  # by recipe and stock
    times: Integers  # the calendar time of each test
    limit_of: Integers  # by stock
    work_done: Numbers  # by line and test time, `Line.cumulative_work` at that time
