"""Works out how much of an item's stock can be promised.

What an order makes belongs to that order, so only the opening stock and the receipts can be free. They are free as far
as no shipment and no production needs them:

- A shipment at an order's due time is that order's. It takes that order's output, and the rest from the stock. This is
  how an accepted promise holds its stock.
- Any other shipment or use takes first what is made for the orders that are due by then, have no date or are in
  progress, and the rest from the stock.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime

import numpy as np
import polars as pl

from phosplan.models.core.tables import Case
from phosplan.models.lines.plan import Lot
from phosplan.models.lines.problem import Numbers, Problem

col = pl.col


class FreeStock:
    """The stock of one item that nothing in a plan needs, at any time."""

    def __init__(self, case: Case, problem: Problem, lots: Sequence[Lot], item: str, *, at_best: bool = False) -> None:
        """Collect what adds to an item's stock and what takes from it, under a plan with these lots.

        With `at_best`, each lot's output counts as early as it could and its consumption as late. The free stock is
        then an upper bound for every plan of these lots.
        """
        self._problem, self._at_best = problem, at_best
        movements = case.tables["movements"].filter(col("time") >= problem.start, item_id=item)["time", "quantity"]
        self._receipts = movements.filter(col("quantity") > 0).rows()
        shipments = movements.filter(col("quantity") < 0).rows()
        # The horizon's periods, and the later ones in which something happens.
        self._periods = np.union1d(np.arange(problem.horizon + 1), [self._period(time) for time in movements["time"]])
        opening = float(case.tables["inventory"].filter(item_id=item)["quantity"].sum())
        made, used = self._output_and_use(case, lots, item)
        made_by_due = {due: output for due, output in made.items() if due is not None}
        # What is left of the fixed flow is the work in progress.
        running = self._fixed_flow(item) - opening - self._total(self._in_horizon([*self._receipts, *shipments]))
        shared = made.get(None, 0.0) + running.clip(0)
        own, others = self._split_shipments(shipments, set(made_by_due))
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
        times = sorted(time for time, _ in self._receipts if after < time <= end)
        return next((time for time in times if self.at(time) >= tonnes - 1e-6), None)

    def _period(self, time: datetime) -> int:
        return (time - self._problem.start) // self._problem.period

    def _in_horizon(self, movements: Iterable[tuple[datetime, float]]) -> list[tuple[datetime, float]]:
        return [(time, tonnes) for time, tonnes in movements if self._period(time) < self._problem.horizon]

    def _total(self, movements: Iterable[tuple[datetime, float]]) -> Numbers:
        """Return the sum of these movements up to the end of each period."""
        flow = np.zeros(len(self._periods))
        for time, tonnes in movements:
            flow[np.searchsorted(self._periods, self._period(time))] += tonnes
        return np.cumsum(flow)

    def _fixed_flow(self, item: str) -> Numbers:
        """Return the item's stock at the end of each period, had the plan no lots."""
        flow = np.zeros(len(self._periods))
        flow[: self._problem.horizon] = next(each.flow.fixed for each in self._problem.stocks if each.flow.name == item)
        return np.cumsum(flow)

    def _output_and_use(self, case: Case, lots: Sequence[Lot], item: str) -> tuple[dict[int | None, Numbers], Numbers]:
        """Return the running totals of what is made, by the period in which it is due, and of what the lots use."""
        orders = case.tables["orders"].filter(product_id=item)["order_id", "latest_end"].rows()
        dues = {name: self._period(due) if due else None for name, due in orders}
        made = {due: np.zeros(len(self._periods)) for due in dues.values()}
        used, use = np.zeros(len(self._periods)), self._problem.consumption.get(item)
        for lot in lots:
            periods, name = lot.mode.line.working_periods[lot.start : lot.end], lot.mode.order.name
            if name in dues:
                np.add.at(made[dues[name]], periods * (not self._at_best), lot.output())
            if use and (factor := use.factor(lot.mode.recipe)):
                np.add.at(used, np.full_like(periods, -1) if self._at_best else periods, factor * lot.output())
        return {due: np.cumsum(flow) for due, flow in made.items()}, np.cumsum(used)

    def _split_shipments(
        self, shipments: Iterable[tuple[datetime, float]], dues: set[int]
    ) -> tuple[dict[int, float], list[tuple[datetime, float]]]:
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
