"""Puts the pooled lots back, each where it adds the least energy. Stocks are judged afterwards."""

from math import inf

from phosplan.models.lines.search.arrays import NOW, Plant, State
from phosplan.models.lines.search.rows import put
from phosplan.models.lines.search.timing import end_after, fit, late_cost, overrun, survey
from phosplan.models.search.kernels import Record, inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below, random_fraction


@kernel
def recreate(plant: Plant, state: State, blink: float) -> None:
    """`blink` is the chance to overlook a place, so that the same lots do not always go back the same way."""
    for index in range(state.walk.touched):
        survey(plant, state, int(state.touched[index]))
    for index in range(state.walk.pooled):
        lot = state.pool[index]
        line, position = _best_place(plant, state, lot, blink)
        put(plant, state, line, position, lot)
        survey(plant, state, line)
    state.walk.pooled = 0


@inline_kernel
def _best_place(plant: Plant, state: State, lot: Record, blink: float) -> tuple[int, int]:
    count = plant.orders[lot.order].line_count
    first = 0 if random_below(state.walk, 4) else random_below(state.walk, count)
    best, best_line, best_position = inf, 0, 0
    for turn in range(first, first + count):
        line = int(plant.eligible[lot.order, turn if turn < count else turn - count])
        fit(plant, line, lot)
        best, position = _best_on_line(plant, state, line, lot, best, blink)
        if position:
            best_line, best_position = line, position
    return best_line, best_position


@inline_kernel
def _best_on_line(plant: Plant, state: State, line: int, lot: Record, best: float, blink: float) -> tuple[float, int]:
    """The position is 0 if none beats `best`."""
    lots, row, walk = state.lots[NOW, line], state.rows[NOW, line], state.walk
    own = walk.cost * lot.cost + walk.busy * lot.length + walk.warp * (lot.misfit - row.warp)
    own -= walk.overrun * row.overrun
    least = own - row.relief
    if walk.busy and not row.warp:
        least += walk.overrun * overrun(walk, row, row.busy + lot.length - row.relief)
    found = 0
    for position in range(1, row.count + 2):
        before = lots[position - 1]
        if least + walk.warp * max(before.soonest_end - lot.latest, 0) >= best:
            break
        price, end = _price(plant, state, line, lot, position)
        if walk.priced_lateness and own + price < best:
            price += walk.cost * _added_lateness(plant, state, line, lot, position, end)
        if own + price < best and (best == inf or random_fraction(walk) >= blink):
            best, found = own + price, position
    return best, found


@inline_kernel
def _price(plant: Plant, state: State, line: int, lot: Record, position: int) -> tuple[float, int]:
    """The added setups and the line's new warp and overrun, weighted; and the lot's soonest end."""
    walk, kind = state.walk, plant.lines[line].kind
    before, after = state.lots[NOW, line, position - 1], state.lots[NOW, line, position]
    into = plant.setup_periods[kind, before.product, lot.product]
    out = plant.setup_periods[kind, lot.product, after.product]
    start = max(before.soonest_end + into, lot.earliest)
    end = end_after(plant, line, lot, min(start, lot.latest))
    warp = before.warp_before + max(start - lot.latest, 0) + max(end + out - after.latest_start, 0) + after.warp_after
    beyond = overrun(walk, state.rows[NOW, line], max(end + out + after.tail, after.floor))
    price = walk.busy * (into + out - after.setup) + walk.warp * warp + walk.overrun * beyond
    if walk.cost:
        costs = plant.setup_costs[kind]
        price += walk.cost * (costs[before.product, lot.product] + costs[lot.product, after.product] - after.setup_cost)
    return price, end


@inline_kernel
def _added_lateness(plant: Plant, state: State, line: int, lot: Record, position: int, end: int) -> float:
    """Its own, and that of the lots that it pushes."""
    lots, added = state.lots[NOW, line], late_cost(plant, line, lot, end)
    setup = plant.setup_periods[plant.lines[line].kind, lot.product, lots[position].product]
    for index in range(position, state.rows[NOW, line].count + 1):
        pushed = lots[index]
        end = end_after(plant, line, pushed, min(max(end + setup, pushed.earliest), pushed.latest))
        if end <= pushed.soonest_end:
            break
        added += late_cost(plant, line, pushed, end) - late_cost(plant, line, pushed, pushed.soonest_end)
        setup = lots[index + 1].setup
    return added
