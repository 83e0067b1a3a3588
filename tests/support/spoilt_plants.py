"""Tiny synthetic lines cases that random mishaps have spoilt, and their best rank with best_effort, by enumeration.

The enumeration follows docs/lines.md, and shares only the tables with the planner and its check.
"""

from datetime import timedelta
from math import ceil, inf
from random import Random

import numpy as np
import polars as pl

from phosplan.models.core.edits import with_rows, with_settings, with_tables
from tests.support import plant
from tests.support.candidate_lots import Plant
from tests.support.cases import hour
from tests.support.enumeration import SLACK, StockLimits
from tests.support.random_options import random_plant_with
from tests.support.random_plants import random_plant

_MAX_ORDERS = 3


def spoilt_plant(seed, without=("splits",), options=(), **settings):
    """Return a random case with best_effort, after a few random mishaps. `options` are those of random_options.py."""
    random = Random(f"{seed} mishaps")
    if options:
        tables = random_plant_with(options, seed, without=without, most_orders=2)
    else:
        tables = random_plant(seed, without=without)
    tables["settings"] |= {"best_effort": "true", **settings}
    case = plant.typed(**tables)
    rows = {name: frame.to_dicts() for name, frame in case.tables.items()}
    rows["orders"] = rows["orders"][:_MAX_ORDERS]
    hours = (case.settings["horizon_end"] - hour(0)) / timedelta(hours=1)
    for order in rows["orders"]:
        order.update(priority=random.choice((1, 1, 2)), unserved_cost=random.choice((None, None, None, 10, 60)))
    for mishap in random.sample((_break_down, _flood, _lose_acid, _overfill, _redate, _redate, _rush), 3):
        mishap(random, rows, hours)
    if rows["ships"]:
        _upset_the_port(random, rows, case.settings)
    return with_tables(case, **{name: with_rows(frame.clear(), rows[name]) for name, frame in case.tables.items()})


def _break_down(random, rows, hours):
    start, line = random.uniform(0, hours / 2), random.choice(rows["lines"])["line_id"]
    rows["maintenance"].append({"line_id": line, "start": hour(int(start)), "end": hour(ceil(start + hours / 2))})


def _flood(random, rows, _):
    for order in rows["orders"]:
        order["quantity"] *= random.choice((0, 1, 2, 2, 3, 3))


def _lose_acid(random, rows, hours):
    acid = {"item_id": "acid", "plant_id": rows["lines"][0]["plant_id"]}
    rows["movements"].append(acid | {"time": hour(random.randint(0, int(hours) - 1)), "quantity": -20})
    rows["movements"].append(acid | {"time": hour(0), "quantity": random.choice((10, 50, 90))})


def _overfill(random, rows, _):
    item = random.choice(("acid", rows["orders"][0]["product_id"]))
    rows["inventory"] = [row for row in rows["inventory"] if row["item_id"] != item]
    rows["inventory"].append(
        {"item_id": item, "quantity": 80, "capacity": 60, "plant_id": rows["lines"][0]["plant_id"]}
    )


def _redate(random, rows, hours):
    order = random.choice(rows["orders"])
    earliest, latest = random.choice(((None, -3), (None, 0), (None, 2 * hours), (2 * hours, 3 * hours)))
    order.update(earliest_end=earliest and hour(earliest), latest_end=hour(latest))


def _rush(_, rows, hours):
    for order in rows["orders"]:
        order.update(earliest_end=None, latest_end=hour(hours // 4))


def _upset_the_port(random, rows, settings):
    """Give the ships priorities, and pin some with no regard to their arrival or their cargo."""
    for ship in rows["ships"]:
        ship["priority"] = random.choice((1, 1, 2))
        if random.random() < 0.3:
            ship["pinned_start"] = hour(random.randint(0, 7) * settings["period_minutes"] / 60)


class Ranking:
    """Ranks the plans of a case with best_effort and no splits. A plan is a lot, or None, for each order and ship."""

    def __init__(self, case):
        self.case, self.by_cost, self.plant = case, case.settings["objective"] == "cost", Plant(case)
        is_pinned = pl.col("pinned_start").is_not_null()
        free = case.tables["orders"].with_columns(
            pl.when(False).then(pl.col("line_id", "pinned_start")),
            pl.when(~is_pinned).then("mode_id"),
            late_cost_per_hour=pl.col("late_cost_per_hour").fill_null(0),
        )
        # The objective is cost in this one only so that every order may be late.
        self.free = Plant(with_settings(with_tables(case, orders=free), objective="cost"))
        self.limits, (self.opening, self.flows) = StockLimits(self.plant), self.plant.opening_state()
        self.idle_excess = self.limits.excess(self.flows)
        self.work = [row for row in self.plant.rows["orders"] if row["quantity"]] + self.plant.rows["ships"]
        self.priorities = sorted({row["priority"] for row in self.work}, reverse=True)

    def best(self):
        """Return the least rank of all plans."""
        choices = [[(self._terms(row, lot), lot) for lot in (None, *self._lots(row))] for row in self.work]
        choices = [sorted(each, key=lambda choice: tuple(choice[0])) for each in choices]
        return self._least_rank([], self._no_terms(), choices, (inf,))

    def of_plan(self, tables):
        """Return the rank of a published plan."""
        time, rows = self.plant.time, tables["schedule"]["order_id", "line_id", "start", "mode_id"].rows()
        placed = {(name, line, time(start), mode, ()) for name, line, start, mode in rows}
        stays = tables["loadings"].sort("start").group_by("ship_id", "berth_id").agg(pl.min("start"), "product_id")
        placed |= {(name, berth, time(start), None, (*cargoes,)) for name, berth, start, cargoes in stays.rows()}
        plan = [next((lot for lot in self._lots(row) if _decisions(lot) in placed), None) for row in self.work]
        lots = [lot for lot in plan if lot]
        assert len(lots) == len(placed)
        return self._rank(lots, sum(map(self._terms, self.work, plan), self._no_terms()))

    def _least_rank(self, lots, terms, choices, best):
        """Return the least rank of the plans that have these lots and one of each choice, or `best` if it is lower."""
        if not choices:
            return min(self._rank(lots, terms) or best, best)
        for added, lot in choices[0]:
            clashes = lot and any(o.line == lot.line and o.start < lot.end and lot.start < o.end for o in lots)
            if not clashes and _rounded(terms + added) < best:
                best = self._least_rank([*lots, lot] if lot else lots, terms + added, choices[1:], best)
        return best

    def _lots(self, row):
        if "ship_id" in row:
            return self.plant.loadings(row | {"berth_id": None, "pinned_start": None} if row["pinned_start"] else row)
        lots, line = self.free.candidates(row["order_id"], row["quantity"]), row["line_id"]
        if line is None or row["pinned_start"]:
            return lots
        routings = self.plant.where("routings", line_type=self.plant.types[line], product_id=row["product_id"])
        rate = max(each["tonnes_per_hour"] for each in routings if row["mode_id"] in (None, each["mode_id"]))
        first = max(self.opening[line][0], ceil(self.plant.time(row["earliest_start"], 0)))
        most = sum(self.plant.rate_factors[line][first:]) * rate * self.plant.hours
        return [lot for lot in lots if lot.line == line or most < row["quantity"] - 1e-6]

    def _rank(self, lots, terms):
        """Return broken pins, stock excess, each priority's two figures and the objective; or None for no plan."""
        state, (broken, _, *service, cost) = dict(self.opening), terms
        for lot in sorted(lots, key=lambda lot: lot.start):
            free, before = state[lot.line]
            change, worked = self.plant.changeover(lot.line, before, lot.product), self.plant.worked[lot.line]
            if change is None or lot.start < free or worked[lot.start] - worked[free] < change[0]:
                return None
            state[lot.line], cost = (lot.end, lot.product), cost + change[1]
        flows = sum((lot.flows for lot in lots), self.flows)
        if ((excess := self.limits.excess(flows)) > self.idle_excess + SLACK).any():
            return None
        return _rounded([broken, excess.sum(), *service, self._objective(lots, flows, cost)])

    def _no_terms(self):
        return np.zeros(3 + 2 * len(self.priorities))

    def _terms(self, row, lot):
        """Return what one order or ship adds to each figure of the rank, stocks and changeovers aside."""
        terms, at = self._no_terms(), 2 + 2 * self.priorities.index(row["priority"])
        terms[0] = row["pinned_start"] is not None and not (lot and self._is_at_pin(row, lot))
        terms[[at, at + 1, -1]] = self._ship_terms(row, lot) if "ship_id" in row else self._order_terms(row, lot)
        terms[-1] *= self.by_cost
        return terms

    def _is_at_pin(self, row, lot):
        pins = {"line_id": lot.line, "berth_id": lot.line, "mode_id": lot.mode}
        is_there = all(row.get(name) in (None, value) for name, value in pins.items())
        return is_there and lot.start == self.plant.time(row["pinned_start"])

    def _ship_terms(self, ship, lot):
        if lot or self.plant.is_deferred(ship) or self.plant.is_due_later(ship):
            return 0, 0, lot.cost if lot else 0
        return sum(row["quantity"] for row in self.plant.where("cargoes", ship_id=ship["ship_id"])), 0, 0

    def _order_terms(self, order, lot):
        """Return an order's quantity unserved, its quantity × hours late, and its cost."""
        time, end = self.plant.time, self.plant.time(self.case.settings["horizon_end"])
        if lot:
            is_priced = self.by_cost and order["late_cost_per_hour"] is not None
            return 0, 0 if is_priced else lot.late * order["quantity"], lot.cost
        if not order["pinned_start"] and (
            time(order["earliest_start"], 0) >= end or time(order["earliest_end"], 0) > end
        ):
            return 0, 0, 0
        if self.by_cost and order["unserved_cost"] is not None:
            return 0, 0, order["unserved_cost"]
        return order["quantity"] * (time(order["latest_end"], 0) <= end), 0, 0

    def _objective(self, lots, flows, cost):
        if self.case.settings["objective"] == "peak":
            return self.plant.peak(flows)
        return cost if self.by_cost else max((lot.end for lot in lots if not lot.cargoes), default=0) * self.plant.hours


def _decisions(lot):
    return lot.order, lot.line, lot.start, lot.mode, tuple(cargo[0] for cargo in lot.cargoes)


def _rounded(figures):
    return tuple(round(float(figure) + 1e-7, 2) for figure in figures)
