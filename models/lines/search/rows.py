"""Moves lots between the lines and the pool, in a way that can be undone."""

from phosplan.models.lines.search.arrays import FREE, NOW, Plant, State
from phosplan.models.lines.search.timing import fit, start_before
from phosplan.models.search.kernels import Record, inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below, random_fraction


@inline_kernel
def touch(state: State, line: int) -> None:
    for index in range(state.walk.touched):
        if state.touched[index] == line:
            return
    state.touched[state.walk.touched] = line
    state.walk.touched += 1


@kernel
def copy_line(state: State, line: int, source: int, target: int) -> None:
    state.rows[target, line] = state.rows[source, line]
    for position in range(state.rows[source, line].count + 2):
        state.lots[target, line, position] = state.lots[source, line, position]


@kernel
def take(state: State, line: int, first: int, count: int) -> None:
    """Appends neighbouring lots to the pool."""
    lots, row, walk = state.lots[NOW, line], state.rows[NOW, line], state.walk
    touch(state, line)
    for offset in range(count):
        state.pool[walk.pooled + offset] = lots[first + offset]
    walk.pooled += count
    row.count -= count
    for position in range(first, row.count + 2):
        lots[position] = lots[position + count]


@kernel
def put(plant: Plant, state: State, line: int, position: int, lot: Record) -> None:
    lots, row = state.lots[NOW, line], state.rows[NOW, line]
    touch(state, line)
    row.count += 1
    for index in range(row.count + 1, position, -1):
        lots[index] = lots[index - 1]
    lots[position] = lot
    fit(plant, line, lots[position])
    if state.walk.timing == FREE:
        _wish_anew(plant, state.walk, line, lots[position], lots[position - 1])


@kernel
def rotate(state: State, line: int, first: int, middle: int, after: int) -> None:
    """Puts the lots from `middle` up to `after` before those from `first`. The pool must be empty."""
    lots = state.lots[NOW, line]
    touch(state, line)
    for offset in range(after - first):
        state.pool[offset] = lots[middle + offset if middle + offset < after else first + middle + offset - after]
        state.pool[offset].wish = lots[first + offset].wish
    for offset in range(after - first):
        lots[first + offset] = state.pool[offset]


@inline_kernel
def _wish_anew(plant: Plant, walk: Record, line: int, lot: Record, before: Record) -> None:
    """Early, just in time, anywhere or as before; but not so early that it would drag the lot before it along."""
    choice = random_below(walk, 4)
    if choice == 0:
        lot.wish = lot.earliest
    elif choice == 1:
        lot.wish = start_before(plant, line, lot, plant.modes[lot.order, line].due_end)
    elif choice == 2:
        lot.wish = lot.earliest + random_below(walk, lot.latest - lot.earliest + 1)
    ready = before.end + plant.setup_periods[plant.lines[line].kind, before.product, lot.product]
    lot.wish = min(max(lot.wish, lot.earliest, ready), lot.latest)
    lot.end = lot.wish + lot.length


@inline_kernel
def any_line_for(plant: Plant, walk: Record, order: int) -> int:
    """Those that suit it best are the likeliest."""
    draw = random_fraction(walk)
    return int(
        plant.eligible[order, int(plant.orders[order].line_count * (draw**3 if random_below(walk, 4) else draw))]
    )


@inline_kernel
def position_at(state: State, line: int, time: int) -> int:
    """Of the first lot that is not half done by this time, or else of the end mark."""
    lots, position = state.lots[NOW, line], 1
    while position <= state.rows[NOW, line].count and lots[position].start + lots[position].end < 2 * time:
        position += 1
    return position
