"""Takes steps at one temperature. Work may pass the horizon on the way, at a price that adapts."""

from math import log

from phosplan.models.mixers.search.arrays import BEST, KEPT, NOW, NOWHERE, State, Yard
from phosplan.models.mixers.search.front import keep_on_front
from phosplan.models.mixers.search.moves import propose
from phosplan.models.mixers.search.rows import copy_row, departure, lift, settle
from phosplan.models.search.kernels import entry_kernel, inline_kernel, kernel
from phosplan.models.search.numba_internals import by_reference
from phosplan.models.search.random_numbers import random_fraction

_STEPS_PER_ADAPTATION = 64
_UP, _DOWN = 1.03, 0.97
_WIDEST_ADAPTATION = 1e6


@entry_kernel
def anneal(yard: Yard, state: State, steps: int, temperature: float) -> None:
    """Between calls, the caller may change the weights, or load sequences into NOW."""
    state, yard = by_reference(state), by_reference(yard)
    walk = state.walk
    for truck in range(len(yard.trucks)):
        for stay in state.stays[truck]:
            stay.mixer, stay.finish = NOWHERE, 0
    for mixer in range(len(yard.mixers)):
        lift(state, mixer)
        settle(yard, state, mixer)
    _accept(yard, state)
    for _ in range(steps):
        whole = propose(yard, state)
        if (
            whole
            and walk.touched
            and _energy(yard, state) <= walk.energy - temperature * log(1.0 - random_fraction(walk))
        ):
            _accept(yard, state)
        else:
            _undo(yard, state)
        walk.steps += 1
        if walk.steps % _STEPS_PER_ADAPTATION == 0:
            _adapt(yard, state)


@inline_kernel
def _terms(yard: Yard, state: State) -> tuple[float, float, int]:
    """Departures times priorities, cleaning costs, and periods beyond the horizon."""
    waiting, cleaning, overrun = 0.0, 0.0, 0
    for truck in range(len(yard.trucks)):
        waiting += yard.trucks[truck].priority * departure(state, truck)
    for row in state.rows[NOW]:
        cleaning, overrun = cleaning + row.cleaning, overrun + row.overrun
    return waiting, cleaning, overrun


@inline_kernel
def _energy(yard: Yard, state: State) -> float:
    waiting, cleaning, overrun = _terms(yard, state)
    return float(state.walk.waiting * waiting + state.walk.cleaning * cleaning + state.walk.overrun * overrun)


@kernel
def _accept(yard: Yard, state: State) -> None:
    walk = state.walk
    for mixer in state.touched[: walk.touched]:
        copy_row(state, mixer, int(NOW), int(KEPT))
    waiting, cleaning, overrun = _terms(yard, state)
    walk.touched, walk.energy = 0, walk.waiting * waiting + walk.cleaning * cleaning + walk.overrun * overrun
    if not overrun:
        _keep_if_best(state, waiting, cleaning)
        keep_on_front(state, waiting, cleaning)


@inline_kernel
def _keep_if_best(state: State, waiting: float, cleaning: float) -> None:
    walk = state.walk
    longer, dearer = waiting - walk.best_waiting, cleaning - walk.best_cleaning
    rise = walk.goal_waiting * longer + walk.goal_cleaning * dearer
    if not walk.found or rise < -1e-7 or (rise <= 1e-7 and longer + dearer < -1e-7):
        walk.found, walk.best_waiting, walk.best_cleaning = True, waiting, cleaning
        for mixer in range(state.rows.shape[1]):
            copy_row(state, mixer, int(NOW), int(BEST))


@inline_kernel
def _undo(yard: Yard, state: State) -> None:
    """A truck may have changed mixers, so all are lifted before any is settled."""
    touched = state.touched[: state.walk.touched]
    for mixer in touched:
        lift(state, mixer)
    for mixer in touched:
        copy_row(state, mixer, int(KEPT), int(NOW))
        settle(yard, state, mixer)
    state.walk.touched = 0


@inline_kernel
def _adapt(yard: Yard, state: State) -> None:
    walk = state.walk
    weight = walk.overrun * (_UP if _terms(yard, state)[2] else _DOWN)
    walk.overrun = min(max(weight, walk.least_overrun), _WIDEST_ADAPTATION * walk.least_overrun)
    walk.energy = _energy(yard, state)
