"""Kernels that give a line's lots their starts, and measure what that disturbs and what it breaks."""

from math import ceil

from phosplan.models.lines.problem import IN_STOCK, ROUNDING
from phosplan.models.lines.replanning.pushing.arrays import Arrays
from phosplan.models.search.kernels import inline_kernel, kernel

# Disturbance is counted in lots: shifting one counts 1. These are added to that.
_OTHER_LINE = 1.0
_LATE = 4.0
# These count for each length of an average lot.
_SHIFT = 0.5
_MISSED_DROP = 10.0
_CHANGEOVER = 1.0


@inline_kernel
def _end(a: Arrays, lot: int, line: int, start: int) -> int:
    """Return when a lot ends that starts then. After the horizon, the line counts as working at its full rate."""
    periods = a.options[lot, line].periods - ROUNDING
    end: int = start + max(ceil(periods), 1)
    while end <= a.lines[line].size and a.work[line, end] - a.work[line, start] < periods:
        end += 1
    return end


@inline_kernel
def _last_start(a: Arrays, lot: int, line: int, end: int) -> int:
    """Return the last start with which a lot ends by then."""
    periods = a.options[lot, line].periods - ROUNDING
    start: int = end - max(ceil(periods), 1)
    while start >= 0 and end <= a.lines[line].size and a.work[line, end] - a.work[line, start] < periods:
        start -= 1
    return start


@inline_kernel
def calendar_time(a: Arrays, line: int, start: int) -> int:
    """Convert a line's relative time to calendar time. Any time after the horizon becomes its end."""
    return int(a.calendar[line, min(start, a.lines[line].size)])


@kernel
def _start_lots(a: Arrays, line: int, as_wished: bool) -> int:
    """Start each lot as early as it can, or as near to its wish as it can. Return the periods of the changeovers."""
    state = a.lines[line]
    free, product, changeovers = state.free_from, state.initial_product, 0
    for position in range(state.count):
        index = a.sequences[line, position]
        lot = a.lots[index]
        setup = a.setups[state.type, product, lot.product]
        lot.start = max(a.options[index, line].first_start, (free if lot.is_fixed else max(free, state.now)) + setup)
        if as_wished:
            lot.start = max(lot.start, min(a.relative[line, lot.wish], lot.latest))
        free, product = _end(a, index, line, lot.start), lot.product
        changeovers += setup
    return changeovers


@kernel
def _find_latest_starts(a: Arrays, line: int) -> None:
    """Work back from the last lot. The dragged lot claims its wish, which pushes the lots before it earlier."""
    state = a.lines[line]
    for position in range(state.count - 1, -1, -1):
        index = a.sequences[line, position]
        lot, latest = a.lots[index], a.options[index, line].last_start
        if position + 1 < state.count:
            following = a.lots[a.sequences[line, position + 1]]
            end = following.latest - a.setups[state.type, lot.product, following.product]
            latest = min(latest, _last_start(a, index, line, end))
        if index == a.search[0].dragged:
            latest = min(latest, a.relative[line, lot.wish])
        lot.latest = max(latest, lot.start)


@kernel
def time_line(a: Arrays, line: int) -> None:
    """Give a line's lots their starts, and set its disturbance and its overrun."""
    search, state = a.search[0], a.lines[line]
    for as_wished in range(2):
        changeovers = _start_lots(a, line, as_wished == 1)
        if not as_wished:
            _find_latest_starts(a, line)
    state.disturbance, state.overrun = _CHANGEOVER * changeovers / search.lot_periods, 0.0
    for position in range(state.count):
        index = a.sequences[line, position]
        lot, option = a.lots[index], a.options[index, line]
        shift = abs(calendar_time(a, line, lot.start) - lot.home_time) / search.lot_periods
        state.overrun += max(lot.start - option.last_start, 0)
        if index == search.dragged:
            state.disturbance += _MISSED_DROP * shift
        elif shift > 0 or line != lot.home_line:
            state.disturbance += 1 + _SHIFT * shift + _OTHER_LINE * (line != lot.home_line)
            if lot.start > option.last_on_time:
                state.disturbance += _LATE * (1 + (lot.start - option.last_on_time) / search.lot_periods)


@kernel
def count_in_stocks(a: Arrays, index: int, line: int, start: int, sign: float) -> None:
    """Add what a lot makes and uses to the stock levels, or with a sign of -1 take it out of them."""
    option = a.options[index, line]
    periods, rate = option.periods, a.lots[index].quantity / option.periods
    begun = a.work[line, min(start, a.lines[line].size)]
    for stock in range(len(a.levels)):
        effect = a.effects[option.recipe, stock]
        if effect.factor == 0:
            continue
        a.limits[a.limit_of[stock]].is_stale = True
        # The effect lasts from `first` to `first` + `length`, in the line's cumulative work.
        factor, first, delay = sign * effect.factor * rate, begun + effect.skipped / rate, effect.delay
        length = min(periods - effect.skipped / rate, effect.most / rate)
        if delay == 0:
            for time in range(a.levels.shape[1]):
                a.levels[stock, time] += factor * min(max(a.work_done[line, time] - first, 0.0), length)
        else:
            for time in range(a.levels.shape[1]):
                done = a.work[line, a.relative[line, max(a.times[time] - delay, 0)]]
                a.levels[stock, time] += factor * min(max(done - first, 0.0), length)


@inline_kernel
def _level_against_limit(a: Arrays, index: int, time: int) -> float:
    """Return the tonnes that a limit's stocks lack, or for an upper limit the room that they take."""
    limit = a.limits[index]
    if limit.is_lower:
        # A rule on cargo may have a second flow, and holds if either is not below zero.
        return float(-max(a.levels[limit.first, time], a.levels[limit.last - 1, time]))
    held, products = 0.0, 0
    for stock in range(limit.first, limit.last):
        held += max(a.levels[stock, time], 0.0)
        products += a.levels[stock, time] > IN_STOCK
    return float(held + a.separations[index, time] * max(products - 1, 0))


@kernel
def measure_breaches(a: Arrays) -> float:
    """Return by how much the stocks pass their limits, in periods of production."""
    total = 0.0
    for index in range(len(a.limits)):
        limit = a.limits[index]
        if limit.is_stale:
            worst = 0.0
            for time in range(a.levels.shape[1]):
                worst = max(worst, _level_against_limit(a, index, time) - a.bounds[index, time])
            limit.breach, limit.is_stale = worst / limit.tonnes_per_period, False
        total += limit.breach
    return total
