"""Takes steps at one temperature. Broken windows and stock limits are allowed on the way, at a price that adapts."""

from math import inf, log

from phosplan.models.lines.search.arrays import BEST, COST, KEPT, MAKESPAN, NOW, Plant, State, Stocks
from phosplan.models.lines.search.insertion import recreate
from phosplan.models.lines.search.moves import propose
from phosplan.models.lines.search.rows import copy_line, touch
from phosplan.models.lines.search.stocks import EMPTY, book_changes, close_changes, measure_changes, soil
from phosplan.models.lines.search.timing import fit, settle
from phosplan.models.search.kernels import Record, entry_kernel, inline_kernel, kernel
from phosplan.models.search.random_numbers import random_fraction

_MOST_STEPS_PER_ADAPTATION = 64
_UP, _DOWN = 1.02, 0.97


@entry_kernel
def anneal(plant: Plant, stocks: Stocks, state: State, steps: int, temperature: float) -> None:
    """Between calls, the caller may change weights, deadlines and caps, or load lots into NOW or the pool."""
    _refresh(plant, stocks, state)
    for _ in range(steps):
        propose(plant, state)
        if state.walk.touched:
            _close(stocks, state, _passes(plant, stocks, state, -temperature * log(1.0 - random_fraction(state.walk))))
        state.walk.steps += 1
        if state.walk.adapts and state.walk.steps % min(len(plant.orders), _MOST_STEPS_PER_ADAPTATION) == 0:
            _adapt(stocks, state)


@inline_kernel
def _refresh(plant: Plant, stocks: Stocks, state: State) -> None:
    """Computes everything from the lots alone, which also clears the stocks of rounding errors."""
    for line in range(len(plant.lines)):
        touch(state, line)
        state.rows[KEPT, line].count = 0
        for position in range(1, state.rows[NOW, line].count + 1):
            fit(plant, line, state.lots[NOW, line, position])
    recreate(plant, state, 0.0)
    soil(stocks)
    close_changes(stocks, int(EMPTY))
    soil(stocks)
    _close(stocks, state, _passes(plant, stocks, state, inf))


@kernel
def _passes(plant: Plant, stocks: Stocks, state: State, allowance: float) -> bool:
    """Whether the energy rises by no more than this. Stocks are slow, and are left out when they cannot help."""
    rise, curable = 0.0, 0.0
    for index in range(state.walk.touched):
        line = int(state.touched[index])
        settle(plant, state, line)
        rise += _rise(state.walk, state.rows[KEPT, line], state.rows[NOW, line])
    for limit in stocks.limits:
        curable += limit.weight * limit.excess
    if rise - curable > allowance:
        return False
    for index in range(state.walk.touched if len(stocks.limits) else 0):
        book_changes(plant, stocks, state, int(state.touched[index]))
    return rise + measure_changes(stocks) <= allowance


@inline_kernel
def _rise(walk: Record, old: Record, new: Record) -> float:
    wanted = walk.cost * (new.cost - old.cost) + walk.busy * (new.busy - old.busy) + walk.pull * (new.pull - old.pull)
    return float(wanted + walk.warp * (new.warp - old.warp) + walk.overrun * (new.overrun - old.overrun))


@kernel
def _close(stocks: Stocks, state: State, accepted: bool) -> None:
    source, target = (NOW, KEPT) if accepted else (KEPT, NOW)
    for index in range(state.walk.touched):
        copy_line(state, int(state.touched[index]), source, target)
    state.walk.touched = 0
    close_changes(stocks, source)
    if accepted and _on_time(state) and _within_limits(stocks):
        _keep_if_best(stocks, state, source)


@inline_kernel
def _keep_if_best(stocks: Stocks, state: State, source: int) -> None:
    walk, cost, end, pull = state.walk, 0.0, 0.0, 0.0
    for row in state.rows[source]:
        cost, end, pull = cost + row.cost, max(end, row.end), pull + row.pull
    objective = cost if walk.objective == COST else end if walk.objective == MAKESPAN else stocks.limits[-1].top
    noise = 1e-10 * max(objective, 1.0)
    if objective < walk.best_objective - noise or (objective <= walk.best_objective + noise and pull < walk.best_pull):
        walk.best_objective, walk.best_pull = objective, pull
        for line in range(state.rows.shape[1]):
            copy_line(state, line, source, BEST)


@inline_kernel
def _on_time(state: State) -> bool:
    warp = 0.0
    for row in state.rows[NOW]:
        warp += row.warp
    return warp == 0


@inline_kernel
def _within_limits(stocks: Stocks) -> bool:
    excess = 0.0
    for limit in stocks.limits:
        excess += 0.0 if limit.is_peak else limit.excess
    return excess == 0


@inline_kernel
def _adapt(stocks: Stocks, state: State) -> None:
    """What is broken gets dearer. Once windows or stocks are all kept, they get cheaper."""
    walk, within = state.walk, _within_limits(stocks)
    walk.warp = _bounded(walk, walk.warp * (_DOWN if _on_time(state) else _UP))
    for limit in stocks.limits:
        if not limit.is_peak:
            limit.weight = _bounded(walk, limit.weight * (_DOWN if within else _UP if limit.excess else 1.0))


@inline_kernel
def _bounded(walk: Record, weight: float) -> float:
    return float(min(max(weight, walk.least_weight), walk.most_weight))
