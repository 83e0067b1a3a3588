"""The moves of the annealing. Each changes the schedule around one random lot.

A segment is a number of consecutive lots on one line.
"""

from math import inf

from phosplan.models.lines.search.arrays import CURRENT, START_DESIRED, START_LATE, PlantArrays, SearchState
from phosplan.models.lines.search.campaigns import swap_campaigns
from phosplan.models.lines.search.insertion import reinsert_pool
from phosplan.models.lines.search.lateness import aims_at_lateness, reorder_late_lots
from phosplan.models.lines.search.leaving_out import leave_out, pool_left_out_order
from phosplan.models.lines.search.retiming import change_option, retime
from phosplan.models.lines.search.sequences import (
    draw_line,
    draw_size,
    insert_lot,
    position_at_time,
    remove_lots,
    swap_adjacent_segments,
)
from phosplan.models.lines.search.splitting import merge_into_pool, rebalance_lots, resplit_order
from phosplan.models.lines.search.timing import fit_lot_to_line
from phosplan.models.search.kernels import Record, inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below, random_fraction

_MAX_SEGMENTS = 4
_MAX_SEGMENT_LOTS = 6
_MAX_REORDER_REACH = 30


@kernel
def make_random_move(plant: PlantArrays, state: SearchState) -> None:
    """Draw a lot and a kind of move, and apply it to the CURRENT schedule.

    If the move that was drawn is not possible, no line is marked as changed.
    """
    control = state.control
    if control.has_optional_orders and (_is_empty(plant, state) or not random_below(control, 4)):
        _trade_orders(plant, state)
        return
    line = _draw_busy_line(state)
    position = 1 + random_below(control, state.sequences[CURRENT, line].count)
    order = state.lots[CURRENT, line, position].order
    other = draw_line(plant, control, order)
    if plant.orders[order].option_count > 1 and not random_below(control, 6):
        change_option(plant, state, line, position)
    elif control.has_priced_earliness and control.timing == START_LATE and random_below(control, 10):
        swap_campaigns(plant, state, line)
    elif aims_at_lateness(state, line):
        reorder_late_lots(plant, state, line)
    elif control.has_ships and not random_below(control, 3):
        _swap_lots(plant, state, line, position, other)
    elif control.timing == START_DESIRED and random_below(control, 4 if control.has_ships else 2) == 1:
        retime(plant, state, line, position)
    elif plant.orders[order].max_lots > 1 and not random_below(control, 5):
        rebalance_lots(plant, state, line, position)
    else:
        _change_sequences(plant, state, line, position, other)
    control.pool_size = 0


@inline_kernel
def _change_sequences(plant: PlantArrays, state: SearchState, line: int, position: int, other: int) -> None:
    """Make one of the moves that suit every case."""
    if random_below(state.control, 2):
        _ruin_and_recreate(plant, state, line, position)
    elif random_below(state.control, 2):
        _reorder_segments(plant, state, line, position)
    elif other == line:
        _shift_segment(plant, state, line, position)
    else:
        _exchange_segments(plant, state, line, position, other)


@inline_kernel
def _is_empty(plant: PlantArrays, state: SearchState) -> bool:
    return bool(state.left_out[CURRENT, 0] == len(plant.orders))


@kernel
def _trade_orders(plant: PlantArrays, state: SearchState) -> None:
    """Leave an order out, take one in that was left out, or both.

    Insertion cannot see the stocks, so these choices are forced on it, and judged afterwards.
    """
    control, waiting = state.control, state.left_out[CURRENT, 0]
    dropped = -1
    if not _is_empty(plant, state) and (not waiting or random_below(control, 2)):
        dropped = _remove_optional_order(plant, state)
    if waiting and (dropped < 0 or random_below(control, 8)):
        _pool_entering_order(plant, state)
        if waiting > 1 and not random_below(control, 3):
            pool_left_out_order(plant, state)
    if dropped >= 0:
        leave_out(state, dropped)
    _shuffle_pool(state)
    reinsert_pool(plant, state, 0.02 if random_below(control, 8) else 0.3)
    control.entering_order = -1


@inline_kernel
def _remove_optional_order(plant: PlantArrays, state: SearchState) -> int:
    """Remove all lots of a random optional order and return it, or return -1 if a few draws find none."""
    for _ in range(4):
        line = _draw_busy_line(state)
        position = 1 + random_below(state.control, state.sequences[CURRENT, line].count)
        order = int(state.lots[CURRENT, line, position].order)
        if plant.orders[order].is_optional:
            merge_into_pool(plant, state, order)
            state.control.pool_size -= 1
            return order
    return -1


@inline_kernel
def _pool_entering_order(plant: PlantArrays, state: SearchState) -> None:
    """Pool an order that was left out, with some of the lots that are where it could go."""
    control, index = state.control, int(state.control.pool_size)
    order = pool_left_out_order(plant, state)
    control.entering_order = order
    lot = state.pool[index]
    for _ in range(random_below(control, 3)):
        line = draw_line(plant, control, order)
        fit_lot_to_line(plant, line, lot)
        time = lot.window_open + random_below(control, lot.window_close - lot.window_open + 1) + lot.length // 2
        _remove_around(state, line, position_at_time(state, line, time), draw_size(control, _MAX_SEGMENT_LOTS))
    if plant.orders[order].max_lots > 1 and random_below(control, 2):
        resplit_order(plant, state, index)


@inline_kernel
def _draw_busy_line(state: SearchState) -> int:
    """Draw a line that has lots, and prefer one that misses a window or its deadline."""
    control, sequences = state.control, state.sequences[CURRENT]
    line = random_below(control, len(sequences))
    for _ in range(2):
        line = line if sequences[line].time_warp or sequences[line].overrun else random_below(control, len(sequences))
    while not sequences[line].count:
        line = random_below(control, len(sequences))
    return line


@kernel
def _ruin_and_recreate(plant: PlantArrays, state: SearchState, line: int, position: int) -> None:
    """Remove segments of lots that could take each other's places, and reinsert the lots one by one."""
    control, pool = state.control, state.pool
    longest = 1 + random_below(control, _MAX_SEGMENT_LOTS)
    for _ in range(1 + random_below(control, _MAX_SEGMENTS)):
        _remove_around(state, line, position, 1 + random_below(control, longest))
        lot = pool[random_below(control, control.pool_size)]
        line = draw_line(plant, control, lot.order)
        position = position_at_time(state, line, _draw_time(control, lot))
    index = random_below(control, control.pool_size)
    if plant.orders[pool[index].order].max_lots > 1 and random_below(control, 2):
        resplit_order(plant, state, index)
    _shuffle_pool(state)
    reinsert_pool(plant, state, 0.02 if random_below(control, 8) else 0.3)


@inline_kernel
def _remove_around(state: SearchState, line: int, position: int, length: int) -> None:
    """Move a segment of up to this length, which includes this position, to the pool."""
    count = state.sequences[CURRENT, line].count
    length = min(length, count)
    remove_lots(state, line, min(max(position - random_below(state.control, length), 1), count - length + 1), length)


@inline_kernel
def _draw_time(control: Record, lot: Record) -> int:
    """Draw a time for the middle of a lot: where it is now, or elsewhere in its window."""
    soon = min(lot.window_close, 2 * lot.end + lot.length)
    start = (
        lot.start
        if random_below(control, 2)
        else lot.window_open + random_below(control, max(soon - lot.window_open, 0) + 1)
    )
    return int(start + lot.length // 2)


@inline_kernel
def _shuffle_pool(state: SearchState) -> None:
    pool, spare = state.pool, len(state.pool) - 1
    for index in range(1, state.control.pool_size):
        other = random_below(state.control, index + 1)
        pool[spare] = pool[index]
        pool[index] = pool[other]
        pool[other] = pool[spare]


@kernel
def _shift_segment(plant: PlantArrays, state: SearchState, line: int, position: int) -> None:
    """Move a segment along its line, and reverse it half of the time."""
    control, count = state.control, state.sequences[CURRENT, line].count
    length = draw_size(control, count - position + 1)
    remove_lots(state, line, position, length)
    target = min(
        max(position + (draw_size(control, count + 1) - 1) * (2 * random_below(control, 2) - 1), 1), count - length + 1
    )
    is_reversed = random_below(control, 2)
    for offset in range(length):
        insert_lot(plant, state, line, target + offset, state.pool[length - 1 - offset if is_reversed else offset])


@kernel
def _reorder_segments(plant: PlantArrays, state: SearchState, line: int, first: int) -> None:
    """Swap the two adjacent segments, from this position on, whose swap leaves the cheapest setups."""
    control, lots = state.control, state.lots[CURRENT, line]
    reach = draw_size(control, _MAX_REORDER_REACH) if random_below(control, 2) else _MAX_REORDER_REACH
    last, skip_chance = min(first + reach, state.sequences[CURRENT, line].count), random_fraction(control) / 2
    best, best_middle, best_after = inf, 0, 0
    for middle in range(first + 1, last + 1):
        opened = _changeover_price(plant, control, line, lots[first - 1], lots[middle]) - _current_setup_price(
            control, lots[middle]
        )
        for after in range(middle + 1, last + 2):
            price = (
                opened
                + _changeover_price(plant, control, line, lots[after - 1], lots[first])
                - _current_setup_price(control, lots[after])
            )
            price += _changeover_price(plant, control, line, lots[middle - 1], lots[after])
            if price < best and random_fraction(control) >= skip_chance:
                best, best_middle, best_after = price, middle, after
    if best_middle:
        swap_adjacent_segments(state, line, first, best_middle, best_after)


@inline_kernel
def _changeover_price(plant: PlantArrays, control: Record, line: int, before: Record, after: Record) -> float:
    """Return the cost of a changeover between two lots, or its periods if those are what counts."""
    change = (plant.lines[line].type_index, before.product, after.product)
    return float(plant.setup_costs[change] if _counts_setup_costs(control) else plant.setup_periods[change])


@inline_kernel
def _current_setup_price(control: Record, lot: Record) -> float:
    return float(lot.setup_cost if _counts_setup_costs(control) else lot.setup_periods)


@inline_kernel
def _counts_setup_costs(control: Record) -> bool:
    return bool(control.cost_weight != 0 and control.busy_weight == 0)


@kernel
def _exchange_segments(plant: PlantArrays, state: SearchState, line: int, position: int, other: int) -> None:
    """Swap a segment with one of another line, which may be empty, or swap the tails of the two lines."""
    control = state.control
    place = position_at_time(state, other, _draw_time(control, state.lots[CURRENT, line, position]))
    given = state.sequences[CURRENT, line].count - position + 1
    taken = state.sequences[CURRENT, other].count - place + 1
    if random_below(control, 3):
        given, taken = draw_size(control, given), draw_size(control, taken + 1) - 1
    if _can_make(plant, state, line, position, given, other) and _can_make(plant, state, other, place, taken, line):
        remove_lots(state, line, position, given)
        remove_lots(state, other, place, taken)
        for offset in range(given):
            insert_lot(plant, state, other, place + offset, state.pool[offset])
        for offset in range(taken):
            insert_lot(plant, state, line, position + offset, state.pool[given + offset])


@inline_kernel
def _can_make(plant: PlantArrays, state: SearchState, line: int, first: int, count: int, other: int) -> bool:
    """Return whether the other line can make every lot of this segment."""
    position = first
    while position < first + count and plant.modes[0, state.lots[CURRENT, line, position].order, other].rate:
        position += 1
    return position == first + count


@kernel
def _swap_lots(plant: PlantArrays, state: SearchState, line: int, position: int, other: int) -> None:
    """Swap a lot with one that runs at about its time, or move it there. Ships make small changes of time matter."""
    control, lot = state.control, state.lots[CURRENT, line, position]
    time = (lot.start + lot.end) // 2 + random_below(control, 4 * lot.length + 1) - 2 * lot.length
    remove_lots(state, line, position, 1)
    place = position_at_time(state, other, time)
    has_partner = place <= state.sequences[CURRENT, other].count and _can_make(plant, state, other, place, 1, line)
    if has_partner and random_below(control, 3):
        remove_lots(state, other, place, 1)
        insert_lot(plant, state, other, place, state.pool[0])
        insert_lot(plant, state, line, position, state.pool[1])
    else:
        insert_lot(plant, state, other, place, state.pool[0])
