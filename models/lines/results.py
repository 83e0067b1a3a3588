"""Fills the result tables from a plan."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from phosplan.models.core.tables import Frames, Table
from phosplan.models.lines import result_tables as declared
from phosplan.models.lines.plan import Plan, amounts
from phosplan.models.lines.problem import Numbers, Problem

Rows = Iterator[dict[str, Any]]

# Tonnes beyond a limit that are put down to rounding.
_NOTICED = 0.01
_TERMS = dict.fromkeys(("production", "changeover", "lateness"), pl.Float64())


def result_tables(problem: Problem, plan: Plan) -> Frames:
    lots = pl.DataFrame(list(_lots(problem, plan)), schema={**declared.SCHEDULE.schema, **_TERMS})
    lots = lots.with_columns(lot=pl.int_range(1, pl.len() + 1).over("order_id", order_by=["start", "line_id"]))
    costs = lots.group_by("order_id").agg(pl.col(*_TERMS).sum())
    levels = {stock.flow.name: np.cumsum(amounts(stock.flow, plan.lots)) for stock in problem.stocks}
    held = {
        storage.family: sum((np.maximum(levels[s.flow.name], 0) for s in storage.stocks), np.zeros(problem.horizon))
        for storage in problem.storages
    }
    uses = [(name, amounts(flow, plan.lots)) for name, flow in problem.uses.items()]
    stocks = [(stock.flow.name, levels[stock.flow.name], stock.capacity) for stock in problem.stocks]
    storages = [(storage.family, held[storage.family], storage.room) for storage in problem.storages]
    return {
        "schedule": lots.drop(*_TERMS),
        "costs": costs.unpivot(index="order_id", variable_name="term", value_name="cost").sort("order_id", "term"),
        "utilisation": declared.UTILISATION.frame(list(_utilisation(problem, plan))),
        "alerts": declared.ALERTS.frame(list(_alerts(problem, levels, held))).sort("start", "kind", "item_id"),
        "consumption": _curves(problem, declared.CONSUMPTION, uses),
        "stocks": _curves(problem, declared.STOCKS, stocks),
        "storage": _curves(problem, declared.STORAGE, storages),
    }


def _lots(problem: Problem, plan: Plan) -> Rows:
    for lot, setup in zip(plan.lots, plan.setups, strict=True):
        mode, line, order = lot.mode, lot.mode.line, lot.mode.order
        terms = {"production": lot.production_cost, "changeover": setup.cost, "lateness": mode.late_cost(lot.end)}
        yield {
            "order_id": order.name,
            "line_id": line.name,
            "product_id": problem.products[order.product],
            "quantity": lot.quantity,
            "setup_start": problem.moment(line.periods[max(lot.start - setup.periods, 0)]),
            "start": problem.moment(line.periods[lot.start]),
            "end": problem.moment(line.clock[lot.end]),
            "cost": sum(terms.values()),
            "lot": None,
            "late_hours": max(line.clock[lot.end] - order.due, 0.0) * problem.period_hours,
            "pull_hours": mode.pull(lot.end) * problem.period_hours,
            **terms,
        }


def _utilisation(problem: Problem, plan: Plan) -> Rows:
    making: Counter[int] = Counter()
    changing: Counter[int] = Counter()
    for lot, setup in zip(plan.lots, plan.setups, strict=True):
        making[lot.mode.line.index] += lot.end - lot.start
        changing[lot.mode.line.index] += setup.periods
    for line in problem.lines:
        busy = {"in_progress": line.free, "production": making[line.index], "setup": changing[line.index]}
        available, used = len(line.periods), sum(busy.values())
        periods = busy | {"idle": available - used, "stopped": problem.horizon - available}
        hours = {f"{name}_hours": count * problem.period_hours for name, count in periods.items()}
        yield {"line_id": line.name, **hours, "utilisation": used / max(available, 1)}


def _alerts(problem: Problem, levels: dict[str, Numbers], held: dict[str, Numbers]) -> Rows:
    for stock in problem.stocks:
        name = stock.flow.name
        yield from _runs(problem, "stock_out" if stock.material else "short_shipment", name, -levels[name])
        if stock.capacity is not None:
            yield from _runs(problem, "overflow", name, levels[name] - stock.capacity)
    for storage in problem.storages:
        yield from _runs(problem, "storage_overflow", storage.family, held[storage.family] - storage.room)


def _runs(problem: Problem, kind: str, name: str, excess: Numbers) -> Rows:
    edges = np.flatnonzero(np.diff(excess > _NOTICED, prepend=False, append=False))
    for first, after in edges.reshape(-1, 2):
        worst = first + np.argmax(excess[first:after].round(6))
        times = {"start": first + 1, "end": after, "worst_time": worst + 1}
        moments = {column: problem.moment(time) for column, time in times.items()}
        yield {"kind": kind, "item_id": name, **moments, "tonnes": excess[worst]}


def _curves(problem: Problem, table: Table, curves: list[Any]) -> pl.DataFrame:
    """Each curve is a name, and then a value or an array of values for each column after `time`."""
    ends = (problem.moment(1), problem.moment(problem.horizon))
    times = pl.datetime_range(*ends, problem.period, eager=True)
    frames = [
        pl.DataFrame(dict(zip(table.schema, (name, times, tonnes.round(6) + 0.0, *limits), strict=True)), table.schema)
        for name, tonnes, *limits in curves
    ]
    return pl.concat([table.frame([]), *frames])
