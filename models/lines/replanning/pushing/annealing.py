"""Kernels that rearrange the lots by simulated annealing, until they fit and as few as possible have moved."""

from math import log

from phosplan.models.lines.replanning.pushing.arrays import Arrays
from phosplan.models.lines.replanning.pushing.timing import calendar_time, count_in_stocks, measure_breaches, time_line
from phosplan.models.search.kernels import entry_kernel, kernel
from phosplan.models.search.random_numbers import random_below, random_fraction

# What it counts that a rule is broken at all, as against how far.
_BROKEN = 2.0


@kernel
def _relocate(a: Arrays, index: int, line: int, time: int) -> None:
    """Take a lot out of its sequence, and put it into a line's before the lots that start at this time or later."""
    lot = a.lots[index]
    count = 0
    for position in range(a.lines[lot.line].count):
        if a.sequences[lot.line, position] != index:
            a.sequences[lot.line, count] = a.sequences[lot.line, position]
            count += 1
    a.lines[lot.line].count = count
    position = a.lines[line].count
    while position > 0 and calendar_time(a, line, a.lots[a.sequences[line, position - 1]].start) >= time:
        a.sequences[line, position] = a.sequences[line, position - 1]
        position -= 1
    a.sequences[line, position] = index
    a.lines[line].count += 1
    lot.line, lot.start, lot.wish = line, a.relative[line, time], lot.home_time


@kernel
def _swap(a: Arrays, index: int, line: int, time: int) -> None:
    """Let a lot change places with the one that a line runs at this time, if that one can take its place."""
    lot, position = a.lots[index], a.lines[line].count - 1
    while position > 0 and calendar_time(a, line, a.lots[a.sequences[line, position]].start) > time:
        position -= 1
    if position < 0:
        return
    other = a.sequences[line, position]
    if a.lots[other].is_fixed or not a.options[other, lot.line].is_allowed:
        return
    for own in range(a.lines[lot.line].count):
        if a.sequences[lot.line, own] == index:
            a.sequences[lot.line, own], a.sequences[line, position] = other, index
            break
    a.lots[other].line, a.lots[other].wish = lot.line, a.lots[other].home_time
    lot.line, lot.wish = line, lot.home_time


@kernel
def _shift(a: Arrays, index: int) -> None:
    """Wish a lot earlier or later, with up to two of the lots before it."""
    search, line = a.search[0], a.lots[index].line
    periods = int((random_fraction(search) - 0.5) * random_fraction(search) * 2 * (search.lot_periods + 2))
    left = 0
    for position in range(a.lines[line].count - 1, -1, -1):
        if a.sequences[line, position] == index:
            left = 1 + int(3 * random_fraction(search) ** 2)
        if left > 0:
            lot = a.lots[a.sequences[line, position]]
            lot.wish = min(max(calendar_time(a, line, lot.start) + periods, 0), a.relative.shape[1] - 1)
            left -= 1


@kernel
def _pick_lot(a: Arrays) -> int:
    """Pick a lot at random. One that has moved, or is on a line that does not fit, is the more likely."""
    index = 0
    for _ in range(3):
        index = random_below(a.search[0], len(a.lots))
        lot = a.lots[index]
        is_away = lot.line != lot.home_line or calendar_time(a, lot.line, lot.start) != lot.home_time
        if is_away or a.lines[lot.line].overrun > 0:
            break
    return index


@kernel
def _rearrange(a: Arrays, index: int) -> int:
    """Make a random change to a lot. Return the other line that it concerns, or -1 if nothing has changed."""
    search, lot = a.search[0], a.lots[index]
    kind, line = random_fraction(search), lot.line
    if kind < 0.15:
        _shift(a, index)
        return int(line)
    if kind < 0.25:
        _relocate(a, index, lot.home_line, lot.home_time)
        return int(lot.home_line)
    for _ in range(8):
        line = random_below(search, len(a.lines))
        option = a.options[index, line]
        if option.is_allowed:
            span = option.last_start - option.first_start + option.periods
            time = calendar_time(a, line, option.first_start + int(random_fraction(search) * span))
            if kind < 0.5:
                _relocate(a, index, line, time)
            else:
                _swap(a, index, line, time)
            return line
    return -1


@kernel
def _update_stocks(a: Arrays, line: int, sign: float) -> None:
    """Count a line's lots where they are tried instead of where they were kept, or with a sign of -1 undo that."""
    for position in range(a.lines[line].count):
        index = a.sequences[line, position]
        lot = a.lots[index]
        if lot.line != lot.kept_line or lot.start != lot.kept_start:
            count_in_stocks(a, index, lot.kept_line, lot.kept_start, -sign)
            count_in_stocks(a, index, lot.line, lot.start, sign)


@kernel
def _keep(a: Arrays, line: int) -> None:
    a.kept_counts[line] = a.lines[line].count
    for position in range(a.lines[line].count):
        a.kept_sequences[line, position] = a.sequences[line, position]
        lot = a.lots[a.sequences[line, position]]
        lot.kept_line, lot.kept_wish, lot.kept_start = lot.line, lot.wish, lot.start


@kernel
def _restore(a: Arrays, line: int, disturbance: float, overrun: float) -> None:
    state = a.lines[line]
    state.count, state.disturbance, state.overrun = a.kept_counts[line], disturbance, overrun
    for position in range(state.count):
        a.sequences[line, position] = a.kept_sequences[line, position]
        lot = a.lots[a.sequences[line, position]]
        lot.line, lot.wish, lot.start = lot.kept_line, lot.kept_wish, lot.kept_start


@kernel
def _score(a: Arrays, breaches: float, weight: float) -> float:
    """Return the disturbance, plus `weight` for each period by which the windows and the stock limits are missed."""
    total = weight * breaches + _BROKEN * (breaches > 0)
    for line in range(len(a.lines)):
        state = a.lines[line]
        total += state.disturbance + weight * state.overrun + _BROKEN * (state.overrun > 0)
    return total


@kernel
def _note_if_best(a: Arrays, score: float, breaches: float) -> None:
    if breaches > 0 or score >= a.search[0].best:
        return
    for line in range(len(a.lines)):
        if a.lines[line].overrun > 0:
            return
    a.search[0].best = score
    for index in range(len(a.lots)):
        a.lots[index].best_line, a.lots[index].best_start = a.lots[index].line, a.lots[index].start


@entry_kernel
def anneal(a: Arrays, steps: int, hot: float, cold: float, weight: float) -> None:
    """Time the sequences as they are given, and then try so many changes while cooling from `hot` to `cold`."""
    for line in range(len(a.lines)):
        time_line(a, line)
        _update_stocks(a, line, 1.0)
        _keep(a, line)
    breaches = measure_breaches(a)
    score = _score(a, breaches, weight)
    _note_if_best(a, score, breaches)
    for step in range(steps):
        index = _pick_lot(a)
        one = a.lots[index].line
        other = -1 if a.lots[index].is_fixed else _rearrange(a, index)
        if other < 0:
            continue
        was = (a.lines[one].disturbance, a.lines[one].overrun, a.lines[other].disturbance, a.lines[other].overrun)
        time_line(a, one)
        if other != one:
            time_line(a, other)
        allowed = score - (hot + (cold - hot) * step / steps) * log(1 - random_fraction(a.search[0]))
        # The stocks take longest to work out, so a change that is too poor without them is dropped first.
        if _score(a, 0.0, weight) <= allowed:
            _update_stocks(a, one, 1.0)
            if other != one:
                _update_stocks(a, other, 1.0)
            breaches = measure_breaches(a)
            tried = _score(a, breaches, weight)
            if tried <= allowed:
                score = tried
                _keep(a, one)
                _keep(a, other)
                _note_if_best(a, score, breaches)
                continue
            _update_stocks(a, one, -1.0)
            if other != one:
                _update_stocks(a, other, -1.0)
        _restore(a, one, was[0], was[1])
        _restore(a, other, was[2], was[3])
