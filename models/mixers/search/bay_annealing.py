"""Runs the inner loop of the simulated annealing with `trucks_per_bay`, at one temperature."""

from math import log

from phosplan.models.mixers.search.arrays import ACCEPTED, CURRENT, SearchState, YardArrays
from phosplan.models.mixers.search.bay_list import sort_by_start, time_loads
from phosplan.models.mixers.search.bay_moves import make_random_move
from phosplan.models.mixers.search.energy import STEPS_PER_ADAPTATION, adapt_overrun_weight, energy, note_accepted
from phosplan.models.mixers.search.sequences import copy_sequence
from phosplan.models.search.kernels import entry_kernel, kernel
from phosplan.models.search.numba_internals import by_reference
from phosplan.models.search.random_numbers import random_fraction

# The share of the steps in which trucks change sides to start earlier. That mostly helps, but can hold up a later one.
_CHANGE_SIDES_SHARE = 0.7


@entry_kernel
def anneal_in_bays(yard: YardArrays, state: SearchState, steps: int, temperature: float) -> None:
    """Take this many steps at one temperature, and keep the best plan and the Pareto front up to date.

    Between calls, the caller may change the weights, or write the loads of another plan into the current layer.
    """
    state, yard = by_reference(state), by_reference(yard)
    scalars = state.scalars
    scalars.temperature, scalars.may_change_sides = temperature, False
    time_loads(yard, state)
    _accept(yard, state)
    for _ in range(steps):
        scalars.may_change_sides = random_fraction(scalars) < _CHANGE_SIDES_SHARE
        if (
            make_random_move(yard, state)
            and time_loads(yard, state)
            and energy(yard, state) <= scalars.energy - temperature * log(1.0 - random_fraction(scalars))
        ):
            _accept(yard, state)
        else:
            copy_sequence(state, 0, int(ACCEPTED), int(CURRENT))
        scalars.steps += 1
        if scalars.steps % STEPS_PER_ADAPTATION == 0:
            scalars.may_change_sides = False
            time_loads(yard, state)
            _accept(yard, state)
            adapt_overrun_weight(yard, state)


@kernel
def _accept(yard: YardArrays, state: SearchState) -> None:
    """Make the current list, which must be timed, the accepted one."""
    note_accepted(yard, state)
    sort_by_start(state)
    copy_sequence(state, 0, int(CURRENT), int(ACCEPTED))
