"""Works out how much of an item's stock at one plant can be promised.

What an order makes belongs to that order, so only the opening stock and the receipts can be free. They are free as far
as no shipment, no ship and no production needs them:

- A shipment at an order's due time is that order's. It takes that order's output, and the rest from the stock. This is
  how an accepted promise holds its stock.
- Any other shipment, loading or use takes first what is made for the orders that are due by then, have no date or are
  in progress, and the rest from the stock. A ship that the plan does not load takes its cargo after all else.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from phosplan.models.core.tables import Case
from phosplan.models.lines.plan import Lot
from phosplan.models.lines.problem import Numbers, Problem
from phosplan.models.lines.stock_flows import Stock

col = pl.col

# A time, and the tonnes that arrive or, if negative, leave.
Movement = tuple[datetime, float]

_MOMENT = timedelta(microseconds=1)


class FreeStock:
    """The stock of one item at one plant that nothing in a plan needs, at any time."""

    def __init__(
        self, case: Case, problem: Problem, lots: Sequence[Lot], stock: Stock, *, at_best: bool = False
    ) -> None:
        """Collect what adds to a stock and what takes from it, under a plan with these lots.

        The case has its plants filled in. With `at_best`, the free stock is an upper bound for every plan of these
        orders: all that they could bring here counts from the start, and only what ships must take, at the end.
        """
        self._problem, self._stock, self._at_best = problem, stock, at_best
        here = (col("item_id") == stock.flow.name) & col("plant_id").eq_missing(pl.lit(stock.flow.plant))
        given = (
            case.tables["movements"].filter(here).with_columns(is_spread=(col("end") > col("time")).fill_null(False))
        )
        at_once = given.filter(~col("is_spread"), col("time") >= problem.start)["time", "quantity"].rows()
        spread = [
            each for row in given.filter("is_spread")["time", "end", "quantity"].rows() for each in self._cut(*row)
        ]
        movements = [*at_once, *spread]
        self._receipts = [each for each in movements if each[1] > 0]
        # The horizon's periods, and the later ones in which something happens.
        self._periods = np.union1d(np.arange(problem.horizon + 1), [self._period(time) for time, _ in movements])
        opening = float(case.tables["inventory"].filter(here)["quantity"].sum())
        made, used = self._output_and_use(case, lots)
        made_by_due = {due: output for due, output in made.items() if due is not None}
        # What is left of the fixed flow is the work in progress.
        running = self._fixed_flow() - opening - self._total(self._in_horizon(movements))
        shared = made.get(None, 0.0) + running.clip(0)
        own, others = self._split_shipments([each for each in at_once if each[1] < 0], set(made_by_due))
        others += [each for each in spread if each[1] < 0]
        taken = np.zeros(len(self._periods))
        for due, output in made_by_due.items():
            covered = min(own[due], output[min(max(due, 0), problem.horizon)])
            taken += (own[due] - covered) * (self._periods >= due - 1)
            shared += (output - covered) * (self._periods >= due)
        taken += np.maximum.accumulate((used - running.clip(None, 0) - self._total(others) - shared).clip(0))
        levels = opening + self._total(self._receipts) - taken
        self._levels, self._lowest_ahead = levels, np.minimum.accumulate(levels[::-1])[::-1]

    def at(self, time: datetime) -> float:
        """Return the tonnes that are there at this time in the horizon, and that nothing needs afterwards."""
        # A shipment that is due as the horizon ends leaves in its last period.
        period = min(self._period(time), self._problem.horizon - 1)
        to_come = sum(tonnes for when, tonnes in self._receipts if when > time and self._period(when) == period)
        return max(round(float(min(self._levels[period] - to_come, self._lowest_ahead[period])), 6), 0.0)

    def first_time_with(self, tonnes: float, after: datetime) -> datetime | None:
        """Return the first later time in the horizon at which so much is free. Only a receipt can bring that about."""
        end = self._problem.instant_at(self._problem.horizon)
        arrivals = ((time + _MOMENT).replace(microsecond=0) if time.microsecond else time for time, _ in self._receipts)
        times = sorted(time for time in arrivals if after < time <= end)
        return next((time for time in times if self.at(time) >= tonnes - 1e-6), None)

    def _cut(self, start: datetime, end: datetime, tonnes: float) -> Iterator[Movement]:
        """Yield a spread movement's share of each period, at the last moment of it, and then all that comes later."""
        problem, done = self._problem, max(start, self._problem.start)
        while done < end:
            period = self._period(done)
            until = min(problem.instant_at(period + 1), end) if period < problem.horizon else end
            yield until - _MOMENT, tonnes * ((until - done) / (end - start))
            done = until

    def _period(self, time: datetime) -> int:
        return (time - self._problem.start) // self._problem.period

    def _in_horizon(self, movements: Iterable[Movement]) -> list[Movement]:
        return [(time, tonnes) for time, tonnes in movements if self._period(time) < self._problem.horizon]

    def _total(self, movements: Iterable[Movement]) -> Numbers:
        """Return the sum of these movements up to the end of each period."""
        flow = np.zeros(len(self._periods))
        for time, tonnes in movements:
            flow[np.searchsorted(self._periods, self._period(time))] += tonnes
        return np.cumsum(flow)

    def _fixed_flow(self) -> Numbers:
        """Return the item's stock at the end of each period, had the plan no lots."""
        flow = np.zeros(len(self._periods))
        flow[: self._problem.horizon] = self._stock.flow.fixed
        return np.cumsum(flow)

    def _output_and_use(self, case: Case, lots: Sequence[Lot]) -> tuple[dict[int | None, Numbers], Numbers]:
        """Return the running totals of what is made, by the period in which it is due, and of what is taken."""
        flow = self._stock.flow
        may_be_here = col("plant_id").is_null() | (col("plant_id") == pl.lit(flow.plant))
        orders = case.tables["orders"].filter(may_be_here, product_id=flow.name)["order_id", "latest_end", "quantity"]
        dues = {name: self._period(due) if due else None for name, due, _ in orders.rows()}
        made = {due: np.zeros(len(self._periods)) for due in dues.values()}
        used, counted = np.zeros(len(self._periods)), () if self._at_best else lots
        for name, _, quantity in orders.rows() if self._at_best else ():
            made[dues[name]][0] += quantity
        for lot in counted:
            if effect := flow.effects.get(lot.mode.recipe):
                periods, tonnes = lot.flow(effect, self._problem.horizon)
                np.add.at(made[dues[lot.mode.order.name]] if effect.factor > 0 else used, periods, abs(tonnes))
        used[-1] += self._cargo_to_come(case, {lot.mode.order.ship_id for lot in counted})
        return {due: np.cumsum(each) for due, each in made.items()}, np.cumsum(used)

    def _cargo_to_come(self, case: Case, loaded: set[str | None]) -> float:
        """Return the tonnes that the other ships may take from this stock, or with `at_best` must."""
        flow, plants = self._stock.flow, dict(case.tables["berths"]["berth_id", "plant_id"].rows())
        cargoes = case.tables["cargoes"].filter(product_id=flow.name).join(case.tables["ships"], on="ship_id")
        tonnes = 0.0
        for ship, berth, plant, quantity in cargoes["ship_id", "berth_id", "plant_id", "quantity"].rows():
            possible = {at for name, at in plants.items() if berth in (None, name) and plant in (None, at)}
            if ship not in loaded and flow.plant in possible and not (self._at_best and len(possible) > 1):
                tonnes += quantity
        return tonnes

    def _split_shipments(
        self, shipments: Iterable[Movement], dues: set[int]
    ) -> tuple[dict[int, float], list[Movement]]:
        """Return the tonnes that are shipped for the orders of each due period, and the other shipments.

        A shipment in the period before counts too, since that is when one leaves that is due as the horizon ends.
        """
        own, others = defaultdict[int, float](float), []
        for time, tonnes in shipments:
            if near := dues & {self._period(time), self._period(time) + 1}:
                own[min(near)] -= tonnes
            else:
                others.append((time, tonnes))
        return own, others
