"""A move for a line on which many lots are late. There, a gain often needs two distant lots to change places."""

from math import inf, log

from phosplan.models.lines.search.arrays import CURRENT, START_EARLY, PlantArrays, SearchState
from phosplan.models.lines.search.sequences import draw_size, swap_adjacent_segments
from phosplan.models.lines.search.timing import end_after, late_cost
from phosplan.models.search.kernels import inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below, random_fraction

# The move is for a line with at least this many late lots. The more there are, the rarer are the other moves.
MANY_LATE_LOTS = 15
_OTHER_MOVES = 3
_TRIES_PER_LOT, _MAX_TRIES = 3, 300
# What happens to the first and the last lot of a stretch of the line.
_FIRST_GOES_LAST, _LAST_GOES_FIRST, _BOTH = 0, 1, 2


@inline_kernel
def aims_at_lateness(state: SearchState, line: int) -> bool:
    """Draw whether the next move on a line is to be `reorder_late_lots`."""
    control, late = state.control, state.sequences[CURRENT, line].late_count
    if late < MANY_LATE_LOTS or control.timing != START_EARLY or control.pull_weight:
        return False
    return random_below(control, late) >= _OTHER_MOVES


@kernel
def reorder_late_lots(plant: PlantArrays, state: SearchState, line: int) -> None:
    """Swap two lots of a line, or move one along it. Lots must be timed as early as they can be.

    A change is priced in far less time than a step takes, so many are tried until one passes the Metropolis rule.
    """
    control, count = state.control, state.sequences[CURRENT, line].count
    for _ in range(min(_TRIES_PER_LOT * count, _MAX_TRIES)):
        distance, kind = draw_size(control, count - 1), min(random_below(control, 4), _BOTH)
        first = 1 + random_below(control, count - distance)
        last = first + distance
        allowance = -control.temperature * log(1.0 - random_fraction(control))
        if _estimate_change(plant, state, line, first, last, kind) > allowance:
            continue
        if _price_change(plant, state, line, first, last, kind) <= allowance:
            swap_adjacent_segments(state, line, first, first + 1 if kind == _FIRST_GOES_LAST else last, last + 1)
            if kind == _BOTH:
                swap_adjacent_segments(state, line, first + 1, first + 2, last + 1)
            control.allowance = allowance
            return


@inline_kernel
def _estimate_change(plant: PlantArrays, state: SearchState, line: int, first: int, last: int, kind: int) -> float:
    """Estimate the cost that a change adds, in constant time.

    The lots that it only shifts are taken to stay late or on time as they are, so it is seldom too high.
    """
    lots, count = state.lots[CURRENT, line], state.sequences[CURRENT, line].count
    periods, costs = plant.setup_periods[plant.lines[line].type_index], plant.setup_costs[plant.lines[line].type_index]
    # The stretches of lots in their new sequence, each up to but not including its second position.
    stretches = (
        (last, last + (kind != _FIRST_GOES_LAST)),
        (first + (kind != _LAST_GOES_FIRST), last + (kind == _FIRST_GOES_LAST)),
        (first, first + (kind != _LAST_GOES_FIRST)),
        (last + 1, count + 1),
    )
    product, end, cost = lots[first - 1].product, lots[first - 1].end, 0.0
    for begin, after in stretches:
        if begin < after:
            head, tail = lots[begin], lots[after - 1]
            shift = max(end + periods[product, head.product], head.window_open) - head.start
            cost += costs[product, head.product] - head.setup_cost + shift * (tail.delay_price - head.delay_price)
            cost += late_cost(plant, line, head, head.end + shift) - head.late_cost
            product, end = tail.product, tail.end + shift
    return float(state.control.cost_weight * cost)


@inline_kernel
def _price_change(plant: PlantArrays, state: SearchState, line: int, first: int, last: int, kind: int) -> float:
    """Return the energy that a change adds, or infinity if a lot would miss its window."""
    lots, control, line_type = state.lots[CURRENT, line], state.control, plant.lines[line].type_index
    periods, costs = plant.setup_periods[line_type], plant.setup_costs[line_type]
    product, end, cost, busy = lots[first - 1].product, lots[first - 1].soonest_end, 0.0, 0
    for position in range(first, state.sequences[CURRENT, line].count + 1):
        lot = lots[_position_before(position, first, last, kind)]
        setup = periods[product, lot.product]
        start = max(end + setup, lot.window_open)
        if start > lot.window_close:
            return inf
        end = end_after(plant, line, lot, start)
        cost += costs[product, lot.product] - lot.setup_cost + late_cost(plant, line, lot, end) - lot.late_cost
        product, busy = lot.product, busy + setup - lot.setup_periods
        if position > last and end == lot.soonest_end:
            break
    return float(control.cost_weight * cost + control.busy_weight * busy)


@inline_kernel
def _position_before(position: int, first: int, last: int, kind: int) -> int:
    """Return the present position of the lot that a change would put at this one."""
    if position == first and kind != _FIRST_GOES_LAST:
        return last
    if position == last and kind != _LAST_GOES_FIRST:
        return first
    if position > last or kind == _BOTH:
        return position
    return position + 1 if kind == _FIRST_GOES_LAST else position - 1
