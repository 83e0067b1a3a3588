"""Finds the least waiting for given runs on every mixer, by a compiled branch and bound. `runs.py` has the argument.

It takes the trucks in the order in which they leave. A level of the search either picks the next truck and its mixers,
or says how many periods one of its jobs gets in one run.
"""

from math import ceil, inf
from typing import NamedTuple

from phosplan.models.mixers.problem import Integers, Numbers
from phosplan.models.search.kernels import Record, Records, entry_kernel, inline_kernel, kernel, record_dtype
from phosplan.models.search.numba_internals import by_reference

TRUCK = record_dtype(
    release="i8",
    weight="f8",  # the objective's cost of one period of its waiting
    turn="i8",  # its place in the order of departure; the number of trucks while it has none
    earliest="i8",  # a calendar time before which it cannot leave, at that place and at its mixers
)
# An option is a truck at one mixer or at two neighbours. If there is one mixer, `left` and `right` are the same.
OPTION = record_dtype(
    truck="i8",
    left="i8",
    right="i8",
    # With the given runs, the least periods that it takes of each mixer and of both. `total` is -1 if it cannot load.
    on_left="i8",
    on_right="i8",
    total="i8",
)
RUN = record_dtype(mixer="i8", product="i8", cleaning_periods="i8")
LEVEL = record_dtype(
    turn="i8",
    truck="i8",
    run="i8",  # -1 at a level that picks the truck
    is_last="?",  # no later run can load this job
    choice="i8",  # the option, or the number of periods; -1 before the first
    lacking="f8",  # the quantity that the job lacks before this run
)


class RunArrays(NamedTuple):
    """Holds the input and the scratch space of `least_objective`."""

    trucks: Records  # TRUCK, by arrival
    options: Records  # OPTION
    quantities: Numbers  # by truck and product
    outputs: Numbers  # by mixer and product
    working: Integers  # by mixer and calendar time, its working time
    calendar_ends: Integers  # by mixer and working time; the last entry lies beyond the horizon
    sequences: Records  # RUN, by mixer, sequence and place; a product of -1 ends a sequence
    runs: Records  # RUN: those of the sequences at hand, by mixer
    run_count: Integers  # its one entry says how many those are
    levels: Records  # LEVEL
    periods: Integers  # by run and truck
    loads: Integers  # by mixer, the sum of its `periods`
    ends: Integers  # by turn


@entry_kernel
def least_objective(arrays: RunArrays, choices: Integers, costs: Numbers, cutoff: float, most_nodes: int) -> float:
    """Return the least objective that is below `cutoff`, or else `cutoff`. Return -inf if a row's nodes run out.

    Each row of `choices` has a sequence for every mixer, and `costs` has the part of the objective that they fix.
    """
    arrays = by_reference(arrays)
    for row in range(len(costs)):
        _choose_runs(arrays, choices[row])
        cutoff = _search(arrays, costs[row], cutoff, most_nodes)
        if cutoff == -inf:
            break
    return cutoff


@kernel
def _search(arrays: RunArrays, cost: float, cutoff: float, most_nodes: int) -> float:
    levels, depth = arrays.levels, 0
    levels[0].turn, levels[0].run, levels[0].choice = 0, -1, -1
    for _ in range(most_nodes):
        level = levels[depth]
        has_next = _next_option(arrays, depth) if level.run < 0 else _next_periods(arrays, level)
        if not has_next and depth == 0:
            return cutoff
        if not has_next:
            depth -= 1
            continue
        least = cost + _least_waiting(arrays, level.turn + 1)
        if least < cutoff and levels[depth + 1].turn == len(arrays.trucks):
            cutoff = least
        elif least < cutoff:
            depth += 1
            _enter(arrays, level, levels[depth])
    return -inf


@kernel
def _choose_runs(arrays: RunArrays, sequences: Integers) -> None:
    count = 0
    for mixer in range(len(sequences)):
        for run in arrays.sequences[mixer, sequences[mixer]]:
            if run.product >= 0:
                arrays.runs[count] = run
                count += 1
    arrays.run_count[0] = count
    for option in arrays.options:
        option.on_left = option.on_right = option.total = 0
        for product in range(arrays.quantities.shape[1]):
            if arrays.quantities[option.truck, product] and option.total >= 0:
                _count_least_periods(arrays, option, product)


@inline_kernel
def _count_least_periods(arrays: RunArrays, option: Record, product: int) -> None:
    left = right = 0.0
    for run in arrays.runs[: arrays.run_count[0]]:
        if run.product == product and run.mixer == option.left:
            left = arrays.outputs[run.mixer, product]
        elif run.product == product and run.mixer == option.right:
            right = arrays.outputs[run.mixer, product]
    if not left and not right:
        option.total = -1
        return
    periods = ceil(arrays.quantities[option.truck, product] / max(left, right))
    option.total += periods
    option.on_left += 0 if right else periods
    option.on_right += 0 if left else periods


@inline_kernel
def _enter(arrays: RunArrays, before: Record, level: Record) -> None:
    level.choice = -1
    if level.run < 0:
        return
    if before.run < 0 or before.is_last:
        level.lacking = arrays.quantities[level.truck, arrays.runs[level.run].product]
    else:
        run = arrays.runs[before.run]
        level.lacking = before.lacking - before.choice * arrays.outputs[run.mixer, run.product]


@kernel
def _next_option(arrays: RunArrays, depth: int) -> bool:
    """Give this level's turn to the next option, and lay out the levels of its jobs. Return False if none is left."""
    level, count = arrays.levels[depth], len(arrays.trucks)
    if level.choice >= 0:
        arrays.trucks[level.truck].turn = count
    for index in range(level.choice + 1, len(arrays.options)):
        option = arrays.options[index]
        truck = arrays.trucks[option.truck]
        if option.total >= 0 and truck.turn == count:
            level.choice, level.truck = index, option.truck
            truck.turn, truck.earliest = level.turn, _earliest_end(arrays, option)
            _lay_out_levels(arrays, option, depth, level.turn)
            return True
    return False


@inline_kernel
def _lay_out_levels(arrays: RunArrays, option: Record, depth: int, turn: int) -> None:
    for product in range(arrays.quantities.shape[1]):
        for index in range(arrays.run_count[0] if arrays.quantities[option.truck, product] else 0):
            run = arrays.runs[index]
            if run.product == product and option.left <= run.mixer <= option.right:
                depth += 1
                level = arrays.levels[depth]
                level.turn, level.truck, level.run, level.is_last = turn, option.truck, index, False
        arrays.levels[depth].is_last = True
    arrays.levels[depth + 1].turn, arrays.levels[depth + 1].run = turn + 1, -1


@inline_kernel
def _next_periods(arrays: RunArrays, level: Record) -> bool:
    """Give a job one more period in this run, or all that it lacks if no run follows. Return False if it had enough."""
    run = arrays.runs[level.run]
    most = max(ceil(level.lacking / arrays.outputs[run.mixer, run.product]), 0)
    has_next = bool(level.choice < most)
    level.choice = most if level.is_last else level.choice + 1
    periods = level.choice if has_next else 0
    arrays.loads[run.mixer] += periods - arrays.periods[level.run, level.truck]
    arrays.periods[level.run, level.truck] = periods
    return has_next


@inline_kernel
def _earliest_end(arrays: RunArrays, option: Record) -> int:
    """Return a time before which a truck cannot leave its option's mixers, if it leaves after all that have a turn."""
    left, right, sides = arrays.loads[option.left], arrays.loads[option.right], 1 + option.right - option.left
    shared = (left + right * (sides - 1) + option.total + sides - 1) // sides
    alone = max(option.on_left, option.on_right, (option.total + sides - 1) // sides)
    return int(max(shared, left + option.on_left, right + option.on_right, arrays.trucks[option.truck].release + alone))


@kernel
def _least_waiting(arrays: RunArrays, turns: int) -> float:
    """Return a lower bound on the sum of weight × end, given the trucks and the periods of the first turns."""
    trucks, ends, beyond = arrays.trucks, arrays.ends, arrays.working.shape[1]
    for truck in trucks:
        if truck.turn < turns:
            ends[truck.turn] = truck.earliest
    _time_runs(arrays, turns)
    for turn in range(1, turns):
        ends[turn] = max(ends[turn], ends[turn - 1])
    total = 0.0
    for index in range(len(trucks)):
        truck, end = trucks[index], beyond
        if truck.turn < turns:
            end = ends[truck.turn]
        else:
            for option in arrays.options:
                if option.truck == index and option.total >= 0:
                    end = min(end, max(_earliest_end(arrays, option), ends[turns - 1]))
        total += truck.weight * end if end < beyond else inf
    return total


@inline_kernel
def _time_runs(arrays: RunArrays, turns: int) -> None:
    """Raise each turn's end to the time at which every run can have loaded the trucks up to that turn."""
    mixer, free = -1, 0
    for index in range(arrays.run_count[0]):
        run = arrays.runs[index]
        start = (free if run.mixer == mixer else 0) + run.cleaning_periods
        mixer, time = run.mixer, start
        for turn in range(turns):
            time = start
            for number in range(len(arrays.trucks)):
                truck, periods = arrays.trucks[number], arrays.periods[index, number]
                if periods and truck.turn <= turn:
                    time = max(time, arrays.working[mixer, truck.release]) + periods
            if time > start:
                end = arrays.calendar_ends[mixer, min(time, arrays.calendar_ends.shape[1] - 1)]
                arrays.ends[turn] = max(arrays.ends[turn], end)
        free = max(time, start + 1)
