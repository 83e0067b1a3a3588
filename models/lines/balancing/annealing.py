"""The inner loop of simulated annealing, which tries moves at one temperature and keeps the best schedule."""

from math import log

from phosplan.models.lines.balancing.arrays import Arrays
from phosplan.models.lines.balancing.loads import draw_follower, measure_line, slot_at
from phosplan.models.lines.balancing.moves import exchange_segments, swap_segments, trade_orders
from phosplan.models.lines.balancing.ruin_and_recreate import ruin_and_recreate
from phosplan.models.search.kernels import entry_kernel, inline_kernel, kernel
from phosplan.models.search.numba_internals import by_reference
from phosplan.models.search.random_numbers import random_below, random_fraction

# The shares of the moves. The others bring an order that would suit to the cut.
_RUIN_SHARE, _TRADE_SHARE = 0.06, 0.28


@entry_kernel
def anneal(arrays: Arrays, moves: int) -> None:
    """Try this many moves. Between calls, the caller may change the control, the lines' room and the sequences."""
    _try_moves(by_reference(arrays), moves)


@inline_kernel
def _try_moves(arrays: Arrays, moves: int) -> None:
    for line in range(len(arrays.lines)):
        measure_line(arrays, line)
    _keep_if_best(arrays)
    for _ in range(moves):
        if _try_move(arrays):
            _keep_if_best(arrays)


@inline_kernel
def _try_move(arrays: Arrays) -> bool:
    """Draw a move, make it if it passes the Metropolis rule, and return whether it has been made."""
    line, cut = _draw_cut(arrays)
    allowance = -arrays.control.temperature * log(1.0 - random_fraction(arrays.control))
    kind = random_fraction(arrays.control)
    if kind < _RUIN_SHARE:
        return ruin_and_recreate(arrays, line, cut, allowance)
    if kind < _RUIN_SHARE + _TRADE_SHARE:
        return trade_orders(arrays, line, cut, allowance)
    other, other_cut = draw_follower(arrays, line, cut)
    if other != line:
        return exchange_segments(arrays, line, cut, other, other_cut, allowance)
    return other_cut != cut and other_cut + 1 != cut and swap_segments(arrays, line, cut, other_cut, allowance)


@inline_kernel
def _draw_cut(arrays: Arrays) -> tuple[int, int]:
    """Draw a line and a cut. A cut with a long changeover is likelier."""
    control = arrays.control
    line = random_below(control, len(arrays.lines))
    cut = random_below(control, arrays.lines[line].count + 1)
    if random_below(control, 2):
        other = random_below(control, arrays.lines[line].count + 1)
        cut = other if slot_at(arrays, line, other).setup > slot_at(arrays, line, cut).setup else cut
    return line, cut


@kernel
def _keep_if_best(arrays: Arrays) -> None:
    """Save the schedule if it has the least makespan so far, or the same with less load."""
    control, makespan, total = arrays.control, 0, 0
    for line in range(len(arrays.lines)):
        load = arrays.lines[line].true_load
        makespan = max(makespan, arrays.calendar_ends[line, min(load, arrays.calendar_ends.shape[1] - 1)])
        total += load
    if makespan < control.best_makespan or (makespan == control.best_makespan and total < control.best_load):
        control.best_makespan, control.best_load = makespan, total
        for order in range(len(arrays.places)):
            arrays.best_places[order] = arrays.places[order]
