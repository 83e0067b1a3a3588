"""Moves that change the lots into which an order is split."""

from math import ceil, floor

from phosplan.models.lines.search.arrays import NOW, Plant, State
from phosplan.models.lines.search.rows import any_line_for, take, touch
from phosplan.models.lines.search.timing import fit
from phosplan.models.search.kernels import inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below, random_fraction


@kernel
def recut(plant: Plant, state: State, index: int) -> None:
    """Pools the order of this pooled lot, in a new number of lots."""
    walk, pool = state.walk, state.pool
    number = int(pool[index].order)
    order = plant.orders[number]
    _pool_as_one(plant, state, number)
    for left in range(random_below(walk, order.max_lots), 0, -1):
        rest, cut = pool[walk.pooled - 1].quantity, pool[walk.pooled - 1]
        pool[walk.pooled] = cut
        cut.quantity = _any_size(plant, state, number, rest - left * order.min_lot)
        pool[walk.pooled].quantity = rest - cut.quantity
        walk.pooled += 1


@kernel
def rebalance(plant: Plant, state: State, line: int, position: int) -> None:
    """Makes a lot a whole number of periods, near what it was, at the expense of another lot of its order."""
    lot = state.lots[NOW, line, position]
    other_line, other_position = _sibling(plant, state, line, position)
    if other_position:
        other, least = state.lots[NOW, other_line, other_position], plant.orders[lot.order].min_lot
        both = lot.quantity + other.quantity
        periods = floor(lot.need + 0.5) + random_below(state.walk, 5) - 2
        lot.quantity = min(max(periods * plant.modes[lot.order, line].rate, least), both - least)
        other.quantity = both - lot.quantity
        touch(state, line)
        touch(state, other_line)
        fit(plant, line, lot)
        fit(plant, other_line, other)


@inline_kernel
def _pool_as_one(plant: Plant, state: State, order: int) -> None:
    """Leaves the whole order as the last lot of the pool."""
    walk, pool = state.walk, state.pool
    for turn in range(plant.orders[order].line_count):
        line = int(plant.eligible[order, turn])
        for position in range(state.rows[NOW, line].count, 0, -1):
            if state.lots[NOW, line, position].order == order:
                take(state, line, position, 1)
    spare, kept = len(pool) - 1, 0
    for index in range(walk.pooled):
        ours = pool[index].order == order
        pool[spare if ours else kept] = pool[index]
        kept += not ours
    pool[kept] = pool[spare]
    pool[kept].quantity = plant.orders[order].quantity
    walk.pooled = kept + 1


@inline_kernel
def _any_size(plant: Plant, state: State, order: int, most: float) -> float:
    """Mostly whole periods of some line, since a part period is paid in full; else whole tonnes."""
    walk, least = state.walk, plant.orders[order].min_lot
    unit = plant.modes[order, any_line_for(plant, walk, order)].rate if random_below(walk, 4) else 1.0
    size: float = min(
        max(unit * (ceil((least + random_fraction(walk) * (most - least)) / unit) - random_below(walk, 2)), least), most
    )
    return size


@inline_kernel
def _sibling(plant: Plant, state: State, line: int, position: int) -> tuple[int, int]:
    """Any other lot of the same order; the position is 0 if there is none."""
    order, seen, found = state.lots[NOW, line, position].order, 0, (0, 0)
    for turn in range(plant.orders[order].line_count):
        other = int(plant.eligible[order, turn])
        for place in range(1, state.rows[NOW, other].count + 1):
            if state.lots[NOW, other, place].order == order and (other != line or place != position):
                seen += 1
                found = found if random_below(state.walk, seen) else (other, place)
    return found
