"""Prices and makes changes to the sequence on a line, and draws orders and lines for the moves."""

import numpy as np

from phosplan.models.lines.balancing.arrays import IMPOSSIBLE, Arrays
from phosplan.models.search.kernels import Record, inline_kernel, kernel
from phosplan.models.search.random_numbers import random_fraction


@inline_kernel
def setup_between(arrays: Arrays, line: int, before: int, after: int) -> int:
    """Return the changeover between two products on a line, as its load counts it."""
    periods = arrays.setups[arrays.lines[np.uint64(line)].type_index, before, after]
    return min(int(periods), int(arrays.control.longest_setup))


@inline_kernel
def slot_at(arrays: Arrays, line: int, position: int) -> Record:
    """Return the SLOT at a position of a line."""
    return arrays.slots[np.uint64(line), np.uint64(position)]


@inline_kernel
def energy_change(arrays: Arrays, line: int, added: int) -> float:
    """Return by how much the energy rises if a line's load grows by so many periods."""
    control, beyond = arrays.control, arrays.lines[line].load - arrays.lines[line].room
    old, new = float(max(beyond, 0)), float(max(beyond + added, 0))
    return float(added + (new - old) * (control.overrun_weight + control.square_weight * (new + old)))


@inline_kernel
def find_best_cut(arrays: Arrays, line: int, product: int, gap: int, removed: int) -> tuple[int, int]:
    """Return the least setup that a product adds to a line, and its cut, once so many orders after `gap` are gone."""
    least, best, before = IMPOSSIBLE, 0, slot_at(arrays, line, 0).product
    for cut in range(arrays.lines[line].count + 1 - removed):
        after = slot_at(arrays, line, cut + 1 + removed * (cut >= gap)).product
        added = setup_between(arrays, line, before, product) + setup_between(arrays, line, product, after)
        added -= setup_between(arrays, line, before, after)
        if added < least:
            least, best = added, cut
        before = after
    return least, best


@inline_kernel
def draw_follower(arrays: Arrays, line: int, cut: int) -> tuple[int, int]:
    """Draw an order that would suit at a cut, and return the line and the cut that it follows now."""
    rank = int(arrays.followers.shape[2] * random_fraction(arrays.control) * random_fraction(arrays.control))
    place = arrays.places[arrays.followers[line, slot_at(arrays, line, cut).product, rank]]
    return int(np.int64(place.line)), place.position - 1


@inline_kernel
def draw_line(arrays: Arrays, order: int) -> int:
    """Draw a line for an order. The fastest are the likeliest."""
    return int(np.int64(arrays.fastest_lines[order, int(len(arrays.lines) * random_fraction(arrays.control) ** 3)]))


@kernel
def take_out(arrays: Arrays, line: int, cut: int, length: int, row: int, offset: int) -> None:
    """Move the segment after a cut to a row of `spare`, from this offset on. The line must then be measured."""
    slots, record = arrays.slots[line], arrays.lines[line]
    for index in range(length):
        arrays.spare[row, offset + index] = slots[cut + 1 + index]
    record.count -= length
    for position in range(cut + 1, record.count + 2):
        slots[position] = slots[position + length]


@kernel
def put_in(arrays: Arrays, line: int, cut: int, length: int, row: int, offset: int) -> None:
    """Insert a segment from a row of `spare` at a cut, and measure the line."""
    slots, record = arrays.slots[line], arrays.lines[line]
    for position in range(record.count + 1, cut, -1):
        slots[position + length] = slots[position]
    for index in range(length):
        slots[cut + 1 + index] = arrays.spare[row, offset + index]
    record.count += length
    measure_line(arrays, line)


@kernel
def measure_line(arrays: Arrays, line: int) -> None:
    """Work out a line's changeovers and loads, and note the places of its orders."""
    record, load, true_load, before = arrays.lines[line], 0, 0, slot_at(arrays, line, 0)
    for position in range(1, record.count + 1):
        slot = slot_at(arrays, line, position)
        setup, length = arrays.setups[record.type_index, before.product, slot.product], arrays.lengths[line, slot.order]
        before.setup = min(setup, arrays.control.longest_setup)
        load, true_load, before = load + length + before.setup, true_load + length + setup, slot
        arrays.places[slot.order].line, arrays.places[slot.order].position = line, position
    record.load, record.true_load, before.setup = load, true_load, 0
