"""Turns a problem and its plans into the kernels' arrays, and back."""

from collections.abc import Sequence
from math import inf

import numpy as np
from numpy.typing import NDArray

from phosplan.models.lines.limits import Limit, limits
from phosplan.models.lines.plan import Lot, Plan, plan_of
from phosplan.models.lines.problem import Flow, Numbers, Objective, Problem
from phosplan.models.lines.search import arrays
from phosplan.models.lines.search.arrays import BEST, NEVER, NOW, Plant, State, Stocks
from phosplan.models.lines.search.stocks import EMPTY
from phosplan.models.search.kernels import Records


def plant_of(problem: Problem) -> Plant:
    lines, orders = problem.lines, problem.orders
    modes = np.zeros((len(orders), len(lines)), arrays.MODE)
    where = ([mode.order.index for mode in problem.modes], [mode.line.index for mode in problem.modes])
    modes[where] = _records(problem.modes, arrays.MODE)
    ticks = np.zeros((len(lines), problem.horizon + 1), arrays.TICK)
    for line, own in zip(lines, ticks, strict=True):
        own["work"][: len(line.work)], own["clock"][: len(line.work)] = line.work, line.clock
        own["relative"] = np.searchsorted(line.periods, np.arange(problem.horizon + 1))
    setup_periods = problem.setup_periods.astype(np.int32)
    setup_periods[:, :, -1] = 0  # the end mark of a line has the blank product
    return Plant(
        lines=_records(lines, arrays.LINE, last=[len(line.periods) for line in lines]),
        orders=_records(orders, arrays.ORDER, line_count=[len(own) for own in problem.modes_of]),
        modes=modes,
        eligible=_ranked_lines(problem, modes),
        setup_periods=setup_periods,
        setup_costs=problem.setup_costs,
        ticks=ticks,
    )


def stocks_of(problem: Problem) -> Stocks:
    """The peak, if it is the objective, is the last limit."""
    kept = list(limits(problem))
    if problem.critical is not None:
        kept.append(
            Limit("", [problem.critical], np.arange(1, problem.horizon + 1), -inf, np.full(problem.horizon, inf))
        )
    points, flows = np.array([len(each.times) for each in kept]), np.array([len(each.flows) for each in kept])
    packed = _records(
        kept,
        arrays.LIMIT,
        first_point=np.cumsum(points) - points,
        points=points,
        first_cell=np.cumsum(points * flows) - points * flows,
        flows=flows,
        scale=[_tonnes_per_period(problem, each.flows) for each in kept],
    )
    packed["is_peak"][-1:] = problem.critical is not None
    cells = np.zeros((EMPTY + 2, int(points @ flows)))
    cells[EMPTY] = [cell for each in kept for flow in each.flows for cell in np.diff(each.levels(flow), prepend=0)]
    next_point = [np.searchsorted(each.times, np.arange(problem.horizon), "right") for each in kept]
    return Stocks(
        packed,
        np.array([point for each in kept for point in zip(each.times, each.highest, strict=True)], arrays.POINT),
        np.array(next_point, np.int32).reshape(len(kept), problem.horizon),
        *_effects(problem, kept, packed),
        cells,
    )


def empty_state(problem: Problem) -> State:
    lots_on = np.zeros(len(problem.lines), int)
    for mode in problem.modes:
        lots_on[mode.line.index] += mode.order.max_lots
    state = State(
        walk=np.zeros(1, arrays.WALK)[0],
        lots=np.zeros((BEST + 1, len(problem.lines), lots_on.max() + 2), arrays.LOT),
        rows=np.zeros((BEST + 1, len(problem.lines)), arrays.ROW),
        touched=np.zeros(len(problem.lines), np.int32),
        pool=np.zeros(sum(order.max_lots for order in problem.orders) + 1, arrays.LOT),
    )
    load(problem, state, [])
    return state


def pool_all(problem: Problem, state: State) -> None:
    """Each order in one lot, the most urgent first."""
    orders = sorted(problem.orders, key=lambda order: order.due)
    own = _records(orders, arrays.LOT, order=[order.index for order in orders], wish=NEVER)
    state.pool[: len(own)], state.walk["pooled"] = own, len(own)


def load(problem: Problem, state: State, lots: Sequence[Lot]) -> None:
    for line, row in zip(problem.lines, state.lots[NOW], strict=True):
        own = [lot for lot in lots if lot.mode.line.index == line.index]
        orders = [lot.mode.order for lot in own]
        row[:1] = _records([line], arrays.LOT, soonest_end=line.free, end=line.free)
        row[1 : len(own) + 1] = _records(
            own,
            arrays.LOT,
            order=[order.index for order in orders],
            product=[order.product for order in orders],
            wish=[lot.start for lot in own],
        )
        row[len(own) + 1] = _records([None], arrays.LOT, product=len(problem.products) - 1, latest_start=NEVER)[0]
        state.rows[NOW, line.index]["count"] = len(own)
    state.walk["pooled"] = 0


def best_plan(problem: Problem, state: State) -> Plan:
    lots = []
    for line, count in enumerate(state.rows[BEST]["count"]):
        own = state.lots[BEST, line, 1 : count + 1][["order", "start", "end", "quantity"]]
        lots += [Lot(problem.modes_of[order][line], *rest) for order, *rest in own.tolist()]
    return plan_of(problem, lots)


def _ranked_lines(problem: Problem, modes: Records) -> NDArray[np.int32]:
    """By the cost or the time of a tonne. Equal lines take turns, so that not all orders favour the same one."""
    per_period = modes["period_cost"] if problem.objective is Objective.COST else 1.0
    per_tonne = np.divide(per_period, modes["rate"], out=np.full(modes.shape, inf), where=modes["rate"] > 0)
    return np.lexsort((np.random.default_rng(0).random(modes.shape), per_tonne)).astype(np.int32)


def _effects(problem: Problem, kept: Sequence[Limit], packed: Records) -> tuple[NDArray[np.int32], Records]:
    """What a tonne of each product does to the limits, by kind of line, in compressed rows."""
    flows = [
        (index, packed[index]["first_cell"] + number * len(limit.times), flow.per_tonne)
        for index, limit in enumerate(kept)
        for number, flow in enumerate(limit.flows)
    ]
    kinds, products = problem.setup_periods.shape[:2]
    factors = np.array([per_tonne for _, _, per_tonne in flows]).reshape(len(flows), kinds * products).T
    cell, flow = np.nonzero(factors)
    effects = [(*flows[number][:2], factors[own, number]) for own, number in zip(cell, flow, strict=True)]
    first = np.searchsorted(cell, np.arange(kinds)[:, None] * products + np.arange(products + 1))
    return first.astype(np.int32), np.array(effects, arrays.EFFECT)


def _tonnes_per_period(problem: Problem, flows: Sequence[Flow]) -> float:
    """What a typical lot moves, so that an excess is measured in periods, as warp is."""
    rates: Numbers = np.abs([flow.factor(mode) * mode.rate for flow in flows for mode in problem.modes])
    return float(rates[rates > 0].mean()) if rates.any() else 1.0


def _records(items: Sequence[object], dtype: np.dtype[np.void], **given: object) -> Records:
    """Each field is given, or else is the items' attribute of that name, or else is zero."""
    records = np.zeros(len(items), dtype)
    for name in dtype.names or ():
        if name in given:
            records[name] = given[name]
        elif items and hasattr(items[0], name):
            records[name] = [getattr(item, name) for item in items]
    return records
