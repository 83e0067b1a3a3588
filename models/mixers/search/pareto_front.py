"""Keeps the Pareto front of the plans that the annealing meets: those that none beats on both waiting and cleaning.

The front is an unsorted array of points, each with its schedule in a layer of the state. When it fills up, the point
with the least hypervolume contribution is dropped.
"""

from math import inf

from phosplan.models.mixers.search.arrays import CURRENT, FRONT, SearchState
from phosplan.models.mixers.search.sequences import copy_sequence
from phosplan.models.search.kernels import inline_kernel, kernel

_TOLERANCE = 1e-7


@inline_kernel
def update_pareto_front(state: SearchState, waiting: float, cleaning: float) -> None:
    """Add the current schedule, which has this waiting and cleaning cost, unless a point is as good on both.

    This does nothing if the state has no room for a front, as when no trade-off is asked for.
    """
    dominated = not len(state.pareto_front)
    for point in state.pareto_front[: state.scalars.front_size]:
        dominated |= point.waiting <= waiting + _TOLERANCE and point.cleaning <= cleaning + _TOLERANCE
    if not dominated:
        _add_point(state, waiting, cleaning)


@kernel
def _add_point(state: SearchState, waiting: float, cleaning: float) -> None:
    """Drop the points that the current schedule dominates, add it, and make room for the next if the front is full."""
    scalars = state.scalars
    for index in range(scalars.front_size - 1, -1, -1):
        point = state.pareto_front[index]
        if point.waiting >= waiting - _TOLERANCE and point.cleaning >= cleaning - _TOLERANCE:
            _drop_point(state, index)
    added = state.pareto_front[scalars.front_size]
    added.waiting, added.cleaning = waiting, cleaning
    for mixer in range(state.sequences.shape[1]):
        copy_sequence(state, mixer, int(CURRENT), FRONT + scalars.front_size)
    scalars.front_size += 1
    if scalars.front_size == len(state.pareto_front):
        _drop_point(state, _least_contributing_point(state))


@kernel
def _drop_point(state: SearchState, index: int) -> None:
    """Remove a point by moving the last point and its schedule into its place."""
    state.scalars.front_size -= 1
    state.pareto_front[index] = state.pareto_front[state.scalars.front_size]
    for mixer in range(state.sequences.shape[1]):
        copy_sequence(state, mixer, FRONT + state.scalars.front_size, FRONT + index)


@inline_kernel
def _least_contributing_point(state: SearchState) -> int:
    """Return the point that alone dominates the smallest area. For the two ends, that area is infinite."""
    least, found = inf, 0
    for index in range(len(state.pareto_front)):
        point, width, height = state.pareto_front[index], inf, inf
        for other in state.pareto_front:
            if other.waiting > point.waiting:
                width = min(width, other.waiting - point.waiting)
            elif other.cleaning > point.cleaning:
                height = min(height, other.cleaning - point.cleaning)
        if width * height < least:
            least, found = width * height, index
    return found
