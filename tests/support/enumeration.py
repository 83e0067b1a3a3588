"""Finds the best plan of a tiny lines case, by trying every line, sequence and start.

It follows docs/lines.md and shares only the tables with the planner and its check. A branch is cut only when it has
broken a rule, or cannot beat the best plan so far. Times are counted in periods from the start of the horizon.
"""

from datetime import datetime, timedelta
from functools import cache
from itertools import combinations_with_replacement, product
from math import ceil, inf
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from phosplan.models.lines.result_tables import SCHEDULE

TIE = 1e-6
SLACK = 0.01  # tonnes by which a stock may pass a limit
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


class CandidateLot(NamedTuple):
    """One way to make a lot, with its line, its times and what follows from them."""

    start: int
    line: str
    end: int
    order: str
    product: str
    quantity: float
    cost: float  # without the changeover
    late: float  # hours
    pull: float
    flows: np.ndarray  # [made or used, item, period]


class BestPlan(NamedTuple):
    """The best plan that the enumeration finds."""

    objective: float
    pull: float  # the least K among the plans with that objective
    is_exact: bool  # False if an order may be split: lot sizes are tried on a grid, so this is only an upper bound
    schedule: pl.DataFrame  # of one such plan


def best_plan(case):
    """Return the best plan, or None if none exists. With splits, only lot sizes on a grid are tried."""
    plant = Plant(case)
    search = Enumeration(plant)
    orders = plant.rows["orders"]
    for sizes in product(*(plant.lot_sizes(order) for order in orders)):
        search.try_all(
            [
                plant.candidates(order["order_id"], size)
                for order, lots in zip(orders, sizes, strict=True)
                for size in lots
            ]
        )
    if search.candidates is None:
        return None
    return BestPlan(
        search.objective, search.pull, not any(map(plant.may_split, orders)), plant.schedule(search.candidates)
    )


class Plant:
    """A case as plain rows, which lists the ways to make each lot."""

    def __init__(self, case):
        self.settings, self.rows = case.settings, {name: frame.to_dicts() for name, frame in case.tables.items()}
        self.step = timedelta(minutes=self.settings["period_minutes"])
        self.hours = self.step / timedelta(hours=1)
        self.periods = int(self.time(self.settings["horizon_end"]))
        self.types = {row["line_id"]: row["line_type"] for row in self.rows["lines"]}
        self.rate_factors = {
            line: [self._rate_factor(line, period) for period in range(self.periods)] for line in self.types
        }
        self.worked = {
            line: [0, *np.cumsum(np.array(rate_factors) > 0).tolist()]
            for line, rate_factors in self.rate_factors.items()
        }
        named = [("routings", "product_id"), ("products", "product_id"), ("consumption", "material_id")]
        named += [("inventory", "item_id"), ("movements", "item_id")]
        self.items = sorted({row[column] for table, column in named for row in self.rows[table]})
        self.candidates, self.changeover = cache(self._candidates), cache(self._changeover)

    def time(self, instant, otherwise=None):
        """Convert an instant to periods from the start of the horizon, or return `otherwise` for None."""
        return otherwise if instant is None else (instant - self.settings["horizon_start"]) / self.step

    def where(self, table, **values):
        """Return the rows of a table that have these values."""
        return [row for row in self.rows[table] if all(row[column] == value for column, value in values.items())]

    def family(self, item):
        return next((row["family_id"] for row in self.where("products", product_id=item)), None)

    def may_split(self, order):
        roomy = order["min_lot"] is not None and 2 * order["min_lot"] <= order["quantity"] + TIE
        return roomy and order["pinned_start"] is None and self.settings["max_lots"] > 1

    def lot_sizes(self, order):
        """Return the ways to split an order. All lots but one are min_lot, or whole periods of some line's output."""
        whole, least = order["quantity"], order["min_lot"]
        if not self.may_split(order):
            return [(whole,)]
        outputs = [
            row["tonnes_per_hour"] * self.hours for row in self.where("routings", product_id=order["product_id"])
        ]
        grid = {least} | {output * count for output in outputs for count in range(1, ceil(whole / output))}
        ways = {
            tuple(sorted((*others, whole - sum(others))))
            for count in range(self.settings["max_lots"])
            for others in combinations_with_replacement(sorted(grid), count)
        }
        return sorted((way for way in ways if way[0] >= least - TIE), key=lambda way: (len(way), way))

    def opening_state(self):
        """Return each line's first free period and last product, and the flows of the orders in progress."""
        lines, flows = dict.fromkeys(self.types, (0, None)), self._no_flows()
        for row in self.rows["in_progress"]:
            line, end = row["line_id"], self.time(row["end"])
            lines[line] = (min(max(ceil(end), 0), self.periods), row["product_id"])
            for routing in self.where("routings", line_type=self.types[line], product_id=row["product_id"]):
                output = routing["tonnes_per_hour"] * self.hours
                made = {k: output * self.rate_factors[line][k] * min(end - k, 1) for k in range(lines[line][0])}
                flows += self._flows(routing, made)
        return lines, flows

    def schedule(self, candidates):
        """Build the schedule of these lots, which are in the order of their starts."""
        rows, products = [], {line: product for line, (_, product) in self.opening_state()[0].items()}
        for p in candidates:
            periods, cost = self.changeover(p.line, products[p.line], p.product)
            worked, products[p.line] = self.worked[p.line], p.product
            setup = max(k for k in range(p.start + 1) if worked[k] == worked[p.start] - periods)
            times = (self.settings["horizon_start"] + k * self.step for k in (setup, p.start, p.end))
            lot = 1 + sum(row[0] == p.order for row in rows)
            rows.append((p.order, p.line, p.product, p.quantity, *times, p.cost + cost, lot, p.late, p.pull))
        return SCHEDULE.conform(pl.DataFrame(rows, schema=dict(list(SCHEDULE.schema.items())[:11]), orient="row"))

    def _rate_factor(self, line, period):
        def touches(row):
            return max(self.time(row["start"]), period) < min(self.time(row["end"]), period + 1)

        if any(map(touches, self.where("maintenance", line_id=line))) or not self._is_on_shift(line, period):
            return 0
        return min((row["factor"] for row in self.where("reduced_rates", line_id=line) if touches(row)), default=1)

    def _is_on_shift(self, line, period):
        shifts = self.where("shifts", line_id=line) or self.where("shifts", line_id=None)
        zone = ZoneInfo(self.settings["timezone"])
        today = (self.settings["horizon_start"] + period * self.step).astimezone(zone).date()
        spans = [
            (
                self.time(datetime.combine(day, shift["start"], zone)),
                self.time(datetime.combine(day + timedelta(days=shift["end"] <= shift["start"]), shift["end"], zone)),
            )
            for day in (today + timedelta(days=offset) for offset in range(-1, self.step.days + 2))
            for shift in shifts
            if shift["weekday"] == WEEKDAYS[day.weekday()]
        ]
        reached = period
        for start, end in sorted(spans):
            if start <= reached:
                reached = max(reached, end)
        return not shifts or reached >= period + 1

    def _changeover(self, line, before, after):
        """Return a changeover's periods and cost, or None if it is forbidden."""
        if before in (None, after):
            return 0, 0
        kind, pair = self.types[line], {"from_product": before, "to_product": after}
        if any(row["line_type"] in (None, kind) for row in self.where("forbidden_changeovers", **pair)):
            return None
        families = {"from_family": self.family(before), "to_family": self.family(after)}
        rows = self.where("changeovers", line_type=kind, **pair)
        rows += self.where("family_changeovers", line_type=kind, **families)
        default = {name: self.settings[f"default_changeover_{name}"] for name in ("hours", "cost")}
        row = rows[0] if rows else default
        if row["hours"] is None and row["cost"] is None:
            raise ValueError(f"The case has no changeover from {before} to {after} on {kind}.")
        return ceil((row["hours"] or 0) / self.hours - TIE), row["cost"] or 0

    def _candidates(self, order_id, quantity):
        (order,) = self.where("orders", order_id=order_id)
        found = [
            self._candidate(order, quantity, line, routing, start)
            for line, kind in self.types.items()
            if order["line_id"] in (None, line)
            for routing in self.where("routings", line_type=kind, product_id=order["product_id"])
            for start in range(self.periods)
            if self.rate_factors[line][start] and start >= self.time(order["earliest_start"], 0)
            if start == self.time(order["pinned_start"], start)
        ]
        return [candidate for candidate in found if candidate]

    def _candidate(self, order, quantity, line, routing, start):
        output, made, left = routing["tonnes_per_hour"] * self.hours, {}, quantity
        for period in range(start, self.periods):
            made[period] = output * self.rate_factors[line][period]
            if left <= made[period] + TIE * output:
                made[period] = left
                break
            left -= made[period]
        else:
            return None
        end = period + 1
        late = max(end - self.time(order["latest_end"], inf), 0) * self.hours
        price = order["late_cost_per_hour"] if self.settings["objective"] == "cost" else None
        if end < self.time(order["earliest_end"], 0) or (late and price is None):
            return None
        cost = max(ceil(quantity / output - TIE), 1) * self.hours * routing["cost_per_hour"] + late * (price or 0)
        pull, flows = self._pull(order, line, end), self._flows(routing, made)
        return CandidateLot(start, line, end, order["order_id"], order["product_id"], quantity, cost, late, pull, flows)

    def _pull(self, order, line, end):
        worked, ends = (
            self.worked[line],
            [k + 1 for k, rate_factors in enumerate(self.rate_factors[line]) if rate_factors],
        )
        earliest, latest = self.time(order["earliest_end"], 0), self.time(order["latest_end"], inf)
        low = min(k for k in ends if k >= earliest) if earliest > 0 else 0
        high = max((k for k in ends if k <= latest), default=0)
        early, late = worked[end] - worked[low], max(worked[high] - worked[end], 0)
        return (order["pull"] * early + (1 - order["pull"]) * late) * self.hours

    def _no_flows(self):
        return np.zeros((2, len(self.items), self.periods))

    def _flows(self, routing, made):
        flows = self._no_flows()
        uses = self.where("consumption", line_type=routing["line_type"], product_id=routing["product_id"])
        for period, tonnes in made.items():
            flows[0, self.items.index(routing["product_id"]), period] += tonnes
            for use in uses:
                flows[1, self.items.index(use["material_id"]), period] += tonnes * use["per_tonne"]
        return flows


class StockLimits:
    """The stock limits of a case, as arrays by item or family and by period."""

    def __init__(self, plant):
        rows, shape = plant.rows, (len(plant.items), plant.periods)
        self.outside, self.least, self.most = np.zeros(shape), np.full(shape, -inf), np.full(shape, inf)
        for row in rows["inventory"]:
            self.outside[plant.items.index(row["item_id"])] += row["quantity"]
            self.most[plant.items.index(row["item_id"])] = inf if row["capacity"] is None else row["capacity"]
        for row in rows["movements"]:
            if 0 <= (time := plant.time(row["time"])) < plant.periods:
                self.outside[plant.items.index(row["item_id"]), int(time) :] += row["quantity"]
        families = sorted({row["family_id"] for row in rows["storage_areas"]})
        self.members = np.zeros((len(families), len(plant.items)))
        self.room = np.zeros((len(families), plant.periods))
        for row, period in product(rows["storage_areas"], range(plant.periods)):
            if plant.time(row["start"], -inf) < period + 1 <= plant.time(row["end"], inf):
                self.room[families.index(row["family_id"]), period] += row["capacity"]
        counted = {row["item_id"] for row in rows["inventory"] + rows["movements"]}
        for index, item in enumerate(plant.items):
            stored = plant.family(item) in families
            if stored:
                self.members[families.index(plant.family(item)), index] = 1
            if plant.where("consumption", material_id=item) and (stored or item in counted):
                self.least[index] = 0

    def first_breach(self, flows):
        """Return the number of periods before the first breach, or infinity if there is none."""
        stocks = self.outside + np.cumsum(flows[0] - flows[1], axis=1)
        broken = ((stocks < self.least - SLACK) | (stocks > self.most + SLACK)).any(axis=0)
        broken |= (self.members @ np.maximum(stocks, 0) > self.room + SLACK).any(axis=0)
        return int(broken.argmax()) if broken.any() else inf


class Enumeration:
    """A depth-first search that places lots in the order of their starts, so all before the latest is final."""

    def __init__(self, plant):
        self.plant, self.goal = plant, plant.settings["objective"]
        self.limits = StockLimits(plant) if plant.settings["stocks"] == "enforce" else None
        if self.goal == "peak":
            material = plant.settings["critical_material"] or plant.rows["consumption"][0]["material_id"]
            self.critical = plant.items.index(material)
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
        breach = self.limits.first_breach(flows) if self.limits else inf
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
            ends = [p.end for p in placed] + [min(p.end for p in lot) for lot in lots]
            return max(ends, default=0) * self.plant.hours
        used = flows[1, self.critical]
        peaks = [(used + np.array([p.flows[1, self.critical] for p in lot])).max(axis=1).min() for lot in lots]
        return float(max(peaks, default=used.max(initial=0)))


def _can_follow(later, candidate):
    if later.line == candidate.line:
        return later.start >= candidate.end
    return (later.start, later.line) > (candidate.start, candidate.line)
