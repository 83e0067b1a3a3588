"""Changes the schedule at random, around one lot."""

from math import inf

from phosplan.models.lines.search.arrays import FREE, NOW, Plant, State
from phosplan.models.lines.search.insertion import recreate
from phosplan.models.lines.search.rows import any_line_for, position_at, put, rotate, take, touch
from phosplan.models.lines.search.splitting import rebalance, recut
from phosplan.models.lines.search.timing import end_after
from phosplan.models.search.kernels import Record, inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below, random_fraction

_MOST_STRINGS = 4
_LONGEST_STRING = 6
_FURTHEST = 30


@kernel
def propose(plant: Plant, state: State) -> None:
    """Touches no line if the move that was drawn is not possible."""
    walk = state.walk
    line = _any_busy_line(state)
    position = 1 + random_below(walk, state.rows[NOW, line].count)
    order = state.lots[NOW, line, position].order
    other = any_line_for(plant, walk, order)
    if walk.timing == FREE and random_below(walk, 2):
        _retime(plant, state, line, position)
    elif plant.orders[order].max_lots > 1 and not random_below(walk, 5):
        rebalance(plant, state, line, position)
    elif random_below(walk, 2):
        _rebuild(plant, state, line, position)
    elif random_below(walk, 2):
        _reorder(plant, state, line, position)
    elif other == line:
        _shift(plant, state, line, position)
    else:
        _exchange(plant, state, line, position, other)
    walk.pooled = 0


@inline_kernel
def _any_busy_line(state: State) -> int:
    """Lines in trouble are preferred."""
    walk, rows = state.walk, state.rows[NOW]
    line = random_below(walk, len(rows))
    for _ in range(2):
        line = line if rows[line].warp or rows[line].overrun else random_below(walk, len(rows))
    while not rows[line].count:
        line = random_below(walk, len(rows))
    return line


@kernel
def _rebuild(plant: Plant, state: State, line: int, position: int) -> None:
    """Pools strings of lots that could take each other's places, and puts them back one by one."""
    walk, pool = state.walk, state.pool
    longest = 1 + random_below(walk, _LONGEST_STRING)
    for _ in range(1 + random_below(walk, _MOST_STRINGS)):
        _take_around(state, line, position, 1 + random_below(walk, longest))
        lot = pool[random_below(walk, walk.pooled)]
        line = any_line_for(plant, walk, lot.order)
        position = position_at(state, line, _any_time(walk, lot))
    index = random_below(walk, walk.pooled)
    if plant.orders[pool[index].order].max_lots > 1 and random_below(walk, 2):
        recut(plant, state, index)
    _shuffle(state)
    recreate(plant, state, 0.02 if random_below(walk, 8) else 0.3)


@inline_kernel
def _take_around(state: State, line: int, position: int, length: int) -> None:
    count = state.rows[NOW, line].count
    length = min(length, count)
    take(state, line, min(max(position - random_below(state.walk, length), 1), count - length + 1), length)


@inline_kernel
def _any_time(walk: Record, lot: Record) -> int:
    """When the lot runs, or else when it could."""
    soon = min(lot.latest, 2 * lot.end + lot.length)
    start = lot.start if random_below(walk, 2) else lot.earliest + random_below(walk, max(soon - lot.earliest, 0) + 1)
    return int(start + lot.length // 2)


@inline_kernel
def _shuffle(state: State) -> None:
    pool, spare = state.pool, len(state.pool) - 1
    for index in range(1, state.walk.pooled):
        other = random_below(state.walk, index + 1)
        pool[spare] = pool[index]
        pool[index] = pool[other]
        pool[other] = pool[spare]


@kernel
def _shift(plant: Plant, state: State, line: int, position: int) -> None:
    """Moves a string along its line, and may turn it round."""
    walk, count = state.walk, state.rows[NOW, line].count
    length = _any_size(walk, count - position + 1)
    take(state, line, position, length)
    target = min(
        max(position + (_any_size(walk, count + 1) - 1) * (2 * random_below(walk, 2) - 1), 1), count - length + 1
    )
    turned = random_below(walk, 2)
    for offset in range(length):
        put(plant, state, line, target + offset, state.pool[length - 1 - offset if turned else offset])


@kernel
def _reorder(plant: Plant, state: State, line: int, first: int) -> None:
    """Swaps the two neighbouring strings, from this position on, that leave the cheapest setups."""
    walk, lots = state.walk, state.lots[NOW, line]
    reach = _any_size(walk, _FURTHEST) if random_below(walk, 2) else _FURTHEST
    last, blink = min(first + reach, state.rows[NOW, line].count), random_fraction(walk) / 2
    best, best_middle, best_after = inf, 0, 0
    for middle in range(first + 1, last + 1):
        opened = _link(plant, walk, line, lots[first - 1], lots[middle]) - _setup(walk, lots[middle])
        for after in range(middle + 1, last + 2):
            price = opened + _link(plant, walk, line, lots[after - 1], lots[first]) - _setup(walk, lots[after])
            price += _link(plant, walk, line, lots[middle - 1], lots[after])
            if price < best and random_fraction(walk) >= blink:
                best, best_middle, best_after = price, middle, after
    if best_middle:
        rotate(state, line, first, best_middle, best_after)


@inline_kernel
def _link(plant: Plant, walk: Record, line: int, before: Record, after: Record) -> float:
    change = (plant.lines[line].kind, before.product, after.product)
    return float(plant.setup_costs[change] if walk.cost else plant.setup_periods[change])


@inline_kernel
def _setup(walk: Record, lot: Record) -> float:
    return float(lot.setup_cost if walk.cost else lot.setup)


@kernel
def _exchange(plant: Plant, state: State, line: int, position: int, other: int) -> None:
    """Swaps two strings, of which the second may be empty, or the rest of two lines."""
    walk = state.walk
    place = position_at(state, other, _any_time(walk, state.lots[NOW, line, position]))
    given, taken = state.rows[NOW, line].count - position + 1, state.rows[NOW, other].count - place + 1
    if random_below(walk, 3):
        given, taken = _any_size(walk, given), _any_size(walk, taken + 1) - 1
    if _can_make(plant, state, line, position, given, other) and _can_make(plant, state, other, place, taken, line):
        take(state, line, position, given)
        take(state, other, place, taken)
        for offset in range(given):
            put(plant, state, other, place + offset, state.pool[offset])
        for offset in range(taken):
            put(plant, state, line, position + offset, state.pool[given + offset])


@inline_kernel
def _can_make(plant: Plant, state: State, line: int, first: int, count: int, other: int) -> bool:
    position = first
    while position < first + count and plant.modes[state.lots[NOW, line, position].order, other].rate:
        position += 1
    return position == first + count


@kernel
def _retime(plant: Plant, state: State, line: int, position: int) -> None:
    """Moves a lot, or a string, in time. It pushes the lots that are in its way."""
    walk, lots, count = state.walk, state.lots[NOW, line], state.rows[NOW, line].count
    change = _any_size(walk, 2 * (lots[position].latest - lots[position].earliest) + 1) * (
        2 * random_below(walk, 2) - 1
    )
    after = position + (1 if random_below(walk, 3) else _any_size(walk, count - position + 1))
    touch(state, line)
    end = 0
    for index in range(position, count + 1):
        lot = lots[index]
        wish = lot.start + change if index < after else lot.wish
        lot.wish = min(max(wish, end + lot.setup, lot.earliest), lot.latest)
        end = end_after(plant, line, lot, lot.wish)


@inline_kernel
def _any_size(walk: Record, most: int) -> int:
    """From 1 to `most`, with each order of magnitude as likely as the next."""
    return min(int((most + 1.0) ** random_fraction(walk)), most)
