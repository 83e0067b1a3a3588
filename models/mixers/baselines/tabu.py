"""The paper's second phase: a tabu search that shifts one mixer's period at a time.

A period holds one job or none, so P2 (12) is always zero. P1 (11) and P3 (13) are penalties, as is cleaning time.
"""

from math import ceil, inf
from typing import NamedTuple

from phosplan.models.mixers.problem import Integers, Numbers
from phosplan.models.search.kernels import Record, Records, entry_kernel, inline_kernel, kernel, record_dtype
from phosplan.models.search.numba_internals import by_reference
from phosplan.models.search.random_numbers import random_below

IDLE = -1
TABU = record_dtype(
    random="u8", steps="i8", waiting="f8", cleaning="f8", penalty="f8", value="f8", breaches="i8", best="f8"
)
JOB = record_dtype(truck="i4", product="i4", priority="f8", left="f8", fastest="f8")
_TENURE = 10
_UP, _DOWN = 1.01, 0.99


class Board(NamedTuple):
    search: Record
    jobs: Records
    cells: Integers  # the job by mixer and relative period; `cells[1]` is the best so far
    banned_until: Integers
    clocks: Integers  # the calendar end of each cell; 0 beyond the horizon
    releases: Integers  # by truck
    counts: Integers  # cells by truck and mixer
    ends: Integers  # by truck
    apart: Integers  # 1 for two mixers that are neither the same nor neighbours
    products: Integers  # by mixer, at the start
    outputs: Numbers
    cleaning_periods: Integers
    cleaning_costs: Numbers


@entry_kernel
def iterate(board: Board, steps: int) -> None:
    """Each step takes the best shift that is not tabu, or that gives the best plan yet."""
    board = by_reference(board)
    search = board.search
    for _ in range(steps):
        least, move, horizon = inf, (0, 0, IDLE), _last_end(board) + 1
        for mixer in range(len(board.products)):
            for time in range(board.clocks.shape[1]):
                if 0 < board.clocks[mixer, time] <= horizon or board.cells[0, mixer, max(time - 1, 0)] != IDLE:
                    energy, job = _best_shift(board, mixer, time)
                    if energy < least:
                        least, move = energy, (mixer, time, job)
        if least < inf:
            _shift(board, *move)
        search.steps += 1
        search.penalty = min(max(search.penalty * (_UP if search.breaches else _DOWN), 1e-3), 1e9)


@entry_kernel
def put(board: Board, mixer: int, time: int, job: int) -> None:
    board = by_reference(board)
    _shift(board, mixer, time, job)


@kernel
def _best_shift(board: Board, mixer: int, time: int) -> tuple[float, int]:
    search, old, least, best = board.search, board.cells[0, mixer, time], inf, IDLE
    if not board.clocks[mixer, time]:
        return least, best
    around, banned = _around(board, mixer, time), board.banned_until[mixer, time] > search.steps
    end = _end_without(board, mixer, time)
    for job in range(IDLE, len(board.jobs)):
        if job != old and _may_hold(board, mixer, time, job):
            value, breaches = _effect(board, mixer, time, job, around, end)
            aspires = search.breaches + breaches == 0 and search.value + value < search.best - 1e-7
            if value + search.penalty * breaches < least and (aspires or not banned):
                least, best = value + search.penalty * breaches, job
    return least, best


@inline_kernel
def _may_hold(board: Board, mixer: int, time: int, job: int) -> bool:
    if job == IDLE:
        return True
    arrived = board.clocks[mixer, time] > board.releases[board.jobs[job].truck]
    return bool(arrived and board.outputs[mixer, board.jobs[job].product] > 0)


@kernel
def _shift(board: Board, mixer: int, time: int, job: int) -> None:
    search, old, end = board.search, board.cells[0, mixer, time], _end_without(board, mixer, time)
    value, breaches = _effect(board, mixer, time, job, _around(board, mixer, time), end)
    for each, sign in ((old, -1), (job, 1)):
        if each != IDLE:
            own = board.jobs[each]
            own.left -= sign * board.outputs[mixer, own.product]
            board.counts[own.truck, mixer] += sign
            board.ends[own.truck] = end if sign < 0 else max(board.ends[own.truck], board.clocks[mixer, time])
    board.cells[0, mixer, time], board.banned_until[mixer, time] = (
        job,
        search.steps + _TENURE + random_below(search, _TENURE),
    )
    search.value, search.breaches = search.value + value, search.breaches + breaches
    if not search.breaches and search.value < search.best - 1e-7:
        search.best = search.value
        for row in range(board.cells.shape[1]):
            for column in range(board.cells.shape[2]):
                board.cells[1, row, column] = board.cells[0, row, column]


@inline_kernel
def _effect(
    board: Board, mixer: int, time: int, job: int, around: tuple[int, int, int, int], end: int
) -> tuple[float, int]:
    """On the objective and on the breaches. `end` is when the cell's present truck would leave without it."""
    old, waiting, breaches = board.cells[0, mixer, time], 0.0, 0
    leaver = board.jobs[old].truck if old != IDLE else IDLE
    for each, sign in ((old, -1), (job, 1)):
        if each != IDLE:
            own = board.jobs[each]
            now = end if sign > 0 and own.truck == leaver else board.ends[own.truck]
            waiting += own.priority * ((end if sign < 0 else max(now, board.clocks[mixer, time])) - now)
            breaches += _short(own.left - sign * board.outputs[mixer, own.product], own.fastest)
            breaches += sign * _far_cells(board, own.truck, mixer) - _short(own.left, own.fastest)
    cost, hurried = _cleanings(board, mixer, time, job, around)
    old_cost, old_hurried = _cleanings(board, mixer, time, old, around)
    return board.search.waiting * waiting + board.search.cleaning * (cost - old_cost), breaches + hurried - old_hurried


@inline_kernel
def _short(left: float, fastest: float) -> int:
    """In quarters of a period on the fastest mixer, so that a period on a slow one counts too."""
    return max(ceil(4 * left / fastest), 0)


@inline_kernel
def _far_cells(board: Board, truck: int, mixer: int) -> int:
    far = 0
    for other in range(len(board.products)):
        far += board.apart[mixer, other] * board.counts[truck, other]
    return 4 * far


@inline_kernel
def _cleanings(board: Board, mixer: int, time: int, job: int, around: tuple[int, int, int, int]) -> tuple[float, int]:
    """Their cost between the cell's two working neighbours, and the periods that they lack."""
    before, free, after, start = around
    costs, periods = board.cleaning_costs[mixer], board.cleaning_periods[mixer]
    if job == IDLE:
        return costs[before, after], 4 * max(periods[before, after] - (start - free), 0)
    product = board.jobs[job].product
    lacking = max(periods[before, product] - (time - free), 0) + max(periods[product, after] - (start - time - 1), 0)
    return costs[before, product] + costs[product, after], 4 * lacking


@inline_kernel
def _around(board: Board, mixer: int, time: int) -> tuple[int, int, int, int]:
    """The product before the cell and when it ends, and the product after it and when that starts."""
    cells, free, start = board.cells[0, mixer], time, time + 1
    while free and cells[free - 1] == IDLE:
        free -= 1
    while start < len(cells) and cells[start] == IDLE:
        start += 1
    before = board.jobs[cells[free - 1]].product if free else board.products[mixer]
    after = board.jobs[cells[start]].product if start < len(cells) else board.outputs.shape[1] - 1
    return before, free, after, start


@kernel
def _end_without(board: Board, mixer: int, time: int) -> int:
    """When the cell's truck would leave without it. A truck with no cell leaves as it comes."""
    if board.cells[0, mixer, time] == IDLE:
        return 0
    truck = board.jobs[board.cells[0, mixer, time]].truck
    if board.clocks[mixer, time] < board.ends[truck]:
        return int(board.ends[truck])
    end = board.releases[truck]
    for row in range(len(board.products)):
        for column in range(board.clocks.shape[1] if board.counts[truck, row] else 0):
            job = board.cells[0, row, column]
            if job != IDLE and board.jobs[job].truck == truck and (row != mixer or column != time):
                end = max(end, board.clocks[row, column])
    return int(end)


@inline_kernel
def _last_end(board: Board) -> int:
    last = 0
    for end in board.ends:
        last = max(last, end)
    return last
