"""Starts each ship as soon as its berth and its cargo allow, so that a move in production gains or loses at once.

The ships take turns, which decide who gets a product that is short: a ship may load only what is left once all that
come before it have had theirs in full. That is cautious, so a ship can also be held at a start of its own, and the
stock limits have the last word on both.
"""

from math import inf

from phosplan.models.lines.problem import STOCK_SLACK
from phosplan.models.lines.search.arrays import ACCEPTED, CURRENT, PlantArrays, PortArrays, SearchState
from phosplan.models.lines.search.sequences import mark_changed
from phosplan.models.lines.search.stocks import apply_line_changes, commit_or_undo_stocks
from phosplan.models.lines.search.timing import mode_of
from phosplan.models.search.kernels import Record, inline_kernel, kernel
from phosplan.models.search.numba_internals import by_reference


@kernel
def time_ships(plant: PlantArrays, port: PortArrays, state: SearchState) -> None:
    """Set the ships' desired starts for the CURRENT production, and mark the berths at which one has changed."""
    for index in range(state.control.changed_count):
        if not plant.lines[state.changed_lines[index]].is_berth:
            apply_line_changes(plant, by_reference(port.supplies), state, int(state.changed_lines[index]))
    for stock in range(len(port.claimed)):
        port.claimed[stock] = 0.0
        if port.supplies.limits[stock].dirty:
            _update_spare(port, stock)
    for queue in port.queues:
        queue.position, queue.free_from = 1, 0
        queue.turn = _turn_at(state, queue)
    while True:
        first = 0
        for index in range(1, len(port.queues)):
            first = index if port.queues[index].turn < port.queues[first].turn else first
        if port.queues[first].turn == inf:
            return
        _time_next_ship(plant, port, state, port.queues[first])


@kernel
def commit_or_undo_supplies(port: PortArrays, source: int) -> None:
    """Keep or undo the changes to the supplies, as `commit_or_undo_stocks` does."""
    for stock in range(len(port.claimed) if source == CURRENT else 0):
        for period in range(port.spare.shape[2] if port.supplies.limits[stock].dirty else 0):
            port.spare[ACCEPTED, stock, period] = port.spare[CURRENT, stock, period]
    commit_or_undo_stocks(by_reference(port.supplies), source)


@inline_kernel
def _update_spare(port: PortArrays, stock: int) -> None:
    """Work out what ships may have taken of a stock by each period, which is its least level from then on."""
    cells, spare = port.supplies.cells[CURRENT, port.supplies.limits[stock].first_cell :], port.spare[CURRENT, stock]
    level, falls = 0.0, False
    for period in range(len(spare)):
        level += cells[period]
        falls |= cells[period] < -1e-7
        spare[period] = level
    for period in range(len(spare) - 2 if falls else -1, -1, -1):
        spare[period] = min(spare[period], spare[period + 1])


@inline_kernel
def _turn_at(state: SearchState, queue: Record) -> float:
    has_ship = queue.position <= state.sequences[CURRENT, queue.berth].count
    return float(state.lots[CURRENT, queue.berth, queue.position].turn) if has_ship else inf


@inline_kernel
def _time_next_ship(plant: PlantArrays, port: PortArrays, state: SearchState, queue: Record) -> None:
    """Give the next ship of a berth's queue its start, and claim its cargoes."""
    berth = int(queue.berth)
    lot = state.lots[CURRENT, berth, queue.position]
    recipe, start = mode_of(plant, berth, lot).recipe, max(queue.free_from, lot.window_open)
    for index in range(port.first_cargo[recipe], port.first_cargo[recipe + 1]):
        cargo = port.cargoes[index]
        if not lot.is_held:
            start = _first_start_with_cargo(plant, port, berth, cargo, start, lot.window_close)
        port.claimed[cargo.stock] += cargo.tonnes
    start = min(max(start, lot.desired_start) if lot.is_held else start, lot.window_close)
    if not lot.is_held and start != lot.desired_start:
        lot.desired_start = start
        mark_changed(state, berth)
    queue.position, queue.free_from = queue.position + 1, start + lot.length
    queue.turn = _turn_at(state, queue)


@inline_kernel
def _first_start_with_cargo(
    plant: PlantArrays, port: PortArrays, berth: int, cargo: Record, start: int, last_start: int
) -> int:
    """Return the first start from this one with which a cargo never runs out, or else `last_start`."""
    spare = port.spare[CURRENT if port.supplies.limits[cargo.stock].dirty else ACCEPTED, cargo.stock]
    calendar, claimed = plant.calendar[berth], port.claimed[cargo.stock] - STOCK_SLACK / 2
    # The last period is the likeliest to be short, so the others seldom need a search.
    for done in range(cargo.periods, 0, -1):
        needed, offset = claimed + min(done * cargo.rate, cargo.tonnes), cargo.periods_before + done
        last = min(last_start, plant.lines[berth].working_period_count - offset)
        if start < last and spare[calendar[start + offset].calendar_end - 1] < needed:
            while start < last:
                middle = (start + last) >> 1
                if spare[calendar[middle + offset].calendar_end - 1] < needed:
                    start = middle + 1
                else:
                    last = middle
    return start
