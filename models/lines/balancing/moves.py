"""The moves that are priced before they are made. Each is made only if it adds no more energy than its allowance."""

from math import inf

from phosplan.models.lines.balancing.arrays import IMPOSSIBLE, Arrays
from phosplan.models.lines.balancing.loads import (
    draw_line,
    energy_change,
    find_best_cut,
    put_in,
    setup_between,
    slot_at,
    take_out,
)
from phosplan.models.search.kernels import inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below

_MAX_TAKEN, _MAX_GIVEN = 3, 2


@kernel
def swap_segments(arrays: Arrays, line: int, first: int, second: int, allowance: float) -> bool:
    """Swap two adjacent segments, so that the order after the second cut comes to follow the first cut.

    That takes a third cut. With the line read as a circle, it tries all from the second round to the first.
    """
    one, two, count = slot_at(arrays, line, first), slot_at(arrays, line, second), arrays.lines[line].count
    opened = setup_between(arrays, line, one.product, slot_at(arrays, line, second + 1).product) - one.setup
    if opened > allowance:
        return False
    after, least, third, cut = slot_at(arrays, line, first + 1).product, IMPOSSIBLE, -1, second + 1
    while cut != first:
        slot = slot_at(arrays, line, cut)
        added = setup_between(arrays, line, two.product, slot_at(arrays, line, cut + 1).product)
        added += setup_between(arrays, line, slot.product, after) - slot.setup
        if added < least:
            least, third = added, cut
        cut = cut + 1 if cut < count else 0
    if third < 0 or energy_change(arrays, line, opened + least - two.setup) > allowance:
        return False
    low, high = min(first, second, third), max(first, second, third)
    middle = first + second + third - low - high
    take_out(arrays, line, middle, high - middle, 0, 0)
    put_in(arrays, line, low, high - middle, 0, 0)
    return True


@kernel
def exchange_segments(arrays: Arrays, line: int, cut: int, other: int, other_cut: int, allowance: float) -> bool:
    """Exchange the segments that follow two cuts on two lines. It finds their lengths, and the first may be empty."""
    least, best_given, best_taken, before = inf, 0, 0, slot_at(arrays, line, cut).product
    gained, lost = 0, slot_at(arrays, other, other_cut).setup  # by the two lines, through the segment that is taken
    for taken in range(1, min(_MAX_TAKEN, arrays.lines[other].count - other_cut) + 1):
        slot = slot_at(arrays, other, other_cut + taken)
        gained += arrays.lengths[line, slot.order] + setup_between(arrays, line, before, slot.product)
        lost, before = lost + arrays.lengths[other, slot.order] + slot.setup, slot.product
        if taken > 1 and gained - lost > allowance + 2 * arrays.control.likely_saving:
            break
        rise, given = _find_best_return(arrays, (line, cut, gained), (other, other_cut, -lost), taken)
        if rise < least:
            least, best_given, best_taken = rise, given, taken
    if least > allowance:
        return False
    take_out(arrays, line, cut, best_given, 0, 0)
    take_out(arrays, other, other_cut, best_taken, 1, 0)
    put_in(arrays, line, cut, best_taken, 1, 0)
    put_in(arrays, other, other_cut, best_given, 0, 0)
    return True


@inline_kernel
def _find_best_return(
    arrays: Arrays, taker: tuple[int, int, int], giver: tuple[int, int, int], taken: int
) -> tuple[float, int]:
    """Return the least added energy of an exchange, and how many orders then go back for the `taken` ones.

    Each side is a line, its cut, and the load that the taken segment adds to it.
    """
    (line, cut, here), (other, other_cut, there) = taker, giver
    before, last = slot_at(arrays, other, other_cut).product, slot_at(arrays, other, other_cut + taken).product
    after, least, best = slot_at(arrays, other, other_cut + taken + 1).product, inf, 0
    for given in range(min(_MAX_GIVEN, arrays.lines[line].count - cut) + 1):
        slot = slot_at(arrays, line, cut + given)
        if given:
            here -= arrays.lengths[line, slot.order]
            there += arrays.lengths[other, slot.order] + setup_between(arrays, other, before, slot.product)
            before = slot.product
        here -= slot.setup
        closing = setup_between(arrays, line, last, slot_at(arrays, line, cut + given + 1).product)
        rise = energy_change(arrays, line, here + closing)
        rise += energy_change(arrays, other, there + setup_between(arrays, other, before, after))
        if rise < least:
            least, best = rise, given
    return least, best


@kernel
def trade_orders(arrays: Arrays, line: int, cut: int, allowance: float) -> bool:
    """Move the order after a cut to its best place on another line, and mostly take one of that line's in return."""
    given = slot_at(arrays, line, cut + 1)
    other = line if cut == arrays.lines[line].count else draw_line(arrays, given.order)
    if other == line:
        return False
    here, there = -_load_of(arrays, line, cut + 1), arrays.lengths[other, given.order]
    taken, other_cut = 0, 0
    if arrays.lines[other].count and random_below(arrays.control, 4):
        taken, other_cut = 1, _draw_order_for(arrays, other, line) - 1
        here += arrays.lengths[line, slot_at(arrays, other, other_cut + 1).order]
        there -= _load_of(arrays, other, other_cut + 1)
    if energy_change(arrays, line, here) + energy_change(arrays, other, there) > allowance:
        return False
    added, target = 0, 0
    if taken:
        added, target = find_best_cut(arrays, line, slot_at(arrays, other, other_cut + 1).product, cut, 1)
    other_added, other_target = find_best_cut(arrays, other, given.product, other_cut, taken)
    if energy_change(arrays, line, here + added) + energy_change(arrays, other, there + other_added) > allowance:
        return False
    take_out(arrays, line, cut, 1, 0, 0)
    take_out(arrays, other, other_cut, taken, 1, 0)
    put_in(arrays, line, target, taken, 1, 0)
    put_in(arrays, other, other_target, 1, 0, 0)
    return True


@inline_kernel
def _draw_order_for(arrays: Arrays, line: int, other: int) -> int:
    """Draw three positions on a line, and return the one whose order loses the least time on the other line."""
    least, best = IMPOSSIBLE, 0
    for _ in range(3):
        position = 1 + random_below(arrays.control, arrays.lines[line].count)
        order = slot_at(arrays, line, position).order
        lost = arrays.lengths[other, order] - arrays.lengths[line, order]
        if lost < least:
            least, best = lost, position
    return best


@inline_kernel
def _load_of(arrays: Arrays, line: int, position: int) -> int:
    """Return the load that a line saves without the order at this position."""
    before, slot = slot_at(arrays, line, position - 1), slot_at(arrays, line, position)
    closed = setup_between(arrays, line, before.product, slot_at(arrays, line, position + 1).product)
    return int(arrays.lengths[line, slot.order] + before.setup + slot.setup - closed)
