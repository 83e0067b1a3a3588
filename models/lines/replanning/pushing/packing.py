"""Packs a plan into the arrays of the search for room."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from phosplan.models.lines.limits import stock_limits, stock_rules
from phosplan.models.lines.plan import Lot
from phosplan.models.lines.problem import Line, Mode, Problem
from phosplan.models.lines.replanning.insertion import last_start_ending_by
from phosplan.models.lines.replanning.pushing.arrays import EFFECT, LIMIT, LINE, LOT, OPTION, SEARCH, Arrays

_SEED = 0x9E3779B97F4A7C15
# Tonnes by which a stock may pass its limit. It is above the solvers' slack, and below the check's.
_STOCK_SLACK = 2e-3


def start_window(mode: Mode, quantity: float) -> tuple[int, int]:
    """Return the first and the last relative start with which a lot keeps its order's dates."""
    first = max(mode.first_start, last_start_ending_by(mode, quantity, mode.first_end - 1) + 1)
    return first, min(mode.last_start, last_start_ending_by(mode, quantity, mode.last_end))


class DraggedPlan(NamedTuple):
    """The lots and the ships of a plan. The two lists differ if the dragged lot gets another size or mode."""

    lots: Sequence[Lot]
    original: Sequence[Lot]


def pack(
    problem: Problem, lines: Sequence[Line], lots: Sequence[Lot], fixed: Sequence[bool], plan: DraggedPlan, now: int
) -> Arrays:
    """Pack these lines of a plan with their lots, whose sequences are left to fill. `now` is in calendar time."""
    calendar = np.full((len(lines), problem.horizon + 1), problem.horizon)
    work, records = np.zeros(calendar.shape), np.zeros(len(lines), LINE)
    for row, line in enumerate(lines):
        size = len(line.working_periods)
        calendar[row, :size], work[row, : size + 1] = line.working_periods, line.cumulative_work
        records[row] = (line.type_index, line.initial_product, line.free_from, line.relative_time(now), size, 0, 0, 0)
    relative = np.array([np.searchsorted(line.working_periods, np.arange(problem.horizon + 1)) for line in lines])
    times = np.unique(np.concatenate([[problem.horizon], *(limit.times for limit in stock_limits(problem))]))
    return Arrays(
        search=np.array([(_SEED, 0, np.mean([lot.end - lot.start for lot in lots]), np.inf)], SEARCH),
        lots=_pack_lots(lines, lots, fixed),
        options=_pack_options(problem, lines, lots, fixed),
        lines=records,
        sequences=np.zeros((len(lines), len(lots)), np.int64),
        kept_sequences=np.zeros((len(lines), len(lots)), np.int64),
        kept_counts=np.zeros(len(lines), np.int64),
        setups=np.ascontiguousarray(problem.setup_periods),
        work=work,
        relative=relative,
        calendar=calendar,
        work_done=np.ascontiguousarray(np.take_along_axis(work, relative[:, times], axis=1)),
        times=times.astype(np.int64),
        **_pack_stocks(problem, plan, times - 1),
    )


def _pack_lots(lines: Sequence[Line], lots: Sequence[Lot], fixed: Sequence[bool]) -> Any:
    records = np.zeros(len(lots), LOT)
    records["product"], records["quantity"] = [lot.mode.order.product for lot in lots], [lot.quantity for lot in lots]
    records["is_fixed"] = fixed
    records["home_line"] = records["kept_line"] = [lines.index(lot.mode.line) for lot in lots]
    records["home_time"] = [lot.mode.line.working_periods[lot.start] for lot in lots]
    records["kept_start"] = [lot.start for lot in lots]
    return records


def _pack_options(problem: Problem, lines: Sequence[Line], lots: Sequence[Lot], fixed: Sequence[bool]) -> Any:
    options = np.zeros((len(lots), len(lines)), OPTION)
    for index, lot in enumerate(lots):
        for row, line in enumerate(lines):
            is_home = line is lot.mode.line
            if (mode := lot.mode if is_home else None if fixed[index] else problem.mode_on(line, lot.mode)) is None:
                continue
            first, last = (lot.start, lot.start) if fixed[index] else start_window(mode, lot.quantity)
            on_time = last_start_ending_by(mode, lot.quantity, mode.due_end)
            # A lot may always stay where it is, even if that is a fault of the draft.
            if is_home:
                first, last, on_time = min(first, lot.start), max(last, lot.start), max(on_time, lot.start)
            options[index, row] = (first <= last, lot.quantity / mode.rate, first, last, on_time, mode.recipe)
    return options


def _pack_stocks(problem: Problem, plan: DraggedPlan, periods: Any) -> dict[str, Any]:
    """Pack the stock limits at the ends of these periods. A breach that the plan has already may stay, but not grow."""
    rules = list(stock_rules(problem))
    flows = [flow for rule in rules for flow in rule.flows]
    recipes = 1 + max(mode.recipe for mode in (*problem.modes, *problem.unpinned_modes))
    effects = np.zeros((recipes, len(flows)), EFFECT)
    for index, flow in enumerate(flows):
        effects[list(flow.effects), index] = np.array([tuple(each) for each in flow.effects.values()], EFFECT)
    limits, (bounds, separations) = np.zeros(len(rules), LIMIT), np.zeros((2, len(rules), len(periods)))
    levels, limit_of = np.zeros((len(flows), len(periods))), np.zeros(len(flows), np.int64)
    rate, last = np.mean([lot.mode.rate for lot in plan.lots]), 0
    for index, rule in enumerate(rules):
        first, last, curves = last, last + len(rule.flows), rule.levels(plan.lots)
        tonnes = rate * (np.abs(effects["factor"][..., first:last]).max() or 1)
        limits[index] = (first, last, rule.room is None, rule.kind == "short_cargo", tonnes, True, 0)
        excess = rule.excess(curves if plan.original is plan.lots else rule.levels(plan.original))
        bounds[index] = (excess + (0 if rule.room is None else rule.room))[periods] + _STOCK_SLACK
        separations[index] = 0 if rule.separation is None else rule.separation[periods]
        levels[first:last], limit_of[first:last] = curves[:, periods], index
    stocks = {"levels": levels, "effects": effects, "limit_of": limit_of}
    return {"limits": limits, "bounds": bounds, "separations": separations} | stocks
