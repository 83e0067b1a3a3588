"""Runs the inner loop of the simulated annealing, at one temperature.

Each step makes a random move in the current layer of the state. The Metropolis rule then either copies the changed
mixers to the accepted layer, or restores them from it. The energy that it judges is a weighted sum of waiting, cleaning
cost and periods beyond the horizon. The weight of the last adapts, so the search can pass through schedules that do not
fit. While the trucks to load are being chosen, the energy also counts the unloaded quantity and the busy periods.
"""

from math import copysign, inf, log

from phosplan.models.mixers.search.arrays import ACCEPTED, BEST, CURRENT, NOWHERE, SearchState, YardArrays
from phosplan.models.mixers.search.exchange import SAME_QUANTITY, unloaded_quantity
from phosplan.models.mixers.search.moves import make_random_move
from phosplan.models.mixers.search.pareto_front import update_pareto_front
from phosplan.models.mixers.search.sequences import begin_edit, copy_sequence, departure, finish_edit
from phosplan.models.search.kernels import entry_kernel, inline_kernel, kernel
from phosplan.models.search.numba_internals import by_reference
from phosplan.models.search.random_numbers import random_fraction

# At this interval, the weight of overrun rises if the schedule passes the horizon, and otherwise falls.
_STEPS_PER_ADAPTATION = 64
_PENALTY_UP, _PENALTY_DOWN = 1.03, 0.97
# That weight stays between its minimum and this many times as much.
_WIDEST_ADAPTATION = 1e6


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
            and _energy(yard, state) <= scalars.energy - temperature * log(1.0 - random_fraction(scalars))
        ):
            _accept(yard, state)
        else:
            _undo(yard, state)
        scalars.steps += 1
        if scalars.steps % _STEPS_PER_ADAPTATION == 0:
            _adapt_overrun_weight(yard, state)


@inline_kernel
def _energy_terms(yard: YardArrays, state: SearchState) -> tuple[float, float, int]:
    """Return the sum of priority × departure, the cleaning cost, and the periods beyond the horizon."""
    waiting, cleaning, overrun = 0.0, 0.0, 0
    for truck in range(len(yard.trucks)):
        end = departure(state, truck)
        waiting += yard.trucks[truck].priority * (end if end else yard.trucks[truck].arrival)
    for sequence in state.sequences[CURRENT]:
        cleaning, overrun = cleaning + sequence.cleaning, overrun + sequence.overrun
    return waiting, cleaning, overrun


@inline_kernel
def _energy(yard: YardArrays, state: SearchState) -> float:
    waiting, cleaning, overrun = _energy_terms(yard, state)
    scalars = state.scalars
    weighted_terms = scalars.weight_waiting * waiting + scalars.weight_cleaning * cleaning
    return float(weighted_terms + scalars.weight_overrun * overrun + _selection_energy(yard, state))


@inline_kernel
def _selection_energy(yard: YardArrays, state: SearchState) -> float:
    """Return the unloaded quantity plus the price of the busy periods, which is 0 unless a priority is open."""
    if not state.scalars.open_priority:
        return 0.0
    busy = 0
    for sequence in state.sequences[CURRENT]:
        busy += sequence.busy
    return float(unloaded_quantity(yard, state) + state.scalars.weight_busy * busy)


@kernel
def _accept(yard: YardArrays, state: SearchState) -> None:
    """Make the current schedule the accepted one. If it fits the horizon, update the best plan and the front."""
    scalars = state.scalars
    for mixer in state.changed_mixers[: scalars.changed_count]:
        copy_sequence(state, mixer, int(CURRENT), int(ACCEPTED))
    waiting, cleaning, overrun = _energy_terms(yard, state)
    scalars.changed_count = 0
    scalars.energy = (
        scalars.weight_waiting * waiting + scalars.weight_cleaning * cleaning + scalars.weight_overrun * overrun
    ) + _selection_energy(yard, state)
    if not overrun:
        _keep_if_best(state, unloaded_quantity(yard, state), waiting, cleaning)
        update_pareto_front(state, waiting, cleaning)


@inline_kernel
def _keep_if_best(state: SearchState, unloaded: float, waiting: float, cleaning: float) -> None:
    """Copy the current schedule to the best layer if it wins by unloaded quantity, objective, and then sum of terms."""
    scalars = state.scalars
    extra_waiting, extra_cleaning = waiting - scalars.best_waiting, cleaning - scalars.best_cleaning
    rise = scalars.objective_weight_waiting * extra_waiting + scalars.objective_weight_cleaning * extra_cleaning
    if abs(unloaded - scalars.best_unloaded) > SAME_QUANTITY:
        rise = copysign(inf, unloaded - scalars.best_unloaded)
    if not scalars.has_best or rise < -1e-7 or (rise <= 1e-7 and extra_waiting + extra_cleaning < -1e-7):
        scalars.has_best, scalars.best_waiting, scalars.best_cleaning = True, waiting, cleaning
        scalars.best_unloaded = unloaded
        for mixer in range(state.sequences.shape[1]):
            copy_sequence(state, mixer, int(CURRENT), int(BEST))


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


@inline_kernel
def _adapt_overrun_weight(yard: YardArrays, state: SearchState) -> None:
    """Raise the weight of overrun if the schedule passes the horizon, and otherwise lower it."""
    scalars = state.scalars
    weight = scalars.weight_overrun * (_PENALTY_UP if _energy_terms(yard, state)[2] else _PENALTY_DOWN)
    least = scalars.min_weight_overrun
    scalars.weight_overrun = min(max(weight, least), _WIDEST_ADAPTATION * least)
    scalars.energy = _energy(yard, state)
