"""Judges a schedule for the annealing, and keeps the best that it has met.

The energy is a weighted sum of waiting, cleaning cost and periods beyond the horizon. The weight of the last adapts, so
the search can pass through schedules that do not fit. While the trucks to load are being chosen, the energy also counts
the unloaded quantity and the busy periods.
"""

from math import copysign, inf

from phosplan.models.mixers.search.arrays import BEST, CURRENT, SearchState, YardArrays
from phosplan.models.mixers.search.exchange import SAME_QUANTITY, unloaded_quantity
from phosplan.models.mixers.search.pareto_front import update_pareto_front
from phosplan.models.mixers.search.sequences import copy_sequence, departure
from phosplan.models.search.kernels import inline_kernel

# At this interval, the weight of overrun rises if the schedule passes the horizon, and otherwise falls.
STEPS_PER_ADAPTATION = 64
_PENALTY_UP, _PENALTY_DOWN = 1.03, 0.97
# That weight stays between its minimum and this many times as much.
_WIDEST_ADAPTATION = 1e6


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
def energy(yard: YardArrays, state: SearchState) -> float:
    """Return what the annealing minimises, for the current schedule."""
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


@inline_kernel
def note_accepted(yard: YardArrays, state: SearchState) -> None:
    """Note the current schedule's energy. If it fits the horizon, update the best plan and the Pareto front."""
    scalars = state.scalars
    waiting, cleaning, overrun = _energy_terms(yard, state)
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
def adapt_overrun_weight(yard: YardArrays, state: SearchState) -> None:
    """Raise the weight of overrun if the schedule passes the horizon, and otherwise lower it."""
    scalars = state.scalars
    weight = scalars.weight_overrun * (_PENALTY_UP if _energy_terms(yard, state)[2] else _PENALTY_DOWN)
    least = scalars.min_weight_overrun
    scalars.weight_overrun = min(max(weight, least), _WIDEST_ADAPTATION * least)
    scalars.energy = energy(yard, state)
