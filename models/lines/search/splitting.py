"""Moves that change the lots into which an order is split."""

from math import ceil, floor

from phosplan.models.lines.search.arrays import CURRENT, PlantArrays, SearchState
from phosplan.models.lines.search.sequences import draw_line, mark_changed, remove_lots
from phosplan.models.lines.search.timing import fit_lot_to_line, mode_of
from phosplan.models.search.kernels import inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below, random_fraction


@kernel
def resplit_order(plant: PlantArrays, state: SearchState, index: int) -> None:
    """Take all lots of one order into the pool, and divide the order anew into a random number of lots.

    `index` is the place in the pool of any one of its lots.
    """
    control, pool = state.control, state.pool
    number = int(pool[index].order)
    order = plant.orders[number]
    merge_into_pool(plant, state, number)
    for left in range(random_below(control, order.max_lots), 0, -1):
        rest, cut = pool[control.pool_size - 1].quantity, pool[control.pool_size - 1]
        pool[control.pool_size] = cut
        cut.quantity = _draw_lot_size(plant, state, number, int(cut.option), rest - left * order.min_lot)
        pool[control.pool_size].quantity = rest - cut.quantity
        control.pool_size += 1


@kernel
def rebalance_lots(plant: PlantArrays, state: SearchState, line: int, position: int) -> None:
    """Resize a lot to a whole number of periods near what it was, as far as the order's `min_lot` allows.

    Another lot of its order takes the rest. If the order has no other lot, nothing changes.
    """
    lot = state.lots[CURRENT, line, position]
    other_line, other_position = _draw_sibling(plant, state, line, position)
    if other_position:
        other, least = state.lots[CURRENT, other_line, other_position], plant.orders[lot.order].min_lot
        both = lot.quantity + other.quantity
        periods = floor(lot.work_periods + 0.5) + random_below(state.control, 5) - 2
        lot.quantity = min(max(periods * mode_of(plant, line, lot).rate, least), both - least)
        other.quantity = both - lot.quantity
        mark_changed(state, line)
        mark_changed(state, other_line)
        fit_lot_to_line(plant, line, lot)
        fit_lot_to_line(plant, other_line, other)


@kernel
def merge_into_pool(plant: PlantArrays, state: SearchState, order: int) -> None:
    """Remove all lots of an order, and leave the whole order as the last lot of the pool."""
    control, pool = state.control, state.pool
    for turn in range(plant.orders[order].line_count):
        line = int(plant.eligible_lines[order, turn])
        for position in range(state.sequences[CURRENT, line].count, 0, -1):
            if state.lots[CURRENT, line, position].order == order:
                remove_lots(state, line, position, 1)
    spare, kept = len(pool) - 1, 0
    for index in range(control.pool_size):
        is_of_order = pool[index].order == order
        pool[spare if is_of_order else kept] = pool[index]
        kept += not is_of_order
    pool[kept] = pool[spare]
    pool[kept].quantity = plant.orders[order].quantity
    control.pool_size = kept + 1


@inline_kernel
def _draw_lot_size(plant: PlantArrays, state: SearchState, order: int, option: int, most: float) -> float:
    """Draw a lot's tonnes: mostly whole periods of some line, since a part period is paid in full."""
    control, least = state.control, plant.orders[order].min_lot
    # One time in four, the size is in whole tonnes instead.
    unit = plant.modes[option, order, draw_line(plant, control, order)].rate if random_below(control, 4) else 1.0
    size: float = min(
        max(
            unit * (ceil((least + random_fraction(control) * (most - least)) / unit) - random_below(control, 2)), least
        ),
        most,
    )
    return size


@inline_kernel
def _draw_sibling(plant: PlantArrays, state: SearchState, line: int, position: int) -> tuple[int, int]:
    """Draw another lot of the same order, and return its line and position. The position is 0 if there is none."""
    order, seen, found = state.lots[CURRENT, line, position].order, 0, (0, 0)
    for turn in range(plant.orders[order].line_count):
        other = int(plant.eligible_lines[order, turn])
        for place in range(1, state.sequences[CURRENT, other].count + 1):
            if state.lots[CURRENT, other, place].order == order and (other != line or place != position):
                seen += 1
                found = found if random_below(state.control, seen) else (other, place)
    return found
