"""Turns a problem and its plans into the kernels' arrays, and back."""

from collections.abc import Sequence
from math import inf

import numpy as np
from numpy.typing import NDArray

from phosplan.models.lines.limits import StockLimit, stock_limits, stock_rules, tolerated_limits
from phosplan.models.lines.plan import Lot, Plan, build_plan
from phosplan.models.lines.problem import Integers, Mode, Numbers, Objective, Order, Problem
from phosplan.models.lines.search import arrays
from phosplan.models.lines.search.alike_orders import group_alike_orders
from phosplan.models.lines.search.arrays import BEST, CURRENT, NEVER, PlantArrays, SearchState, StockArrays
from phosplan.models.lines.search.stocks import WITHOUT_LOTS
from phosplan.models.lines.stock_flows import Flow
from phosplan.models.search.kernels import Records


def pack_plant(problem: Problem) -> PlantArrays:
    """Pack the lines, orders, modes, changeovers and calendars into arrays, which all annealers can share."""
    lines, orders = problem.lines, problem.orders
    modes, option_counts = _pack_modes(problem)
    kinds, ranks = group_alike_orders(problem)
    calendar = np.zeros((len(lines), problem.horizon + 1), arrays.CALENDAR_ENTRY)
    for line, entries in zip(lines, calendar, strict=True):
        entries["cumulative_work"][: len(line.cumulative_work)] = line.cumulative_work
        entries["calendar_end"][: len(line.cumulative_work)] = line.calendar_ends
        entries["relative_time"] = np.searchsorted(line.working_periods, np.arange(problem.horizon + 1))
    setup_periods = problem.setup_periods.astype(np.int32)
    setup_periods[:, :, -1] = 0  # the end mark of a line has the blank product
    return PlantArrays(
        lines=_to_records(lines, arrays.LINE, working_period_count=[len(line.working_periods) for line in lines]),
        orders=_to_records(
            orders,
            arrays.ORDER,
            line_count=(option_counts > 0).sum(axis=1),
            option_count=option_counts.max(axis=1),
            kind=kinds,
            rank=ranks,
            usual_busy=_usual_busy(problem),
        ),
        modes=modes,
        eligible_lines=_rank_lines(problem, modes),
        setup_periods=setup_periods,
        setup_costs=problem.setup_costs,
        calendar=calendar,
    )


def _pack_modes(problem: Problem) -> tuple[Records, NDArray[np.int64]]:
    """Return `PlantArrays.modes`, and the number of modes by order and line."""
    options = list(problem.modes_by_place.values())
    counts = np.zeros((len(problem.orders), len(problem.lines)), np.int64)
    where = tuple(np.array(list(problem.modes_by_place)).T)
    counts[where] = [len(each) for each in options]
    modes = np.zeros((counts.max(), *counts.shape), arrays.MODE)
    for option, plane in enumerate(modes):
        plane[where] = _to_records([each[min(option, len(each) - 1)] for each in options], arrays.MODE)
    return modes, counts


def pack_stocks(problem: Problem) -> StockArrays:
    """Pack the stock limits into arrays for one annealer. The peak, if it is the objective, is the last limit."""
    limits = list(stock_limits(problem))
    hard_count = len(limits)
    limits += tolerated_limits(problem) if problem.weighs_excess else ()
    if problem.critical_consumption is not None:
        every_period, no_cap = np.arange(1, problem.horizon + 1), np.full(problem.horizon, inf)
        limits.append(
            StockLimit("", [problem.critical_consumption], every_period, -inf, no_cap, np.zeros(problem.horizon))
        )
    stocks = pack_limits(problem, limits)
    stocks.limits["is_cargo"][:hard_count] = [rule.kind == "short_cargo" for rule in stock_rules(problem)]
    stocks.limits["is_soft"][hard_count:] = True
    stocks.limits["is_peak"][-1:] = problem.critical_consumption is not None
    return stocks


def pack_limits(problem: Problem, limits: Sequence[StockLimit]) -> StockArrays:
    """Pack these limits into arrays, with what each recipe does to them."""
    recipes, rates = np.array([mode.recipe for mode in problem.modes]), np.array([mode.rate for mode in problem.modes])
    points, flows = np.array([len(each.times) for each in limits]), np.array([len(each.flows) for each in limits])
    packed = _to_records(
        limits,
        arrays.LIMIT,
        first_checkpoint=np.cumsum(points) - points,
        checkpoint_count=points,
        first_cell=np.cumsum(points * flows) - points * flows,
        flow_count=flows,
        scale=[_tonnes_per_period(each.flows, recipes, rates) for each in limits],
    )
    cells = np.zeros((WITHOUT_LOTS + 2, int(points @ flows)))
    cells[WITHOUT_LOTS] = [
        cell for each in limits for flow in each.flows for cell in np.diff(each.fixed_levels(flow), prepend=0)
    ]
    next_checkpoint = [np.searchsorted(each.times, np.arange(problem.horizon), "right") for each in limits]
    checkpoints = [point for each in limits for point in zip(each.times, each.highest, each.separation, strict=True)]
    return StockArrays(
        packed,
        np.array(checkpoints, arrays.CHECKPOINT),
        np.array(next_checkpoint, np.int32).reshape(len(limits), problem.horizon),
        *_pack_effects(problem, limits, packed),
        cells,
    )


def empty_state(problem: Problem) -> SearchState:
    """Allocate the state of one annealer, with no lots on the lines."""
    lots_on = np.zeros(len(problem.lines), int)
    for order, line in problem.modes_by_place:
        lots_on[line] += problem.orders[order].max_lots
    state = SearchState(
        control=np.zeros(1, arrays.CONTROL)[0],
        lots=np.zeros((BEST + 1, len(problem.lines), lots_on.max() + 2), arrays.LOT),
        sequences=np.zeros((BEST + 1, len(problem.lines)), arrays.SEQUENCE),
        changed_lines=np.zeros(len(problem.lines), np.int32),
        pool=np.zeros(sum(order.max_lots for order in problem.orders) + 1, arrays.LOT),
        left_out=np.zeros((BEST + 1, len(problem.orders) + 1), np.int32),
        last_alike=np.zeros(len(problem.orders), np.int32),
    )
    load_lots(problem, state, [])
    return state


def pool_all_orders(problem: Problem, state: SearchState) -> None:
    """Put each order into the pool as one lot, and leave none out. The lines must be empty."""
    state.left_out[CURRENT, 0] = 0
    _fill_pool(state, problem.orders)


def _fill_pool(state: SearchState, unsorted: Sequence[Order]) -> None:
    """Make these orders the pool: the optional ones last, and else the most urgent first."""
    orders = sorted(unsorted, key=lambda order: (order.is_optional, order.due))
    lots = _to_records(orders, arrays.LOT, order=[order.index for order in orders], desired_start=NEVER)
    state.pool[: len(lots)], state.control["pool_size"] = lots, len(lots)


def load_lots(problem: Problem, state: SearchState, lots: Sequence[Lot]) -> None:
    """Make these lots, which are in the order of their starts, the CURRENT schedule.

    An order that has none of them is left out if it is optional, and else pooled.
    """
    for line, records in zip(problem.lines, state.lots[CURRENT], strict=True):
        on_line = [lot for lot in lots if lot.mode.line.index == line.index]
        orders = [lot.mode.order for lot in on_line]
        records[:1] = _to_records(
            [line], arrays.LOT, product=line.initial_product, soonest_end=line.free_from, end=line.free_from
        )
        records[1 : len(on_line) + 1] = _to_records(
            on_line,
            arrays.LOT,
            order=[order.index for order in orders],
            product=[order.product for order in orders],
            desired_start=[lot.start for lot in on_line],
            option=[_option_of(problem, lot.mode) for lot in on_line],
            turn=[line.calendar_ends[lot.start] for lot in on_line],
            is_held=line.is_berth,
        )
        end_mark = _to_records([None], arrays.LOT, product=len(problem.products) - 1, latest_start=NEVER)
        records[len(on_line) + 1] = end_mark[0]
        state.sequences[CURRENT, line.index]["count"] = len(on_line)
    made = {lot.mode.order.index for lot in lots}
    missing = [order for order in problem.orders if order.index not in made]
    left_out = [order.index for order in missing if order.is_optional]
    state.left_out[CURRENT, : len(left_out) + 1] = [len(left_out), *left_out]
    _fill_pool(state, [order for order in missing if not order.is_optional])


def unpack_best_plan(problem: Problem, state: SearchState) -> Plan:
    """Build the plan that the BEST copy of the schedule holds."""
    lots = []
    for line, count in enumerate(state.sequences[BEST]["count"]):
        records = state.lots[BEST, line, 1 : count + 1][["order", "option", "start", "end", "quantity"]]
        for order, option, *rest in records.tolist():
            modes = problem.modes_by_place[order, line]
            lots.append(Lot(modes[min(option, len(modes) - 1)], *rest))
    return build_plan(problem, lots)


def _option_of(problem: Problem, mode: Mode) -> int:
    """Return a mode's place among those of its order on its line, or 0 if the problem lacks it."""
    keys = [each.key for each in problem.modes_by_place.get((mode.order.index, mode.line.index), ())]
    return keys.index(mode.key) if mode.key in keys else 0


def _usual_busy(problem: Problem) -> list[float] | float:
    """Return each order's periods on its slowest line plus a mean changeover, or 0 if busy time is not priced."""
    if not problem.busy_price:
        return 0.0
    setup = problem.setup_periods[problem.setup_periods <= problem.horizon].mean()
    return [
        setup + max(mode.full_rate_periods(mode.order.quantity) for mode in modes) for modes in problem.modes_by_order
    ]


def _rank_lines(problem: Problem, modes: Records) -> NDArray[np.int32]:
    """Rank each order's lines by the cost or the time of a tonne.

    Ties are broken at random, so that not all orders favour the same line.
    """
    by_cost = problem.objective is Objective.COST and not problem.busy_price
    per_period = modes["period_cost"] + modes["tonne_cost"] * modes["rate"] if by_cost else 1.0
    per_tonne = np.divide(per_period, modes["rate"], out=np.full(modes.shape, inf), where=modes["rate"] > 0).min(axis=0)
    return np.lexsort((np.random.default_rng(0).random(per_tonne.shape), per_tonne)).astype(np.int32)


def _pack_effects(problem: Problem, limits: Sequence[StockLimit], packed: Records) -> tuple[NDArray[np.int32], Records]:
    """Return `first_effect` and `effects`: what a lot of each recipe does to the limits."""
    effects = sorted(
        (recipe, index, packed[index]["first_cell"] + number * len(limit.times), *effect)
        for index, limit in enumerate(limits)
        for number, flow in enumerate(limit.flows)
        for recipe, effect in flow.effects.items()
    )
    recipes = np.arange(max(mode.recipe for mode in problem.modes) + 2)
    first = np.searchsorted([each[0] for each in effects], recipes)
    return first.astype(np.int32), np.array([each[1:] for each in effects], arrays.EFFECT)


def _tonnes_per_period(flows: Sequence[Flow], recipes: Integers, mode_rates: Numbers) -> float:
    """Return what a typical lot adds to these flows in a period. It turns an excess into periods, like time warp."""
    factors = np.array([[flow.factor(recipe) for recipe in range(recipes.max() + 1)] for flow in flows])
    rates: Numbers = np.abs(factors[:, recipes] * mode_rates)
    return float(rates[rates > 0].mean()) if rates.any() else 1.0


def _to_records(items: Sequence[object], dtype: np.dtype[np.void], **given: object) -> Records:
    """Build a record for each item. A field is given, or else is the item's attribute of that name, or else 0."""
    records = np.zeros(len(items), dtype)
    for name in dtype.names or ():
        if name in given:
            records[name] = given[name]
        elif items and hasattr(items[0], name):
            records[name] = [getattr(item, name) for item in items]
    return records
