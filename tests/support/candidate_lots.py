"""Lists every way to make a lot or to load a ship in a tiny lines case, for the enumeration.

It follows docs/lines.md and docs/ships.md, and shares only the tables with the planner and its check. Times are counted
in periods from the start of the horizon.
"""

from datetime import datetime, timedelta
from functools import cache
from itertools import combinations_with_replacement, permutations, product
from math import ceil, inf
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

TIE = 1e-6
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
MADE, USED, LOADED = range(3)  # the kinds of flow


class CandidateLot(NamedTuple):
    """One way to make a lot on a line, or to load a ship at a berth, with its times and what follows from them."""

    start: int
    line: str
    end: int
    order: str  # or the ship
    product: str | None  # None for a ship
    quantity: float
    cost: float  # without the changeover
    late: float  # hours
    pull: float
    flows: np.ndarray  # [kind of flow, stock, period]
    arrival: float  # when it is where it is wanted
    mode: str | None = None
    cargoes: tuple = ()  # a ship's, each as its product, start, end and tonnes


class Plant:
    """A case as plain rows, which lists the ways to make each lot."""

    def __init__(self, case):
        self.settings, self.rows = case.settings, {name: frame.to_dicts() for name, frame in case.tables.items()}
        self.step = timedelta(minutes=self.settings["period_minutes"])
        self.hours = self.step / timedelta(hours=1)
        self.periods = int(self.time(self.settings["horizon_end"]))
        self.types = {row["line_id"]: row["line_type"] for row in self.rows["lines"]}
        self.berths = {row["berth_id"]: row for row in self.rows["berths"]}
        self.plant_of = {
            row.get("line_id") or row["berth_id"]: row["plant_id"] for row in self.rows["lines"] + self.rows["berths"]
        }
        self.rate_factors = {
            line: [self._rate_factor(line, period) for period in range(self.periods)] for line in self.plant_of
        }
        self.worked = {
            line: [0, *np.cumsum(np.array(rate_factors) > 0).tolist()]
            for line, rate_factors in self.rate_factors.items()
        }
        named = [("routings", "product_id"), ("products", "product_id"), ("consumption", "material_id")]
        named += [("inventory", "item_id"), ("movements", "item_id")]
        items = sorted({row[column] for table, column in named for row in self.rows[table]})
        self.plants = sorted({*self.plant_of.values(), *(row["to_plant"] for row in self.rows["transfers"])})
        self.stocks = list(product(items, self.plants))
        self.candidates, self.changeover = cache(self._candidates), cache(self._changeover)

    def time(self, instant, otherwise=None):
        """Convert an instant to periods from the start of the horizon, or return `otherwise` for None."""
        return otherwise if instant is None else (instant - self.settings["horizon_start"]) / self.step

    def where(self, table, **values):
        """Return the rows of a table that have these values."""
        return [row for row in self.rows[table] if all(row[column] == value for column, value in values.items())]

    def peak(self, flows):
        """Return the most of the critical material that all plants use in one period. `flows` may be several."""
        material = self.settings["critical_material"] or self.rows["consumption"][0]["material_id"]
        stocks = [self.stocks.index((material, plant)) for plant in self.plants]
        return flows[..., USED, stocks, :].sum(axis=-2).max(axis=-1)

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
        lines, flows = dict.fromkeys(self.plant_of, (0, None)), self._no_flows()
        for row in self.rows["in_progress"]:
            line, end = row["line_id"], self.time(row["end"])
            lines[line] = (min(max(ceil(end), 0), self.periods), row["product_id"])
            routings = self.where("routings", line_type=self.types[line], product_id=row["product_id"])
            named = [routing for routing in routings if routing["mode_id"] == row["mode_id"]]
            routing = max(named or routings, key=lambda routing: routing["tonnes_per_hour"])
            output = routing["tonnes_per_hour"] * self.hours
            made = {k: output * self.rate_factors[line][k] * min(end - k, 1) for k in range(lines[line][0])}
            way = self._transfer({"plant_id": row["to_plant"]}, line)
            flows += self._flows(line, routing, made, way["to_plant"], ceil(way["hours"] / self.hours - TIE))
        return lines, flows

    def loadings(self, ship):
        """Return every way to load a ship: at each berth, from each start, with its cargoes in each order."""
        found = [
            self._loading(ship, berth, start, cargoes)
            for berth in self.berths
            if ship["berth_id"] in (None, berth) and ship["plant_id"] in (None, self.plant_of[berth])
            for start in range(self.periods)
            if self.rate_factors[berth][start] and start >= self.time(_release(ship))
            if start == self.time(ship["pinned_start"], start)
            for cargoes in permutations(self.where("cargoes", ship_id=ship["ship_id"]))
        ]
        return [candidate for candidate in found if candidate]

    def is_due_later(self, ship):
        """Return whether a ship's laytime ends after the horizon."""
        return ship["arrival"] + timedelta(hours=ship["laytime_hours"]) > self.settings["horizon_end"]

    def is_deferred(self, ship):
        """Return whether a ship is left to a later plan, even without best_effort."""
        is_away = _release(ship) >= self.settings["horizon_end"]
        return not ship["pinned_start"] and (is_away or (self.is_due_later(ship) and not self.loadings(ship)))

    def _loading(self, ship, berth, start, cargoes):
        open_periods = [period for period in range(start, self.periods) if self.rate_factors[berth][period]]
        rate, flows, spans = self.berths[berth]["tonnes_per_hour"] * self.hours, self._no_flows(), []
        for cargo in cargoes:
            left, periods = cargo["quantity"], []
            stock = self.stocks.index((cargo["product_id"], self.plant_of[berth]))
            while left > TIE * rate:
                if not open_periods:
                    return None
                periods.append(open_periods.pop(0))
                flows[LOADED, stock, periods[-1]] = min(left, rate)
                left -= rate
            spans.append((cargo["product_id"], periods[0], periods[-1] + 1, cargo["quantity"]))
        end, tonnes = spans[-1][2], sum(cargo["quantity"] for cargo in cargoes)
        late = max((end - self.time(ship["arrival"])) * self.hours - ship["laytime_hours"], 0)
        cost = late * ship["demurrage_per_hour"]
        return CandidateLot(
            start, berth, end, ship["ship_id"], None, tonnes, cost, late, 0, flows, end, None, (*spans,)
        )

    def _rate_factor(self, line, period):
        def touches(row):
            return max(self.time(row["start"]), period) < min(self.time(row["end"]), period + 1)

        is_staffed = line in self.berths or self._is_on_shift(line, period)
        if any(map(touches, self.where("maintenance", line_id=line))) or not is_staffed:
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
            if order["line_id"] in (None, line) and self._transfer(order, line)
            for routing in self.where("routings", line_type=kind, product_id=order["product_id"])
            if order["mode_id"] in (None, routing["mode_id"])
            for start in range(self.periods)
            if self.rate_factors[line][start] and start >= self.time(order["earliest_start"], 0)
            if start == self.time(order["pinned_start"], start)
        ]
        return [candidate for candidate in found if candidate]

    def _transfer(self, order, line):
        """Return the way from a line to where an order is wanted, or None if there is none."""
        here = self.plant_of[line]
        if order["plant_id"] in (None, here):
            return {"to_plant": here, "hours": 0, "cost_per_tonne": 0}
        return next(iter(self.where("transfers", from_plant=here, to_plant=order["plant_id"])), None)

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
        end, transfer = period + 1, self._transfer(order, line)
        arrival = end + (way := transfer["hours"] / self.hours)
        early = (self.time(order["latest_end"], arrival) - arrival) * self.hours
        late = -early if early < -TIE else 0
        price = order["late_cost_per_hour"] if self.settings["objective"] == "cost" else None
        if not self.time(order["earliest_end"], 0) - TIE <= arrival <= self.periods + TIE or (late and price is None):
            return None
        cost = max(ceil(quantity / output - TIE), 1) * self.hours * routing["cost_per_hour"] + late * (price or 0)
        cost += max(early, 0) * (order["early_cost_per_hour"] or 0) + quantity * transfer["cost_per_tonne"]
        pull = self._pull(order, line, end, way)
        flows = self._flows(line, routing, made, transfer["to_plant"], ceil(way - TIE))
        names = order["order_id"], order["product_id"]
        return CandidateLot(start, line, end, *names, quantity, cost, late, pull, flows, arrival, routing["mode_id"])

    def _pull(self, order, line, end, way):
        worked, ends = self.worked[line], [k + 1 for k, factor in enumerate(self.rate_factors[line]) if factor]
        earliest = self.time(order["earliest_end"], 0) - way - TIE
        latest = min(self.time(order["latest_end"], inf), self.periods) - way + TIE
        low = min(k for k in ends if k >= earliest) if earliest > 0 else 0
        high = max((k for k in ends if k <= latest), default=0)
        early, late = worked[end] - worked[low], max(worked[high] - worked[end], 0)
        return (order["pull"] * early + (1 - order["pull"]) * late) * self.hours

    def _no_flows(self):
        return np.zeros((3, len(self.stocks), self.periods))

    def _flows(self, line, routing, made, to_plant, delay):
        flows = self._no_flows()
        rows = self.where("consumption", line_type=routing["line_type"], product_id=routing["product_id"])
        uses = {row["material_id"]: row["per_tonne"] for row in rows if row["mode_id"] is None}
        uses |= {row["material_id"]: row["per_tonne"] for row in rows if row["mode_id"] == routing["mode_id"]}
        for period, tonnes in made.items():
            if period + delay < self.periods:
                flows[MADE, self.stocks.index((routing["product_id"], to_plant)), period + delay] += tonnes
            for material, per_tonne in uses.items():
                flows[USED, self.stocks.index((material, self.plant_of[line])), period] += tonnes * per_tonne
        return flows


def _release(ship):
    return max(ship["arrival"], ship["earliest_start"] or ship["arrival"])
