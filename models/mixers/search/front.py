"""Keeps the plans met on the way that no other beats on both waiting and cleaning."""

from math import inf

from phosplan.models.mixers.search.arrays import FRONT, NOW, State
from phosplan.models.mixers.search.rows import copy_row
from phosplan.models.search.kernels import inline_kernel, kernel

_NOISE = 1e-7


@inline_kernel
def keep_on_front(state: State, waiting: float, cleaning: float) -> None:
    beaten = not len(state.front)
    for point in state.front[: state.walk.points]:
        beaten |= point.waiting <= waiting + _NOISE and point.cleaning <= cleaning + _NOISE
    if not beaten:
        _add(state, waiting, cleaning)


@kernel
def _add(state: State, waiting: float, cleaning: float) -> None:
    walk = state.walk
    for index in range(walk.points - 1, -1, -1):
        if state.front[index].waiting >= waiting - _NOISE and state.front[index].cleaning >= cleaning - _NOISE:
            _drop(state, index)
    state.front[walk.points].waiting, state.front[walk.points].cleaning = waiting, cleaning
    for mixer in range(state.rows.shape[1]):
        copy_row(state, mixer, int(NOW), FRONT + walk.points)
    walk.points += 1
    if walk.points == len(state.front):
        _drop(state, _least_telling(state))


@kernel
def _drop(state: State, index: int) -> None:
    state.walk.points -= 1
    state.front[index] = state.front[state.walk.points]
    for mixer in range(state.rows.shape[1]):
        copy_row(state, mixer, FRONT + state.walk.points, FRONT + index)


@inline_kernel
def _least_telling(state: State) -> int:
    """The point that alone beats the smallest area. That of the two ends is infinite."""
    least, found = inf, 0
    for index in range(len(state.front)):
        point, width, height = state.front[index], inf, inf
        for other in state.front:
            if other.waiting > point.waiting:
                width = min(width, other.waiting - point.waiting)
            elif other.cleaning > point.cleaning:
                height = min(height, other.cleaning - point.cleaning)
        if width * height < least:
            least, found = width * height, index
    return found
