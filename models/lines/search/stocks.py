"""Keeps the stocks, and the peak, in step with the schedule."""

from phosplan.models.lines.search.arrays import KEPT, NOW, Plant, State, Stocks
from phosplan.models.search.kernels import Record, inline_kernel, kernel

EMPTY = 2
# Any excess counts for at least this, or the search would settle for very small ones.
_LEAST_EXCESS = 0.1


@kernel
def book_changes(plant: Plant, stocks: Stocks, state: State, line: int) -> None:
    """Only the lots between the unchanged head and tail of the line are booked anew."""
    old, new = state.lots[KEPT, line], state.lots[NOW, line]
    first, last_old, last_new = 1, state.rows[KEPT, line].count, state.rows[NOW, line].count
    while first <= min(last_old, last_new) and _same(old[first], new[first]):
        first += 1
    while first <= min(last_old, last_new) and _same(old[last_old], new[last_new]):
        last_old, last_new = last_old - 1, last_new - 1
    for position in range(first, last_old + 1):
        _book(plant, stocks, line, old[position], -1.0)
    for position in range(first, last_new + 1):
        _book(plant, stocks, line, new[position], 1.0)


@kernel
def measure_changes(stocks: Stocks) -> float:
    """The change in weighted excess."""
    change = 0.0
    for limit in stocks.limits:
        if limit.dirty:
            _measure(stocks, limit)
            change += limit.weight * (limit.new_excess - limit.excess)
    return change


@kernel
def close_changes(stocks: Stocks, source: int) -> None:
    """From NOW this keeps them, and from another copy it undoes them."""
    for limit in stocks.limits:
        if limit.dirty:
            limit.dirty = False
            for cell in range(limit.first_cell, limit.first_cell + limit.flows * limit.points):
                stocks.cells[NOW, cell] = stocks.cells[KEPT, cell] = stocks.cells[source, cell]
            if source == NOW:
                limit.excess, limit.top = limit.new_excess, limit.new_top


@inline_kernel
def soil(stocks: Stocks) -> None:
    for limit in stocks.limits:
        limit.dirty = True


@inline_kernel
def _same(lot: Record, other: Record) -> bool:
    return bool(lot.order == other.order and lot.start == other.start and lot.quantity == other.quantity)


@inline_kernel
def _book(plant: Plant, stocks: Stocks, line: int, lot: Record, sign: float) -> None:
    if lot.start < plant.lines[line].last:
        bounds = stocks.first_effect[plant.lines[line].kind]
        for index in range(bounds[lot.product], bounds[lot.product + 1]):
            _book_effect(plant, stocks, line, lot, stocks.effects[index], sign)


@inline_kernel
def _book_effect(plant: Plant, stocks: Stocks, line: int, lot: Record, effect: Record, sign: float) -> None:
    limit, ticks, rate = stocks.limits[effect.limit], plant.ticks[line], plant.modes[lot.order, line].rate
    limit.dirty = True
    booked = 0.0
    for point in range(stocks.next_point[effect.limit, ticks[lot.start + 1].clock - 1], limit.points):
        time = ticks[stocks.points[limit.first_point + point].time].relative
        made = lot.quantity if time >= lot.end else rate * (ticks[time].work - ticks[lot.start].work)
        stocks.cells[NOW, effect.first_cell + point] += sign * effect.factor * (made - booked)
        if time >= lot.end:
            break
        booked = made


@inline_kernel
def _measure(stocks: Stocks, limit: Record) -> None:
    """The last row of the cells is scratch space for the flows' levels."""
    levels, excess, top = stocks.cells[-1], 0.0, 0.0
    for flow in range(limit.flows):
        levels[flow] = 0.0
    for point in range(limit.points):
        held = 0.0
        for flow in range(limit.flows):
            arrived = stocks.cells[NOW, limit.first_cell + flow * limit.points + point]
            levels[flow] = arrived if limit.is_peak else levels[flow] + arrived
            held += max(levels[flow], 0.0)
        beyond = max(held - stocks.points[limit.first_point + point].highest, limit.lowest - levels[0])
        excess += beyond / limit.scale + _LEAST_EXCESS if beyond > 0 else 0.0
        top = max(top, held)
    limit.new_excess, limit.new_top = excess, top
