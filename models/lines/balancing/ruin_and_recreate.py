"""The move that removes a few segments and reinserts their orders one by one. It can pass work along several lines."""

from math import inf

import numpy as np

from phosplan.models.lines.balancing.arrays import IMPOSSIBLE, Arrays
from phosplan.models.lines.balancing.loads import (
    draw_follower,
    draw_line,
    energy_change,
    find_best_cut,
    measure_line,
    put_in,
    take_out,
)
from phosplan.models.search.kernels import Record, inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below, random_fraction

_MAX_SEGMENTS, _MAX_SEGMENT_ORDERS = 4, 3


@kernel
def ruin_and_recreate(arrays: Arrays, line: int, cut: int, allowance: float) -> bool:
    """Make the move from a cut, and undo it if it adds more energy than the allowance. Return whether it is kept."""
    for saved in arrays.saved_lines:
        saved.count = -1
    pool = arrays.spare[0]
    for size in range(_remove_segments(arrays, line, cut), 0, -1):
        index = random_below(arrays.control, size)
        line, cut = _find_best_place(arrays, pool[index])
        _save_line(arrays, line)
        put_in(arrays, line, cut, 1, 0, index)
        pool[index] = pool[size - 1]
    rise = 0.0
    for each in range(len(arrays.lines)):
        if arrays.saved_lines[each].count >= 0:
            rise -= energy_change(arrays, each, arrays.saved_lines[each].load - arrays.lines[each].load)
    if rise > allowance:
        _restore_lines(arrays)
    return rise <= allowance


@inline_kernel
def _remove_segments(arrays: Arrays, line: int, cut: int) -> int:
    """Move segments that could take each other's places to the first row of `spare`, and count their orders."""
    control, pool, size = arrays.control, arrays.spare[0], 0
    for _ in range(2 + random_below(control, _MAX_SEGMENTS - 1)):
        length = min(1 + int(_MAX_SEGMENT_ORDERS * random_fraction(control) ** 2), arrays.lines[line].count - cut)
        _save_line(arrays, line)
        take_out(arrays, line, cut, length, 0, size)
        measure_line(arrays, line)
        for slot in pool[size : size + length]:
            arrays.places[slot.order].line = -1
        size += length
        if size and random_below(control, 2):
            line = draw_line(arrays, pool[random_below(control, size)].order)
            cut = random_below(control, arrays.lines[line].count)
        else:
            other, other_cut = draw_follower(arrays, line, cut)
            line, cut = (other, other_cut) if other >= 0 else (line, cut)
    return size


@inline_kernel
def _find_best_place(arrays: Arrays, slot: Record) -> tuple[int, int]:
    """Return the line and the cut at which an order adds the least energy."""
    least, best_line, best_cut = inf, 0, 0
    for line in arrays.fastest_lines[slot.order]:
        length = arrays.lengths[line, slot.order]
        if length == IMPOSSIBLE or length - arrays.control.likely_saving > least:
            break
        if energy_change(arrays, line, length - arrays.control.likely_saving) < least:
            added, cut = find_best_cut(arrays, line, slot.product, 0, 0)
            rise = energy_change(arrays, line, length + added)
            if rise < least:
                least, best_line, best_cut = rise, int(np.int64(line)), cut
    return best_line, best_cut


@inline_kernel
def _save_line(arrays: Arrays, line: int) -> None:
    if arrays.saved_lines[line].count < 0:
        arrays.saved_lines[line] = arrays.lines[line]
        for position in range(arrays.lines[line].count + 2):
            arrays.saved_slots[line, position] = arrays.slots[line, position]


@inline_kernel
def _restore_lines(arrays: Arrays) -> None:
    for line in range(len(arrays.lines)):
        if arrays.saved_lines[line].count >= 0:
            arrays.lines[line].count = arrays.saved_lines[line].count
            for position in range(arrays.lines[line].count + 2):
                arrays.slots[line, position] = arrays.saved_slots[line, position]
            measure_line(arrays, line)
