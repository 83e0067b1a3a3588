"""Turns a problem into the kernels' arrays."""

import numpy as np

from phosplan.models.lines.balancing.arrays import CONTROL, IMPOSSIBLE, LINE, PLACE, SLOT, Arrays
from phosplan.models.lines.problem import Problem

_FOLLOWERS = 24


def pack_problem(problem: Problem) -> Arrays:
    """Pack a problem for one core, with no order on any line yet."""
    orders, lines = len(problem.orders), np.zeros(len(problem.lines), LINE)
    lines["type_index"] = [line.type_index for line in problem.lines]
    lengths = np.full((len(lines), orders), IMPOSSIBLE, np.int32)
    calendar_ends = np.full((len(lines), problem.horizon + 2), problem.horizon + 1, np.int32)
    for (order, line), (mode, *_) in problem.modes_by_place.items():
        lengths[line, order] = mode.full_rate_periods(mode.order.quantity)
    for each, last_end in {(mode.line, mode.last_end) for mode in problem.modes}:
        ends = each.calendar_ends[each.free_from : last_end + 1]
        calendar_ends[each.index, : len(ends)] = ends
    calendar_ends[:, 0] = 0
    setups = problem.setup_periods.astype(np.int32)
    setups[:, :, -1] = 0  # the end mark of a line has the blank product
    return Arrays(
        control=np.zeros(1, CONTROL)[0],
        lengths=lengths,
        setups=setups,
        followers=_rank_followers(problem, lengths, setups),
        fastest_lines=np.ascontiguousarray(lengths.argsort(axis=0).T, np.int32),
        calendar_ends=calendar_ends,
        saved_lines=lines.copy(),
        saved_slots=np.zeros((len(lines), orders + 2), SLOT),
        lines=lines,
        slots=np.zeros((len(lines), orders + 2), SLOT),
        places=np.zeros(orders, PLACE),
        best_places=np.zeros(orders, PLACE),
        spare=np.zeros((2, orders), SLOT),
    )


def _rank_followers(problem: Problem, lengths: np.ndarray, setups: np.ndarray) -> np.ndarray:
    """Return `Arrays.followers`. An order loses its changeover, and what it takes longer than on its fastest line."""
    products, ties = [order.product for order in problem.orders], np.random.default_rng(0).random(lengths.shape)
    slower = lengths - lengths.min(axis=0) + ties
    lost = (setups[line.type_index][:, products] + slower[line.index] for line in problem.lines)
    return np.array([each.argsort(axis=1)[:, :_FOLLOWERS] for each in lost], np.int32)
