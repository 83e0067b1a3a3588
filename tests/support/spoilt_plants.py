"""Tiny synthetic lines cases that random mishaps have spoilt, and their best rank with best_effort, by enumeration.

The enumeration follows docs/lines.md, and shares only the tables with the planner and its check.
"""

from datetime import timedelta
from itertools import product
from math import ceil, inf
from random import Random

import numpy as np
import polars as pl

from phosplan.models.core.edits import with_rows, with_tables
from tests.support import plant
from tests.support.cases import hour
from tests.support.enumeration import SLACK, Plant, StockLimits
from tests.support.random_plants import random_plant

_MAX_ORDERS = 3


def spoilt_plant(seed, without=("splits",), **settings):
    """Return a random case with best_effort, after a few random mishaps."""
    tables, random = random_plant(seed, without=without), Random(f"{seed} mishaps")
    tables["settings"] |= {"best_effort": "true", **settings}
    case = plant.typed(**tables)
    rows = {name: frame.to_dicts() for name, frame in case.tables.items()}
    rows["orders"] = rows["orders"][:_MAX_ORDERS]
    hours = (case.settings["horizon_end"] - hour(0)) / timedelta(hours=1)
    for order in rows["orders"]:
        order.update(priority=random.choice((1, 1, 2)), unserved_cost=random.choice((None, None, None, 10, 60)))
    for mishap in random.sample((_break_down, _flood, _lose_acid, _overfill, _redate, _redate, _rush), 3):
        mishap(random, rows, hours)
    return with_tables(case, **{name: with_rows(frame.clear(), rows[name]) for name, frame in case.tables.items()})


def _break_down(random, rows, hours):
    start, line = random.uniform(0, hours / 2), random.choice(rows["lines"])["line_id"]
    rows["maintenance"].append({"line_id": line, "start": hour(int(start)), "end": hour(ceil(start + hours / 2))})


def _flood(random, rows, _):
    for order in rows["orders"]:
        order["quantity"] *= random.choice((0, 1, 2, 2, 3, 3))


def _lose_acid(random, rows, hours):
    rows["movements"].append({"item_id": "acid", "time": hour(random.randint(0, int(hours) - 1)), "quantity": -20})
    rows["movements"].append({"item_id": "acid", "time": hour(0), "quantity": random.choice((10, 50, 90))})


def _overfill(random, rows, _):
    item = random.choice(("acid", rows["orders"][0]["product_id"]))
    rows["inventory"] = [row for row in rows["inventory"] if row["item_id"] != item]
    rows["inventory"].append({"item_id": item, "quantity": 80, "capacity": 60})


def _redate(random, rows, hours):
    order = random.choice(rows["orders"])
    earliest, latest = random.choice(((None, -3), (None, 0), (None, 2 * hours), (2 * hours, 3 * hours)))
    order.update(earliest_end=earliest and hour(earliest), latest_end=hour(latest))


def _rush(_, rows, hours):
    for order in rows["orders"]:
        order.update(earliest_end=None, latest_end=hour(hours // 4))


class Ranking:
    """Ranks the plans of a case with best_effort and no splits. A plan is a lot, or None, for each order."""

    def __init__(self, case):
        self.case, self.orders = case, [row for row in case.tables["orders"].to_dicts() if row["quantity"]]
        self.by_cost, self.plant = case.settings["objective"] == "cost", Plant(case)
        free = case.tables["orders"].with_columns(pl.when(False).then(pl.col("line_id", "pinned_start", "latest_end")))
        self.free = Plant(with_tables(case, orders=free))
        self.limits = StockLimits(self.plant) if case.settings["stocks"] == "enforce" else None
        self.opening, self.flows = self.plant.opening_state()
        self.idle_excess = self._excess(self.flows)

    def best(self):
        """Return the least rank of all plans."""
        return min(filter(None, map(self._rank, product(*([None, *self._lots(order)] for order in self.orders)))))

    def of_schedule(self, schedule):
        """Return the rank of a published schedule."""
        placed = {
            name: (line, self.plant.time(start))
            for name, line, start in schedule["order_id", "line_id", "start"].rows()
        }
        lots = [{(lot.line, lot.start): lot for lot in self._lots(order)} for order in self.orders]
        return self._rank(
            [
                own[placed[name]] if (name := order["order_id"]) in placed else None
                for order, own in zip(self.orders, lots, strict=True)
            ]
        )

    def _lots(self, order):
        lots, line = self.free.candidates(order["order_id"], order["quantity"]), order["line_id"]
        if line is None or order["pinned_start"]:
            return lots
        (routing,) = self.plant.where("routings", line_type=self.plant.types[line], product_id=order["product_id"])
        first = max(self.opening[line][0], ceil(self.plant.time(order["earliest_start"], 0)))
        most = sum(self.plant.rate_factors[line][first:]) * routing["tonnes_per_hour"] * self.plant.hours
        return [lot for lot in lots if lot.line == line or most < order["quantity"] - 1e-6]

    def _excess(self, flows):
        if (limits := self.limits) is None:
            return np.zeros(1)
        stocks = limits.outside + np.cumsum(flows[0] - flows[1], axis=1)
        stored = limits.members @ np.maximum(stocks, 0)
        return np.vstack([limits.least - stocks, stocks - limits.most, stored - limits.room]).clip(0)

    def _rank(self, plan):
        """Return broken pins, stock excess, each priority's two figures and the objective; or None for no plan."""
        lots, state, cost = sorted(filter(None, plan), key=lambda lot: lot.start), dict(self.opening), 0.0
        for lot in lots:
            free, before = state[lot.line]
            change, worked = self.plant.changeover(lot.line, before, lot.product), self.plant.worked[lot.line]
            if change is None or lot.start < free or worked[lot.start] - worked[free] < change[0]:
                return None
            state[lot.line], cost = (lot.end, lot.product), cost + lot.cost + change[1]
        flows = sum((lot.flows for lot in lots), self.flows)
        if ((excess := self._excess(flows)) > self.idle_excess + SLACK).any():
            return None
        broken, service = 0, {order["priority"]: np.zeros(2) for order in self.orders}
        for order, lot in zip(self.orders, plan, strict=True):
            pin = self.plant.time(order["pinned_start"])
            broken += pin is not None and not (lot and lot.start == pin and order["line_id"] in (None, lot.line))
            unserved, late, price = self._terms(order, lot)
            service[order["priority"]] += (unserved, late)
            cost += price
        figures = [figure for priority in sorted(service, reverse=True) for figure in service[priority]]
        return tuple(
            round(float(each), 2) for each in (broken, excess.sum(), *figures, self._objective(lots, flows, cost))
        )

    def _terms(self, order, lot):
        """Return an order's quantity unserved, its quantity × hours late, and its price for either."""
        time, end = self.plant.time, self.plant.time(self.case.settings["horizon_end"])
        if lot:
            late = max(lot.end - time(order["latest_end"], inf), 0) * self.plant.hours
            is_priced = self.by_cost and order["late_cost_per_hour"] is not None
            return (0, 0, late * order["late_cost_per_hour"]) if is_priced else (0, late * order["quantity"], 0)
        if not order["pinned_start"] and (
            time(order["earliest_start"], 0) >= end or time(order["earliest_end"], 0) > end
        ):
            return 0, 0, 0
        if self.by_cost and order["unserved_cost"] is not None:
            return 0, 0, order["unserved_cost"]
        return order["quantity"] * (time(order["latest_end"], 0) <= end), 0, 0

    def _objective(self, lots, flows, cost):
        if self.case.settings["objective"] == "peak":
            return flows[1, self.plant.items.index("acid")].max()
        return cost if self.by_cost else max((lot.end for lot in lots), default=0) * self.plant.hours
