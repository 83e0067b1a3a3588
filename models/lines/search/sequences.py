"""Edits the sequence of lots on a line, and draws lines and positions for the moves.

Edits apply to the CURRENT copy of the schedule, and mark their line as changed so that they can be undone. The pool
holds the lots that are on no line for the moment.
"""

from phosplan.models.lines.search.arrays import AT_ONCE, CURRENT, START_DESIRED, PlantArrays, SearchState
from phosplan.models.lines.search.timing import calendar_end, fit_lot_to_line, mode_of, start_before
from phosplan.models.search.kernels import Record, inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below, random_fraction


@inline_kernel
def mark_changed(state: SearchState, line: int) -> None:
    """Note that the present move changes this line, so that it is timed again and then kept or restored."""
    for index in range(state.control.changed_count):
        if state.changed_lines[index] == line:
            return
    state.changed_lines[state.control.changed_count] = line
    state.control.changed_count += 1


@kernel
def copy_line(state: SearchState, line: int, source: int, target: int) -> None:
    """Copy a line's lots and totals from one copy of the schedule to another."""
    state.sequences[target, line] = state.sequences[source, line]
    for position in range(state.sequences[source, line].count + 2):
        state.lots[target, line, position] = state.lots[source, line, position]


@kernel
def remove_lots(state: SearchState, line: int, first: int, count: int) -> None:
    """Remove `count` consecutive lots from a line, and append them to the pool."""
    lots, sequence, control = state.lots[CURRENT, line], state.sequences[CURRENT, line], state.control
    mark_changed(state, line)
    for offset in range(count):
        state.pool[control.pool_size + offset] = lots[first + offset]
    control.pool_size += count
    sequence.count -= count
    for position in range(first, sequence.count + 2):
        lots[position] = lots[position + count]


@kernel
def insert_lot(plant: PlantArrays, state: SearchState, line: int, position: int, lot: Record) -> None:
    """Insert a copy of a lot at this position, with the length, cost and window that it has on this line."""
    lots, sequence = state.lots[CURRENT, line], state.sequences[CURRENT, line]
    mark_changed(state, line)
    sequence.count += 1
    for index in range(sequence.count + 1, position, -1):
        lots[index] = lots[index - 1]
    lots[position] = lot
    fit_lot_to_line(plant, line, lots[position])
    if plant.lines[line].is_berth:
        draw_turn(plant, state.control, line, lots[position], lots[position - 1])
    elif state.control.timing == START_DESIRED:
        _draw_desired_start(plant, state.control, line, lots[position], lots[position - 1])
        if state.control.has_ships and not random_below(state.control, 3):
            lots[position].desired_start = AT_ONCE


@inline_kernel
def draw_turn(plant: PlantArrays, control: Record, berth: int, ship: Record, before: Record) -> None:
    """Let a ship start as soon as it can, with a turn that is near the time at which its berth could take it."""
    start = max(before.end, ship.window_open)
    ship.turn = calendar_end(plant, berth, start) + random_below(control, 4 * ship.length) - ship.length
    ship.is_held, ship.end = False, start + ship.length


@kernel
def swap_adjacent_segments(state: SearchState, line: int, first: int, middle: int, after: int) -> None:
    """Put the lots from `middle` up to `after` before those from `first`. The pool must be empty.

    The desired starts stay with the positions, and do not move with the lots.
    """
    lots = state.lots[CURRENT, line]
    mark_changed(state, line)
    for offset in range(after - first):
        state.pool[offset] = lots[middle + offset if middle + offset < after else first + middle + offset - after]
        state.pool[offset].desired_start = lots[first + offset].desired_start
    for offset in range(after - first):
        lots[first + offset] = state.pool[offset]


@inline_kernel
def _draw_desired_start(plant: PlantArrays, control: Record, line: int, lot: Record, before: Record) -> None:
    """Draw a lot's desired start: early, just in time, anywhere in its window, or as it was.

    It is never so early that it would drag the lot before it along, unless the window demands that.
    """
    choice = random_below(control, 4)
    if choice == 0:
        lot.desired_start = lot.window_open
    elif choice == 1:
        lot.desired_start = start_before(plant, line, lot, mode_of(plant, line, lot).due_end)
    elif choice == 2:
        lot.desired_start = lot.window_open + random_below(control, lot.window_close - lot.window_open + 1)
    ready = before.end + plant.setup_periods[plant.lines[line].type_index, before.product, lot.product]
    lot.desired_start = min(max(lot.desired_start, lot.window_open, ready), lot.window_close)
    lot.end = lot.desired_start + lot.length


@inline_kernel
def draw_line(plant: PlantArrays, control: Record, order: int) -> int:
    """Draw a line that can make an order. Those that suit it best are the likeliest."""
    draw = random_fraction(control)
    rank = int(plant.orders[order].line_count * (draw**3 if random_below(control, 4) else draw))
    return int(plant.eligible_lines[order, rank])


@inline_kernel
def position_at_time(state: SearchState, line: int, time: int) -> int:
    """Return the position of the first lot that is not half done by this time, or else of the end mark."""
    lots, position = state.lots[CURRENT, line], 1
    while position <= state.sequences[CURRENT, line].count and lots[position].start + lots[position].end < 2 * time:
        position += 1
    return position


@inline_kernel
def draw_size(control: Record, most: int) -> int:
    """Draw a whole number from 1 to `most`, with each order of magnitude as likely as the next."""
    return min(int((most + 1.0) ** random_fraction(control)), most)
