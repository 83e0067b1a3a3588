"""Fills the result tables of the stocks, the consumption and their alerts from a plan."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from phosplan.models.core.tables import Frames, Row, Table
from phosplan.models.lines import result_tables as declared
from phosplan.models.lines.plan import Lot, flow_per_period
from phosplan.models.lines.problem import Numbers, Problem
from phosplan.models.lines.stock_flows import Stock, Storage

# Tonnes beyond a limit, or in stock, that are put down to rounding.
_TOLERANCE = 0.01

Levels = dict[Stock, Numbers]
# By storage, the tonnes that are stored and the room for them, in each period.
Stored = dict[Storage, tuple[Numbers, Numbers]]


def build_stock_tables(problem: Problem, lots: Sequence[Lot]) -> Frames:
    """Build the tables alerts, consumption, stocks and storage."""
    levels = {stock: np.cumsum(flow_per_period(stock.flow, lots)) for stock in problem.stocks}
    stored = {storage: _stored_and_room(storage, levels) for storage in problem.storages}
    uses = [(name, flow_per_period(flow, lots)) for name, flow in problem.consumption.items()]
    stocks = [(stock.flow.name, level, stock.capacity, stock.flow.plant) for stock, level in levels.items()]
    storages = [(storage.family, *curves, storage.plant) for storage, curves in stored.items()]
    alerts = declared.ALERTS.frame(list(_alert_rows(problem, levels, stored)))
    return {
        "alerts": alerts.sort("start", "kind", "item_id", "plant_id"),
        "consumption": _curve_table(problem, declared.CONSUMPTION, uses),
        "stocks": _curve_table(problem, declared.STOCKS, stocks),
        "storage": _curve_table(problem, declared.STORAGE, storages),
    }


def _stored_and_room(storage: Storage, levels: Levels) -> tuple[Numbers, Numbers]:
    own = np.reshape([levels[stock] for stock in storage.stocks], (len(storage.stocks), len(storage.room)))
    kept_apart = np.maximum((own > _TOLERANCE).sum(axis=0) - 1, 0)
    return np.maximum(own, 0).sum(axis=0), storage.room - storage.separation * kept_apart


def _alert_rows(problem: Problem, levels: Levels, stored: Stored) -> Iterator[Row]:
    for stock, level in levels.items():
        item = {"item_id": stock.flow.name, "plant_id": stock.flow.plant}
        yield from _breach_rows(
            problem, item | {"kind": "stock_out" if stock.is_material else "short_shipment"}, -level
        )
        if stock.capacity is not None:
            yield from _breach_rows(problem, item | {"kind": "overflow"}, level - stock.capacity)
    for storage, (tonnes, room) in stored.items():
        family = {"kind": "storage_overflow", "item_id": storage.family, "plant_id": storage.plant}
        yield from _breach_rows(problem, family, tonnes - room)


def _breach_rows(problem: Problem, subject: Row, excess: Numbers) -> Iterator[Row]:
    """Yield an alert for each unbroken stretch of periods with an excess, which is in tonnes beyond a limit."""
    edges = np.flatnonzero(np.diff(excess > _TOLERANCE, prepend=False, append=False))
    for first, after in edges.reshape(-1, 2):
        worst = first + np.argmax(excess[first:after].round(6))
        times = {"start": first + 1, "end": after, "worst_time": worst + 1}
        yield subject | {column: problem.instant_at(time) for column, time in times.items()} | {"tonnes": excess[worst]}


def _curve_table(problem: Problem, table: Table, curves: list[Any]) -> pl.DataFrame:
    """Build a table with a row for each curve and period.

    Each curve is a name, and then a value or an array of values for each column after `time`.
    """
    ends = (problem.instant_at(1), problem.instant_at(problem.horizon))
    times = pl.datetime_range(*ends, problem.period, eager=True)
    if not curves:
        return table.frame([])
    curve, period = np.divmod(np.arange(len(curves) * problem.horizon), problem.horizon)

    def column(name: str, values: Sequence[Any]) -> pl.Series:
        if table.schema[name] == pl.String:
            return pl.Series(values, dtype=pl.String).gather(curve)
        # A limit of None becomes NaN in NumPy, and then null.
        return pl.Series(np.concatenate([np.full(problem.horizon, each, float) for each in values]), nan_to_null=True)

    names, tonnes, *others = zip(*curves, strict=True)
    given = zip(
        [name for name in table.schema if name != "time"], (names, np.round(tonnes, 6) + 0.0, *others), strict=True
    )
    return table.conform(
        pl.DataFrame({name: column(name, values) for name, values in given} | {"time": times.gather(period)})
    )
