"""Fills the result tables from a plan."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from phosplan.models.core.tables import Frames, Table
from phosplan.models.lines import result_tables as declared
from phosplan.models.lines.plan import Plan, flow_per_period, left_out_at_a_price
from phosplan.models.lines.problem import Numbers, Problem

Rows = Iterator[dict[str, Any]]

# Tonnes beyond a limit that are put down to rounding.
_ALERT_TOLERANCE = 0.01
_COST_TERMS = dict.fromkeys(("production", "changeover", "lateness"), pl.Float64())


def build_result_tables(problem: Problem, plan: Plan) -> Frames:
    """Build every result table of a plan: the schedule, costs, utilisation, alerts and stock curves."""
    lots = pl.DataFrame(list(_schedule_rows(problem, plan)), schema={**declared.SCHEDULE.schema, **_COST_TERMS})
    lots = lots.with_columns(lot=pl.int_range(1, pl.len() + 1).over("order_id", order_by=["start", "line_id"]))
    levels = {stock.flow.name: np.cumsum(flow_per_period(stock.flow, plan.lots)) for stock in problem.stocks}
    stored = {
        storage.family: sum((np.maximum(levels[s.flow.name], 0) for s in storage.stocks), np.zeros(problem.horizon))
        for storage in problem.storages
    }
    uses = [(name, flow_per_period(flow, plan.lots)) for name, flow in problem.consumption.items()]
    stocks = [(stock.flow.name, levels[stock.flow.name], stock.capacity) for stock in problem.stocks]
    storages = [(storage.family, stored[storage.family], storage.room) for storage in problem.storages]
    return {
        "schedule": lots.drop(*_COST_TERMS),
        "costs": _cost_table(problem, plan, lots),
        "utilisation": declared.UTILISATION.frame(list(_utilisation_rows(problem, plan))),
        "alerts": declared.ALERTS.frame(list(_alert_rows(problem, levels, stored))).sort("start", "kind", "item_id"),
        "consumption": _curve_table(problem, declared.CONSUMPTION, uses),
        "stocks": _curve_table(problem, declared.STOCKS, stocks),
        "storage": _curve_table(problem, declared.STORAGE, storages),
    }


def _cost_table(problem: Problem, plan: Plan, lots: pl.DataFrame) -> pl.DataFrame:
    by_order = lots.group_by("order_id").agg(pl.col(*_COST_TERMS).sum())
    made = by_order.unpivot(index="order_id", variable_name="term", value_name="cost")
    left_out = [
        {"order_id": order.name, "term": "unserved", "cost": order.unserved_cost}
        for order in left_out_at_a_price(problem, plan.lots)
    ]
    return pl.concat([made, declared.COSTS.frame(left_out)]).sort("order_id", "term")


def _schedule_rows(problem: Problem, plan: Plan) -> Rows:
    """Yield a row of the schedule for each lot, with its cost terms. The caller numbers the lots."""
    for lot, setup in zip(plan.lots, plan.setups, strict=True):
        mode, line, order = lot.mode, lot.mode.line, lot.mode.order
        terms = {"production": lot.production_cost, "changeover": setup.cost, "lateness": mode.late_cost(lot.end)}
        yield {
            "order_id": order.name,
            "line_id": line.name,
            "product_id": problem.products[order.product],
            "quantity": lot.quantity,
            "setup_start": problem.instant_at(line.working_periods[max(lot.start - setup.periods, 0)]),
            "start": problem.instant_at(line.working_periods[lot.start]),
            "end": problem.instant_at(line.calendar_ends[lot.end]),
            "cost": sum(terms.values()),
            "lot": None,
            "late_hours": max(line.calendar_ends[lot.end] - order.due, 0.0) * problem.period_hours,
            "pull_hours": mode.pull(lot.end) * problem.period_hours,
            **terms,
        }


def _utilisation_rows(problem: Problem, plan: Plan) -> Rows:
    production_periods: Counter[int] = Counter()
    setup_periods: Counter[int] = Counter()
    for lot, setup in zip(plan.lots, plan.setups, strict=True):
        production_periods[lot.mode.line.index] += lot.end - lot.start
        setup_periods[lot.mode.line.index] += setup.periods
    for line in problem.lines:
        busy = {
            "in_progress": line.free_from,
            "production": production_periods[line.index],
            "setup": setup_periods[line.index],
        }
        available, used = len(line.working_periods), sum(busy.values())
        periods = busy | {"idle": available - used, "stopped": problem.horizon - available}
        hours = {f"{name}_hours": count * problem.period_hours for name, count in periods.items()}
        yield {"line_id": line.name, **hours, "utilisation": used / max(available, 1)}


def _alert_rows(problem: Problem, levels: dict[str, Numbers], stored: dict[str, Numbers]) -> Rows:
    for stock in problem.stocks:
        name = stock.flow.name
        yield from _breach_rows(problem, "stock_out" if stock.is_material else "short_shipment", name, -levels[name])
        if stock.capacity is not None:
            yield from _breach_rows(problem, "overflow", name, levels[name] - stock.capacity)
    for storage in problem.storages:
        yield from _breach_rows(problem, "storage_overflow", storage.family, stored[storage.family] - storage.room)


def _breach_rows(problem: Problem, kind: str, name: str, excess: Numbers) -> Rows:
    """Yield an alert for each unbroken stretch of periods with an excess, which is in tonnes beyond a limit."""
    edges = np.flatnonzero(np.diff(excess > _ALERT_TOLERANCE, prepend=False, append=False))
    for first, after in edges.reshape(-1, 2):
        worst = first + np.argmax(excess[first:after].round(6))
        times = {"start": first + 1, "end": after, "worst_time": worst + 1}
        moments = {column: problem.instant_at(time) for column, time in times.items()}
        yield {"kind": kind, "item_id": name, **moments, "tonnes": excess[worst]}


def _curve_table(problem: Problem, table: Table, curves: list[Any]) -> pl.DataFrame:
    """Build a table with a row for each curve and period.

    Each curve is a name, and then a value or an array of values for each column after `time`.
    """
    ends = (problem.instant_at(1), problem.instant_at(problem.horizon))
    times = pl.datetime_range(*ends, problem.period, eager=True)
    if not curves:
        return table.frame([])
    names, tonnes, *limits = zip(*curves, strict=True)
    curve, period = np.divmod(np.arange(len(curves) * problem.horizon), problem.horizon)
    # A limit of None becomes NaN in NumPy, and then null.
    rooms = (np.concatenate([np.full(problem.horizon, each, float) for each in limit]) for limit in limits)
    columns = (
        pl.Series(names).gather(curve),
        times.gather(period),
        np.concatenate(tonnes).round(6) + 0.0,
        *(pl.Series(room, nan_to_null=True) for room in rooms),
    )
    return pl.DataFrame(dict(zip(table.schema, columns, strict=True)), table.schema)
