"""The inner loop of simulated annealing, which takes steps at one temperature.

A step makes a random move on the CURRENT copy of the schedule, and accepts it by the Metropolis rule or restores the
ACCEPTED copy. Windows and stock limits may be broken on the way, at penalty weights that rise while they are broken and
fall while they are kept. The best schedule that breaks nothing is saved in the BEST copy.
"""

from math import inf, log

from phosplan.models.lines.search.arrays import (
    ACCEPTED,
    BEST,
    COST,
    CURRENT,
    MAKESPAN,
    PlantArrays,
    PortArrays,
    SearchState,
    StockArrays,
)
from phosplan.models.lines.search.berthing import commit_or_undo_supplies, time_ships
from phosplan.models.lines.search.campaigns import sort_alike_orders
from phosplan.models.lines.search.insertion import reinsert_pool
from phosplan.models.lines.search.leaving_out import copy_left_out, sum_left_out
from phosplan.models.lines.search.moves import make_random_move
from phosplan.models.lines.search.sequences import copy_line, mark_changed
from phosplan.models.lines.search.stocks import (
    apply_line_changes,
    clear_lots,
    commit_or_undo_stocks,
    measure_excess_change,
)
from phosplan.models.lines.search.timing import fit_lot_to_line, schedule_line
from phosplan.models.search.kernels import Record, entry_kernel, inline_kernel, kernel
from phosplan.models.search.numba_internals import by_reference
from phosplan.models.search.random_numbers import random_fraction

_MAX_STEPS_PER_ADAPTATION = 64
_WEIGHT_UP, _WEIGHT_DOWN = 1.02, 0.97


@entry_kernel
def anneal(
    plant: PlantArrays, stocks: StockArrays, port: PortArrays, state: SearchState, steps: int, temperature: float
) -> None:
    """Take this many annealing steps. With 0 steps, it only inserts the pooled lots and evaluates the schedule.

    Between calls, the caller may change the weights, the deadlines and the cap on the peak, or load lots into CURRENT
    or the pool.
    """
    _take_steps(by_reference(plant), by_reference(stocks), by_reference(port), by_reference(state), steps, temperature)


@inline_kernel
def _take_steps(
    plant: PlantArrays, stocks: StockArrays, port: PortArrays, state: SearchState, steps: int, temperature: float
) -> None:
    state.control.temperature = temperature
    _recompute_all(plant, stocks, port, state)
    for _ in range(steps):
        state.control.allowance = -1.0
        make_random_move(plant, state)
        if state.control.changed_count:
            allowance = state.control.allowance
            if allowance < 0:
                allowance = -temperature * log(1.0 - random_fraction(state.control))
            _commit_or_undo(plant, stocks, port, state, _is_acceptable(plant, stocks, port, state, allowance))
        state.control.steps += 1
        if (
            state.control.adapts_weights
            and state.control.steps % min(len(plant.orders), _MAX_STEPS_PER_ADAPTATION) == 0
        ):
            _adapt_weights(stocks, state)


@inline_kernel
def _recompute_all(plant: PlantArrays, stocks: StockArrays, port: PortArrays, state: SearchState) -> None:
    """Insert any pooled lots and compute everything from the lots alone, which also clears rounding errors."""
    for line in range(len(plant.lines)):
        mark_changed(state, line)
        state.sequences[ACCEPTED, line].count = 0
        for position in range(1, state.sequences[CURRENT, line].count + 1):
            fit_lot_to_line(plant, line, state.lots[CURRENT, line, position])
    reinsert_pool(plant, state, 0.0)
    clear_lots(stocks)
    clear_lots(by_reference(port.supplies))
    _commit_or_undo(plant, stocks, port, state, _is_acceptable(plant, stocks, port, state, inf))


@kernel
def _is_acceptable(
    plant: PlantArrays, stocks: StockArrays, port: PortArrays, state: SearchState, allowance: float
) -> bool:
    """Time the changed lines, and return whether the energy rises by no more than `allowance`.

    Stocks are slow to update, so they are skipped if even the end of every stock penalty would not save the move.
    """
    rise, stock_penalty = 0.0, 0.0
    if state.control.has_optional_orders:
        rise = sum_left_out(plant, state, CURRENT)[1] - sum_left_out(plant, state, ACCEPTED)[1]
    rise = _time_changed_lines(plant, state, False, rise)
    if state.control.has_ships:
        time_ships(plant, port, state)
    if len(port.queues):  # a berth is timed even if there is no ship
        rise = _time_changed_lines(plant, state, True, rise)
    for limit in stocks.limits:
        stock_penalty += limit.weight * limit.excess
    if rise - stock_penalty > allowance:
        return False
    for index in range(state.control.changed_count if len(stocks.limits) else 0):
        apply_line_changes(plant, stocks, state, int(state.changed_lines[index]))
    return rise + measure_excess_change(stocks) <= allowance


@inline_kernel
def _time_changed_lines(plant: PlantArrays, state: SearchState, berths: bool, rise: float) -> float:
    """Time the changed berths, or else the changed production lines, and add the change of their energy to `rise`."""
    for index in range(state.control.changed_count):
        line = int(state.changed_lines[index])
        if plant.lines[line].is_berth == berths:
            if state.control.has_priced_earliness:
                sort_alike_orders(plant, state, line)
            schedule_line(plant, state, line)
            rise += _energy_change(state.control, state.sequences[ACCEPTED, line], state.sequences[CURRENT, line])
    return rise


@inline_kernel
def _energy_change(control: Record, old: Record, new: Record) -> float:
    """Return the change of one line's energy, without stocks, between two of its SEQUENCE records."""
    objective = (
        control.cost_weight * (new.cost - old.cost)
        + control.busy_weight * (new.busy - old.busy)
        + control.pull_weight * (new.pull - old.pull)
    )
    return float(
        objective
        + control.warp_weight * (new.time_warp - old.time_warp)
        + control.overrun_weight * (new.overrun - old.overrun)
    )


@kernel
def _commit_or_undo(
    plant: PlantArrays, stocks: StockArrays, port: PortArrays, state: SearchState, accepted: bool
) -> None:
    """Keep the move or undo it, and save the schedule if it is a new best plan."""
    source, target = (CURRENT, ACCEPTED) if accepted else (ACCEPTED, CURRENT)
    for index in range(state.control.changed_count):
        copy_line(state, int(state.changed_lines[index]), source, target)
    state.control.changed_count = 0
    copy_left_out(state, source, target)
    commit_or_undo_stocks(stocks, source)
    if state.control.has_ships:
        commit_or_undo_supplies(port, source)
    if accepted and _is_on_time(state) and _is_within_limits(stocks):
        _keep_if_best(plant, stocks, state, source)


@inline_kernel
def _keep_if_best(plant: PlantArrays, stocks: StockArrays, state: SearchState, source: int) -> None:
    """Copy the schedule to BEST if it has a lower objective, or the same objective and a lower pull."""
    control, cost, end, pull = state.control, 0.0, 0.0, 0.0
    for sequence in state.sequences[source]:
        cost, end, pull = cost + sequence.cost, max(end, sequence.end), pull + sequence.pull
    cost += sum_left_out(plant, state, source)[0]
    for limit in stocks.limits:
        cost += limit.weight * limit.excess if limit.is_soft else 0.0
    objective = cost if control.objective == COST else end if control.objective == MAKESPAN else stocks.limits[-1].peak
    noise = 1e-10 * max(objective, 1.0)
    if objective < control.best_objective - noise or (
        objective <= control.best_objective + noise and pull < control.best_pull
    ):
        control.best_objective, control.best_pull = objective, pull
        for line in range(state.sequences.shape[1]):
            copy_line(state, line, source, BEST)


@inline_kernel
def _is_on_time(state: SearchState) -> bool:
    warp = 0.0
    for sequence in state.sequences[CURRENT]:
        warp += sequence.time_warp
    return warp == 0


@inline_kernel
def _is_within_limits(stocks: StockArrays) -> bool:
    excess = 0.0
    for limit in stocks.limits:
        excess += 0.0 if limit.is_soft else limit.excess
    return excess == 0


@inline_kernel
def _adapt_weights(stocks: StockArrays, state: SearchState) -> None:
    """Raise the weight of what is broken. Lower that of the windows, or the stocks, once they are all kept."""
    control, within = state.control, _is_within_limits(stocks)
    control.warp_weight = _clamp_weight(
        control, control.warp_weight * (_WEIGHT_DOWN if _is_on_time(state) else _WEIGHT_UP)
    )
    for limit in stocks.limits:
        if not limit.is_soft:
            weight = limit.weight * (_WEIGHT_DOWN if within else _WEIGHT_UP if limit.excess else 1.0)
            limit.weight = _clamp_weight(control, max(weight, limit.min_weight))


@inline_kernel
def _clamp_weight(control: Record, weight: float) -> float:
    return float(min(max(weight, control.min_weight), control.max_weight))
