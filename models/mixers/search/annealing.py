"""Runs the inner loop of the simulated annealing, at one temperature.

Each step makes a random move in the current layer of the state. By the energy of `energy.py`, the Metropolis rule then
either copies the changed mixers to the accepted layer, or restores them from it.
"""

from math import log

from phosplan.models.mixers.search.arrays import ACCEPTED, CURRENT, NOWHERE, SearchState, YardArrays
from phosplan.models.mixers.search.energy import STEPS_PER_ADAPTATION, adapt_overrun_weight, energy, note_accepted
from phosplan.models.mixers.search.moves import make_random_move
from phosplan.models.mixers.search.sequences import begin_edit, copy_sequence, finish_edit
from phosplan.models.search.kernels import entry_kernel, inline_kernel, kernel
from phosplan.models.search.numba_internals import by_reference
from phosplan.models.search.random_numbers import random_fraction


@entry_kernel
def anneal(yard: YardArrays, state: SearchState, steps: int, temperature: float) -> None:
    """Take this many steps at one temperature, and keep the best plan and the Pareto front up to date.

    Between calls, the caller may change the weights or write other sequences into the current layer.
    """
    state, yard = by_reference(state), by_reference(yard)
    scalars = state.scalars
    for truck in range(len(yard.trucks)):
        for stay in state.stays[truck]:
            stay.mixer, stay.end = NOWHERE, 0
    for mixer in range(len(yard.mixers)):
        begin_edit(state, mixer)
        finish_edit(yard, state, mixer)
    _accept(yard, state)
    for _ in range(steps):
        is_complete = make_random_move(yard, state)
        if (
            is_complete
            and scalars.changed_count
            and energy(yard, state) <= scalars.energy - temperature * log(1.0 - random_fraction(scalars))
        ):
            _accept(yard, state)
        else:
            _undo(yard, state)
        scalars.steps += 1
        if scalars.steps % STEPS_PER_ADAPTATION == 0:
            adapt_overrun_weight(yard, state)


@kernel
def _accept(yard: YardArrays, state: SearchState) -> None:
    """Make the current schedule the accepted one. If it fits the horizon, update the best plan and the front."""
    scalars = state.scalars
    for mixer in state.changed_mixers[: scalars.changed_count]:
        copy_sequence(state, mixer, int(CURRENT), int(ACCEPTED))
    scalars.changed_count = 0
    note_accepted(yard, state)


@inline_kernel
def _undo(yard: YardArrays, state: SearchState) -> None:
    """Restore the changed mixers from the accepted layer.

    A truck may have changed mixers, so the edits of all mixers begin before any is finished.
    """
    changed = state.changed_mixers[: state.scalars.changed_count]
    for mixer in changed:
        begin_edit(state, mixer)
    for mixer in changed:
        copy_sequence(state, mixer, int(ACCEPTED), int(CURRENT))
        finish_edit(yard, state, mixer)
    state.scalars.changed_count = 0
