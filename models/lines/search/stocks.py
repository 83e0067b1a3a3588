"""Updates the stocks and the peak as the schedule changes, and measures how far they exceed their limits.

Each limit is tested at a few checkpoints. For each of its flows, a cell holds the net tonnes that arrive between one
checkpoint and the next, so a lot changes only the cells that it spans. A limit whose cells have changed is "dirty".
"""

from math import inf

from phosplan.models.lines.problem import IN_STOCK
from phosplan.models.lines.search.arrays import ACCEPTED, CURRENT, PlantArrays, SearchState, StockArrays
from phosplan.models.lines.search.timing import mode_of
from phosplan.models.search.kernels import Record, inline_kernel, kernel

# The row of `StockArrays.cells` that holds only what does not depend on the plan.
WITHOUT_LOTS = 2
# This is added to every breach, or the search would put up with very small ones.
_BASE_EXCESS = 0.1


@kernel
def apply_line_changes(plant: PlantArrays, stocks: StockArrays, state: SearchState, line: int) -> None:
    """Update the CURRENT cells for the difference between a line's accepted lots and its current ones.

    Only the lots between the unchanged head and tail of the line are taken out and put in again.
    """
    old, new = state.lots[ACCEPTED, line], state.lots[CURRENT, line]
    first, last_old, last_new = 1, state.sequences[ACCEPTED, line].count, state.sequences[CURRENT, line].count
    while first <= min(last_old, last_new) and _is_same_lot(old[first], new[first]):
        first += 1
    while first <= min(last_old, last_new) and _is_same_lot(old[last_old], new[last_new]):
        last_old, last_new = last_old - 1, last_new - 1
    for position in range(first, last_old + 1):
        _apply_lot(plant, stocks, line, old[position], -1.0)
    for position in range(first, last_new + 1):
        _apply_lot(plant, stocks, line, new[position], 1.0)


@kernel
def measure_excess_change(stocks: StockArrays) -> float:
    """Measure the dirty limits again, and return the change of their weighted excess."""
    change = 0.0
    for limit in stocks.limits:
        if limit.dirty:
            if limit.flow_count == 1 and not limit.is_peak:
                _measure_one_stock(stocks, limit)
            else:
                _measure_limit(stocks, limit)
            change += limit.weight * (limit.new_excess - limit.excess)
    return change


@kernel
def commit_or_undo_stocks(stocks: StockArrays, source: int) -> None:
    """Set the dirty limits' CURRENT and ACCEPTED cells to those of the row `source`, and mark them clean.

    With CURRENT as the source this keeps the changes. With another row it undoes them.
    """
    current, accepted, kept = stocks.cells[CURRENT], stocks.cells[ACCEPTED], stocks.cells[source]
    for limit in stocks.limits:
        if limit.dirty:
            limit.dirty = False
            for flow in range(limit.flow_count):
                first = limit.first_cell + flow * limit.checkpoint_count
                for cell in range(first + limit.first_changed, first + limit.last_changed + 1):
                    current[cell] = accepted[cell] = kept[cell]
            if source == CURRENT:
                limit.excess, limit.peak = limit.new_excess, limit.new_peak


@kernel
def clear_lots(stocks: StockArrays) -> None:
    """Take all lots out of the cells, and leave every limit dirty, so that it is measured again."""
    _mark_all_dirty(stocks)
    commit_or_undo_stocks(stocks, int(WITHOUT_LOTS))
    _mark_all_dirty(stocks)


@inline_kernel
def _mark_all_dirty(stocks: StockArrays) -> None:
    for limit in stocks.limits:
        limit.dirty, limit.first_changed, limit.last_changed = True, 0, limit.checkpoint_count - 1


@inline_kernel
def _is_same_lot(lot: Record, other: Record) -> bool:
    return bool(
        lot.order == other.order
        and lot.start == other.start
        and lot.quantity == other.quantity
        and lot.option == other.option
    )


@inline_kernel
def _apply_lot(plant: PlantArrays, stocks: StockArrays, line: int, lot: Record, sign: float) -> None:
    """Add what a lot makes and uses to the cells, or with a sign of -1 take it out."""
    if lot.start < plant.lines[line].working_period_count:
        recipe = mode_of(plant, line, lot).recipe
        for index in range(stocks.first_effect[recipe], stocks.first_effect[recipe + 1]):
            _apply_effect(plant, stocks, line, lot, stocks.effects[index], sign)


@inline_kernel
def _apply_effect(plant: PlantArrays, stocks: StockArrays, line: int, lot: Record, effect: Record, sign: float) -> None:
    """Spread a lot's effect on one flow over the cells of the checkpoints that it spans."""
    limit, calendar, rate = stocks.limits[effect.limit], plant.calendar[line], mode_of(plant, line, lot).rate
    first_period = calendar[lot.start + 1].calendar_end - 1 + effect.delay
    if first_period >= stocks.next_checkpoint.shape[1]:
        return
    # Fields are read before the loop, since the compiler would read them again after each write to a cell.
    cells, points = stocks.cells[CURRENT, effect.first_cell :], stocks.checkpoints[limit.first_checkpoint :]
    factor, delay, skipped, most = sign * effect.factor, effect.delay, effect.skipped, effect.most
    end, quantity, work_before = lot.end, lot.quantity, calendar[lot.start].cumulative_work
    applied, first = 0.0, stocks.next_checkpoint[effect.limit, first_period]
    last = first - 1
    for checkpoint in range(first, limit.checkpoint_count):
        last, time = checkpoint, calendar[points[checkpoint].time - delay].relative_time
        made = quantity if time >= end else rate * (calendar[time].cumulative_work - work_before)
        made = min(max(made - skipped, 0.0), most)
        cells[checkpoint] += factor * (made - applied)
        if time >= end:
            break
        applied = made
    limit.first_changed = min(limit.first_changed, first) if limit.dirty else first
    limit.last_changed = max(limit.last_changed, last) if limit.dirty else last
    limit.dirty = True


@inline_kernel
def _measure_one_stock(stocks: StockArrays, limit: Record) -> None:
    """Do what `_measure_limit` does, in less time, for a limit on one stock. Nothing reads its peak."""
    cells, points = stocks.cells[CURRENT, limit.first_cell :], stocks.checkpoints[limit.first_checkpoint :]
    level, excess, lowest = 0.0, 0.0, limit.lowest
    for checkpoint in range(limit.checkpoint_count):
        level += cells[checkpoint]
        beyond = lowest - level if lowest > -inf else max(level, 0.0) - points[checkpoint].highest
        if beyond > 0:
            excess += beyond / limit.scale + _BASE_EXCESS
    limit.new_excess = excess


@inline_kernel
def _measure_limit(stocks: StockArrays, limit: Record) -> None:
    """Set a limit's `new_excess` and `new_peak` from the CURRENT cells. The cells' last row is scratch space."""
    levels, excess, peak = stocks.cells[-1], 0.0, 0.0
    for flow in range(limit.flow_count):
        levels[flow] = 0.0
    for checkpoint in range(limit.checkpoint_count):
        held, top, in_stock = 0.0, -inf, 0
        for flow in range(limit.flow_count):
            arrived = stocks.cells[CURRENT, limit.first_cell + flow * limit.checkpoint_count + checkpoint]
            levels[flow] = arrived if limit.is_peak else levels[flow] + arrived
            held += max(levels[flow], 0.0)
            top, in_stock = max(top, levels[flow]), in_stock + (levels[flow] > IN_STOCK)
        point = stocks.checkpoints[limit.first_checkpoint + checkpoint]
        beyond = max(held + point.separation * max(in_stock - 1, 0) - point.highest, limit.lowest - top)
        excess += beyond / limit.scale + _BASE_EXCESS if beyond > 0 else 0.0
        peak = max(peak, held)
    limit.new_excess, limit.new_peak = excess, peak
