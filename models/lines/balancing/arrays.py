"""Declares the arrays that the kernels work on.

Loads are in working periods of their line. A cut is the gap after a position on a line, and a segment is a number of
consecutive orders. Some indices are unsigned, since those are quicker to look up.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phosplan.models.search.kernels import Record, Records, record_dtype

# The length of an order on a line that cannot make it.
IMPOSSIBLE = 2**24

LINE = record_dtype(
    type_index="u4",
    count="i4",  # of its orders
    room="i4",  # the load with which it ends at the target for the makespan
    load="i8",  # with no changeover counted as longer than `longest_setup`
    true_load="i8",
)
# A position on a line. Position 0 has the product in progress, and the one after the last order has the blank product.
# `setup` is the changeover after it, as `load` counts it.
SLOT = record_dtype(order="u4", product="u4", setup="i4")
PLACE = record_dtype(line="i4", position="i4")
CONTROL = record_dtype(
    random="u8",  # the state of the random number generator
    temperature="f8",
    longest_setup="i8",
    likely_saving="i8",  # a move is given up if it needs to save more than this on a changeover
    # A line's energy is its load, plus these weights times what is beyond its room, and times the square of that.
    overrun_weight="f8",
    square_weight="f8",
    best_makespan="i8",  # in calendar periods
    best_load="i8",  # of all lines
)


class Arrays(NamedTuple):
    """The problem, and one core's schedule."""

    control: Record
    lengths: NDArray[np.int32]  # by line and order
    setups: NDArray[np.int32]  # by line type, product before and product after
    followers: NDArray[np.int32]  # by line and product, the orders that lose the least time if they come next
    fastest_lines: NDArray[np.int32]  # by order, all lines, the fastest first
    calendar_ends: NDArray[np.int32]  # by line and load; after the horizon if the load is too large
    lines: Records
    slots: Records  # by line and position
    places: Records  # by order
    best_places: Records
    spare: Records  # two rows of slots, for orders that are on no line for the moment
    # The lines and slots before a move that may have to be undone. The count is -1 if it has not changed the line.
    saved_lines: Records
    saved_slots: Records
