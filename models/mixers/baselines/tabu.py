"""Implements the second phase of the paper's method, a tabu search over a grid of cells.

A cell is one working period of one mixer, and a shift gives one cell to another job or makes it idle. A cell holds one
job or none, so the paper's penalty P2 (equation 12) is always zero. Unmet demand (P1, equation 11), mixers that are not
neighbours (P3, equation 13) and missing cleaning time are violations, at a price that adapts.
"""

from math import ceil, inf
from typing import NamedTuple

from phosplan.models.mixers.problem import Integers, Numbers
from phosplan.models.search.kernels import Record, Records, entry_kernel, inline_kernel, kernel, record_dtype
from phosplan.models.search.numba_internals import by_reference
from phosplan.models.search.random_numbers import random_below

# What a cell holds in place of a job when the mixer is idle.
IDLE = -1
SCALARS = record_dtype(
    random="u8",  # the state of the random generator
    steps="i8",  # taken so far
    weight_waiting="f8",  # per period
    weight_cleaning="f8",
    penalty="f8",  # the price of a unit of violation
    value="f8",  # the current objective, less that of the empty schedule
    violation="i8",  # the sum of all violations, in quarters of a period; 0 for a feasible schedule
    best="f8",  # the least `value` of a feasible schedule so far
)
# `left` is the quantity still to be made, and `fastest` the output of a period on the fastest mixer.
JOB = record_dtype(truck="i4", product="i4", priority="f8", left="f8", fastest="f8")
# A changed cell is tabu for between this many steps and twice as many.
_TENURE = 10
# After each step, the penalty rises if the schedule is infeasible, and otherwise falls.
_PENALTY_UP, _PENALTY_DOWN = 1.01, 0.99


class TabuArrays(NamedTuple):
    """Holds the problem and the state of one tabu search."""

    scalars: Record  # SCALARS
    jobs: Records  # JOB
    cells: Integers  # the job by layer, mixer and working period; layer 0 is the current schedule and 1 the best
    tabu_until: Integers  # by mixer and working period, the step from which the cell may change again
    calendar_ends: Integers  # by mixer and working period; 0 beyond the horizon
    releases: Integers  # by truck, the first calendar period in which it can be loaded
    cell_counts: Integers  # by truck and mixer
    departures: Integers  # by truck, in calendar time
    apart: Integers  # 1 for two mixers that are neither the same nor neighbours
    products: Integers  # by mixer, the product in it at the start
    # These three are as in `Problem`.
    outputs: Numbers
    cleaning_periods: Integers
    cleaning_costs: Numbers


@entry_kernel
def take_tabu_steps(arrays: TabuArrays, steps: int) -> None:
    """Take this many steps. Each applies the best shift that is not tabu, or that gives the best plan yet."""
    arrays = by_reference(arrays)
    scalars = arrays.scalars
    for _ in range(steps):
        least, move, last_useful_end = inf, (0, 0, IDLE), _last_departure(arrays) + 1
        for mixer in range(len(arrays.products)):
            for time in range(arrays.calendar_ends.shape[1]):
                if (
                    0 < arrays.calendar_ends[mixer, time] <= last_useful_end
                    or arrays.cells[0, mixer, max(time - 1, 0)] != IDLE
                ):
                    change, job = _best_shift(arrays, mixer, time)
                    if change < least:
                        least, move = change, (mixer, time, job)
        if least < inf:
            _apply_shift(arrays, *move)
        scalars.steps += 1
        scalars.penalty = min(max(scalars.penalty * (_PENALTY_UP if scalars.violation else _PENALTY_DOWN), 1e-3), 1e9)


@entry_kernel
def set_cell(arrays: TabuArrays, mixer: int, time: int, job: int) -> None:
    """Give a cell to a job, or to IDLE, and update the objective, the violation and the best schedule."""
    arrays = by_reference(arrays)
    _apply_shift(arrays, mixer, time, job)


@kernel
def _best_shift(arrays: TabuArrays, mixer: int, time: int) -> tuple[float, int]:
    """Return the least change of the penalised objective that an allowed shift of this cell gives, and its job."""
    scalars, old, least, best = arrays.scalars, arrays.cells[0, mixer, time], inf, IDLE
    if not arrays.calendar_ends[mixer, time]:
        return least, best
    around, is_tabu = _adjacent_work(arrays, mixer, time), arrays.tabu_until[mixer, time] > scalars.steps
    end = _departure_without(arrays, mixer, time)
    for job in range(IDLE, len(arrays.jobs)):
        if job != old and _is_allowed(arrays, mixer, time, job):
            value, violation = _shift_effect(arrays, mixer, time, job, around, end)
            aspires = scalars.violation + violation == 0 and scalars.value + value < scalars.best - 1e-7
            if value + scalars.penalty * violation < least and (aspires or not is_tabu):
                least, best = value + scalars.penalty * violation, job
    return least, best


@inline_kernel
def _is_allowed(arrays: TabuArrays, mixer: int, time: int, job: int) -> bool:
    """Return whether the job's truck has arrived by this cell, and the mixer can make its product."""
    if job == IDLE:
        return True
    arrived = arrays.calendar_ends[mixer, time] > arrays.releases[arrays.jobs[job].truck]
    return bool(arrived and arrays.outputs[mixer, arrays.jobs[job].product] > 0)


@kernel
def _apply_shift(arrays: TabuArrays, mixer: int, time: int, job: int) -> None:
    """Give a cell to a job, make the cell tabu, and keep the schedule if it is the best feasible one so far."""
    scalars, old = arrays.scalars, arrays.cells[0, mixer, time]
    end = _departure_without(arrays, mixer, time)
    value, violation = _shift_effect(arrays, mixer, time, job, _adjacent_work(arrays, mixer, time), end)
    for each, sign in ((old, -1), (job, 1)):
        if each != IDLE:
            record = arrays.jobs[each]
            record.left -= sign * arrays.outputs[mixer, record.product]
            arrays.cell_counts[record.truck, mixer] += sign
            arrays.departures[record.truck] = (
                end if sign < 0 else max(arrays.departures[record.truck], arrays.calendar_ends[mixer, time])
            )
    arrays.cells[0, mixer, time] = job
    arrays.tabu_until[mixer, time] = scalars.steps + _TENURE + random_below(scalars, _TENURE)
    scalars.value, scalars.violation = scalars.value + value, scalars.violation + violation
    if not scalars.violation and scalars.value < scalars.best - 1e-7:
        scalars.best = scalars.value
        for row in range(arrays.cells.shape[1]):
            for column in range(arrays.cells.shape[2]):
                arrays.cells[1, row, column] = arrays.cells[0, row, column]


@inline_kernel
def _shift_effect(
    arrays: TabuArrays, mixer: int, time: int, job: int, around: tuple[int, int, int, int], end: int
) -> tuple[float, int]:
    """Return how the objective and the violation would change if the cell went to this job.

    `around` is from `_adjacent_work`, and `end` is when the cell's present truck would leave without the cell.
    """
    old, waiting, violation = arrays.cells[0, mixer, time], 0.0, 0
    leaver = arrays.jobs[old].truck if old != IDLE else IDLE
    for each, sign in ((old, -1), (job, 1)):
        if each != IDLE:
            record = arrays.jobs[each]
            now = end if sign > 0 and record.truck == leaver else arrays.departures[record.truck]
            waiting += record.priority * ((end if sign < 0 else max(now, arrays.calendar_ends[mixer, time])) - now)
            left = record.left - sign * arrays.outputs[mixer, record.product]
            violation += _shortfall_violation(left, record.fastest) - _shortfall_violation(record.left, record.fastest)
            violation += sign * _bay_violation(arrays, record.truck, mixer)
    cost, lacking = _cleanings_around(arrays, mixer, time, job, around)
    old_cost, old_lacking = _cleanings_around(arrays, mixer, time, old, around)
    value = arrays.scalars.weight_waiting * waiting + arrays.scalars.weight_cleaning * (cost - old_cost)
    return value, violation + lacking - old_lacking


@inline_kernel
def _shortfall_violation(left: float, fastest: float) -> int:
    """Measure an unmade quantity in quarter periods of the fastest mixer, so that a slow period counts too."""
    return max(ceil(4 * left / fastest), 0)


@inline_kernel
def _bay_violation(arrays: TabuArrays, truck: int, mixer: int) -> int:
    """Measure, in quarter periods, the truck's cells on mixers that are too far from this one."""
    far = 0
    for other in range(len(arrays.products)):
        far += arrays.apart[mixer, other] * arrays.cell_counts[truck, other]
    return 4 * far


@inline_kernel
def _cleanings_around(
    arrays: TabuArrays, mixer: int, time: int, job: int, around: tuple[int, int, int, int]
) -> tuple[float, int]:
    """Return the cost of the cleanings around a cell that holds this job, and the quarter periods that they lack."""
    before, free, after, start = around
    costs, periods = arrays.cleaning_costs[mixer], arrays.cleaning_periods[mixer]
    if job == IDLE:
        return costs[before, after], 4 * max(periods[before, after] - (start - free), 0)
    product = arrays.jobs[job].product
    lacking = max(periods[before, product] - (time - free), 0) + max(periods[product, after] - (start - time - 1), 0)
    return costs[before, product] + costs[product, after], 4 * lacking


@inline_kernel
def _adjacent_work(arrays: TabuArrays, mixer: int, time: int) -> tuple[int, int, int, int]:
    """Return the product before the cell and when it ends, and the product after it and when that starts."""
    cells, free, start = arrays.cells[0, mixer], time, time + 1
    while free and cells[free - 1] == IDLE:
        free -= 1
    while start < len(cells) and cells[start] == IDLE:
        start += 1
    before = arrays.jobs[cells[free - 1]].product if free else arrays.products[mixer]
    after = arrays.jobs[cells[start]].product if start < len(cells) else arrays.outputs.shape[1] - 1
    return before, free, after, start


@kernel
def _departure_without(arrays: TabuArrays, mixer: int, time: int) -> int:
    """Return when the cell's truck would leave without the cell. A truck with no cell leaves as it arrives."""
    if arrays.cells[0, mixer, time] == IDLE:
        return 0
    truck = arrays.jobs[arrays.cells[0, mixer, time]].truck
    if arrays.calendar_ends[mixer, time] < arrays.departures[truck]:
        return int(arrays.departures[truck])
    end = arrays.releases[truck]
    for row in range(len(arrays.products)):
        for column in range(arrays.calendar_ends.shape[1] if arrays.cell_counts[truck, row] else 0):
            job = arrays.cells[0, row, column]
            if job != IDLE and arrays.jobs[job].truck == truck and (row != mixer or column != time):
                end = max(end, arrays.calendar_ends[row, column])
    return int(end)


@inline_kernel
def _last_departure(arrays: TabuArrays) -> int:
    last = 0
    for end in arrays.departures:
        last = max(last, end)
    return last
