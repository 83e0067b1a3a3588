"""Finds the best plan of a tiny lines case, by trying every line, mode, berth, sequence and start.

It follows docs/lines.md and docs/ships.md, and shares only the tables with the planner and its check. A branch is cut
only when it has broken a rule, or cannot beat the best plan so far. Times are counted in periods from the start of the
horizon.
"""

from itertools import product
from math import inf
from typing import NamedTuple

import numpy as np
import polars as pl

from phosplan.models.lines.result_tables import LOADINGS, SCHEDULE
from tests.support.candidate_lots import LOADED, MADE, TIE, USED, Plant

SLACK = 0.01  # tonnes by which a stock may pass a limit


class BestPlan(NamedTuple):
    """The best plan that the enumeration finds."""

    objective: float
    pull: float  # the least K of the orders, among the plans with that objective
    is_exact: bool  # False if an order may be split: lot sizes are tried on a grid, so this is only an upper bound
    schedule: pl.DataFrame  # of one such plan
    loadings: pl.DataFrame


def best_plan(case):
    """Return the best plan, or None if none exists. With splits, only lot sizes on a grid are tried."""
    plant = Plant(case)
    search, orders = Enumeration(plant), plant.rows["orders"]
    ships = [plant.loadings(ship) for ship in plant.rows["ships"] if not plant.is_deferred(ship)]
    for sizes in product(*(plant.lot_sizes(order) for order in orders)):
        by_order = zip(orders, sizes, strict=True)
        search.try_all([plant.candidates(order["order_id"], size) for order, lots in by_order for size in lots] + ships)
    if (lots := search.candidates) is None:
        return None
    is_exact = not any(map(plant.may_split, orders))
    return BestPlan(search.objective, search.pull, is_exact, _schedule(plant, lots), _loadings(plant, lots))


def _schedule(plant, lots):
    """Build the decisions of the schedule from these lots, which are in the order of their starts."""
    rows, products = [], {line: product for line, (_, product) in plant.opening_state()[0].items()}
    for lot in (lot for lot in lots if not lot.cargoes):
        periods, _ = plant.changeover(lot.line, products[lot.line], lot.product)
        worked, products[lot.line] = plant.worked[lot.line], lot.product
        setup = max(k for k in range(lot.start + 1) if worked[k] == worked[lot.start] - periods)
        number = 1 + sum(row["order_id"] == lot.order for row in rows)
        rows.append(
            {"order_id": lot.order, "line_id": lot.line, "product_id": lot.product, "quantity": lot.quantity}
            | _instants(plant, setup_start=setup, start=lot.start, end=lot.end)
            | {"lot": number, "mode_id": lot.mode}
        )
    return SCHEDULE.frame(rows)


def _loadings(plant, lots):
    return LOADINGS.frame(
        [
            {"ship_id": lot.order, "berth_id": lot.line, "product_id": cargo, "quantity": tonnes}
            | _instants(plant, start=start, end=end)
            for lot in lots
            for cargo, start, end, tonnes in lot.cargoes
        ]
    )


def _instants(plant, **times):
    return {name: plant.settings["horizon_start"] + time * plant.step for name, time in times.items()}


class StockLimits:
    """The stock limits of a case, as arrays by stock or by storage, and by period."""

    def __init__(self, plant):
        self.plant, rows, shape = plant, plant.rows, (len(plant.stocks), plant.periods)
        self.outside, self.least, self.most = np.zeros(shape), np.full(shape, -inf), np.full(shape, inf)
        for row in rows["inventory"]:
            self.outside[self._stock(row)] += row["quantity"]
            self.most[self._stock(row)] = inf if row["capacity"] is None else row["capacity"]
        for row, period in product(rows["movements"], range(plant.periods)):
            self.outside[self._stock(row), period] += row["quantity"] * self._share_moved(row, period + 1)
        storages = sorted({(row["family_id"], row["plant_id"]) for row in rows["storage_areas"]})
        self.members = np.zeros((len(storages), len(plant.stocks)))
        self.room, self.separation = np.zeros((2, len(storages), plant.periods))
        for row, period in product(rows["storage_areas"], range(plant.periods)):
            if plant.time(row["start"], -inf) < period + 1 <= plant.time(row["end"], inf):
                at = storages.index((row["family_id"], row["plant_id"])), period
                self.room[at] += row["capacity"]
                self.separation[at] = max(self.separation[at], row["separation_tonnes"] or 0)
        counted = {row["item_id"] for row in rows["inventory"] + rows["movements"]}
        counted |= {row["product_id"] for row in rows["cargoes"]}
        for index, (item, where) in enumerate(plant.stocks):
            if (plant.family(item), where) in storages:
                self.members[storages.index((plant.family(item), where)), index] = 1
            is_tracked = item in counted or plant.where("storage_areas", family_id=plant.family(item))
            if plant.where("consumption", material_id=item) and is_tracked:
                self.least[index] = 0

    def excess(self, flows):
        """Return the tonnes by which each limit that binds is passed, by period."""
        made, used, loaded = np.cumsum(flows, axis=2)[[MADE, USED, LOADED]]
        stocks = self.outside + made - used - loaded
        lacking_cargo = np.where(loaded > 0, -stocks, 0)
        if self.plant.settings["stocks"] == "report":
            return lacking_cargo.clip(0)
        walls = self.separation * (self.members @ (stocks > SLACK) - 1).clip(0)
        stored = self.members @ stocks.clip(0) + walls
        return np.vstack([lacking_cargo, self.least - stocks, stocks - self.most, stored - self.room]).clip(0)

    def first_breach(self, flows):
        """Return the number of periods before the first breach, or infinity if there is none."""
        broken = (self.excess(flows) > SLACK).any(axis=0)
        return int(broken.argmax()) if broken.any() else inf

    def _stock(self, row):
        return self.plant.stocks.index((row["item_id"], row["plant_id"]))

    def _share_moved(self, movement, time):
        """Return the share of a movement that has happened from the start of the horizon until this time."""
        start = self.plant.time(movement["time"])
        end = self.plant.time(movement["end"], start)
        return 0 <= start < time if end == start else max(min(end, time) - max(start, 0), 0) / (end - start)


class Enumeration:
    """A depth-first search that places lots in the order of their starts, so all before the latest is final."""

    def __init__(self, plant):
        self.plant, self.goal = plant, plant.settings["objective"]
        self.limits = StockLimits(plant)
        self.objective, self.pull, self.candidates = inf, inf, None

    def try_all(self, lots):
        """Try every plan of these lots, each given as a list of its candidates, and keep the best so far."""
        self._extend((), lots, *self.plant.opening_state(), cost=0)

    def _extend(self, placed, lots, lines, flows, cost):
        """Try each way to place one more lot. `lots` holds the candidates still open to each lot that is left."""
        if not all(lots):
            return
        objective = self._least_objective(placed, lots, flows, cost)
        pull = sum(p.pull for p in placed) + sum(min(p.pull for p in lot) for lot in lots)
        if objective > self.objective + TIE or (objective > self.objective - TIE and pull > self.pull - TIE):
            return
        breach = self.limits.first_breach(flows)
        if not lots and breach == inf:
            self.objective, self.pull, self.candidates = objective, pull, placed
        for index, lot in enumerate(lots):
            for new in lot:
                if new.start <= breach and (price := self._changeover_cost(new, *lines[new.line])) is not None:
                    rest = [[p for p in other if _can_follow(p, new)] for other in lots[:index] + lots[index + 1 :]]
                    after = lines | {new.line: (new.end, new.product)}
                    self._extend((*placed, new), rest, after, flows + new.flows, cost + new.cost + price)

    def _changeover_cost(self, new, free, before):
        """Return the cost of the changeover to a new lot, or None if the line cannot be ready for it."""
        change, worked = self.plant.changeover(new.line, before, new.product), self.plant.worked[new.line]
        return change[1] if change and new.start >= free and worked[new.start] - worked[free] >= change[0] else None

    def _least_objective(self, placed, lots, flows, cost):
        """Return a lower bound on the objective of any plan that completes this one."""
        if self.goal == "cost":
            return cost + sum(min(p.cost for p in lot) for lot in lots)
        if self.goal == "makespan":
            ends = [min(p.end for p in lot) for lot in (*([p] for p in placed), *lots) if not lot[0].cargoes]
            return max(ends, default=0) * self.plant.hours
        peaks = [self.plant.peak(flows + np.array([p.flows for p in lot])).min() for lot in lots]
        return float(max(peaks, default=self.plant.peak(flows)))


def _can_follow(later, candidate):
    if later.line == candidate.line:
        return later.start >= candidate.end
    return (later.start, later.line) > (candidate.start, candidate.line)
