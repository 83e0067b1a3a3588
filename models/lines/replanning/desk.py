"""Promises a quantity of a product: from the stock that no shipment needs, and the rest from one more lot."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from time import monotonic

import numpy as np
import polars as pl

from phosplan.models.lines.derive import derive
from phosplan.models.lines.plan import Lot, plan_of
from phosplan.models.lines.problem import Mode
from phosplan.models.lines.replanning.fitting import Insertion, Levels, Opening, Sequences, last_start
from phosplan.models.lines.replanning.keeping import Layout, lot_at
from phosplan.models.lines.tables import TABLES
from phosplan.models.replanning.edits import Edit, addition, edited
from phosplan.models.replanning.hooks import Fit, Planned, Request
from phosplan.models.replanning.stocks import least_from
from phosplan.models.solving import SolveOptions
from phosplan.models.tables import Frames

# No id has a control character, so this cannot clash with one.
_PROBE = "\x1f"
_STARTS_PER_OPENING = 12
_SECONDS = 1.5


class LinesDesk:
    def __init__(self, planned: Planned) -> None:
        case, self._plan = planned.case, planned.plan
        made = case.tables["routings"].join(case.tables["lines"], on="line_type", how="semi")["product_id"].unique()
        # With an order for every product, the problem has the modes and changeovers of any request.
        probes = [addition(TABLES["orders"], order_id=_PROBE + name, product_id=name, quantity=1.0) for name in made]
        self._problem = problem = derive(edited(case, probes))
        self._lots = Layout(problem).lots(self._plan["schedule"])
        self._sequences, self._levels = Sequences(problem, self._lots), Levels(problem, self._lots)
        self._objective = plan_of(problem, self._lots).objective
        self._movements = case.tables["movements"]
        self._stocked = set(self._plan["stocks"]["item_id"])
        self.products = {*made, *self._stocked}

    def unallocated(self, request: Request) -> float:
        period = self._period(request.due)
        least = least_from(self._plan["stocks"], request.product_id, self._problem.moment(period + 1))
        return min(least, self._left_for_good(request.product_id))

    def _left_for_good(self, product: str) -> float:
        """After the shipments that follow the horizon too."""
        end = self._problem.moment(self._problem.horizon)
        later = self._movements.filter(pl.col("time") >= end, item_id=product).sort("time")["quantity"].cum_sum()
        return max(least_from(self._plan["stocks"], product, end) + float(min([0.0, *later])), 0.0)

    def fit(self, request: Request, options: SolveOptions) -> Fit | None:
        deadline, stock = monotonic() + _SECONDS, min(self.unallocated(request), request.quantity)
        if stock >= request.quantity - 1e-6:
            return self._fit(request, request.due, request.quantity, None)
        from_stock = next(self._later_from_stock(request), None)
        for time, opening, start in self._candidates(request, request.quantity - stock):
            if monotonic() > deadline or (from_stock and time >= from_stock):
                break
            insertion = self._sequences.insertion(opening, start, request.quantity - stock)
            if insertion and self._levels.allow(insertion, request.product_id, request.quantity, self._period(time)):
                return self._fit(request, time, stock, insertion)
        return self._fit(request, from_stock, request.quantity, None) if from_stock else None

    def _period(self, time: datetime) -> int:
        """In which a shipment counts. One that is due later is set aside in the last."""
        return min((time - self._problem.start) // self._problem.period, self._problem.horizon - 1)

    def _later_from_stock(self, request: Request) -> Iterator[datetime]:
        own = self._plan["stocks"].filter(item_id=request.product_id)
        is_free = self._left_for_good(request.product_id) >= request.quantity
        enough = own.filter(pl.col("quantity").cum_min(reverse=True) >= request.quantity)["time"]
        return (time for time in enough if time > request.due and is_free)

    def _candidates(self, request: Request, quantity: float) -> list[tuple[datetime, Opening, int]]:
        """The soonest first, and of those that are on time the cheapest."""
        problem, found = self._problem, []
        now, due = -((problem.start - request.now) // problem.period), (request.due - problem.start) // problem.period
        for mode in self._modes(request):
            on_time = last_start(mode, quantity, mode.line.relative(due))
            for opening in self._sequences.openings(mode, quantity, now):
                spans = ((opening.first, min(opening.last, on_time)), (max(opening.first, on_time + 1), opening.last))
                starts = (start for first, last in spans for start in _spread(first, last))
                for lot in filter(None, (lot_at(mode, start, quantity) for start in starts)):
                    found.append((max(problem.moment(mode.line.clock[lot.end]), request.due), opening, lot.start))
        return sorted(found, key=lambda each: (each[0], each[1].cost, each[2]))

    def _modes(self, request: Request) -> list[Mode]:
        modes = [mode for mode in self._problem.modes if mode.order.name == _PROBE + request.product_id]
        return [replace(mode, order=replace(mode.order, name=request.order_id)) for mode in modes]

    def _fit(self, request: Request, time: datetime, stock: float, insertion: Insertion | None) -> Fit:
        problem, product, edits = self._problem, request.product_id, list[Edit]()
        if product in self._stocked:
            leaves = min(time, problem.moment(problem.horizon - 1))
            edits.append(addition(TABLES["movements"], item_id=product, time=leaves, quantity=-request.quantity))
        if insertion is None:
            return Fit(time, stock, 0.0, edits, self._plan)
        order = {"order_id": request.order_id, "product_id": product, "quantity": insertion.lot.quantity}
        edits.append(addition(TABLES["orders"], **order, latest_end=time))
        pushed = {id(old): new for old, new in insertion.pushed}
        lots = [*(pushed.get(id(lot), lot) for lot in self._lots), insertion.lot]
        return Fit(time, stock, plan_of(problem, lots).objective - self._objective, edits, self._decisions(lots))

    def _decisions(self, lots: list[Lot]) -> Frames:
        rows = [
            (
                lot.mode.order.name,
                lot.mode.line.name,
                self._problem.moment(lot.mode.line.periods[lot.start]),
                lot.quantity,
            )
            for lot in lots
        ]
        return {"schedule": pl.DataFrame(rows, ["order_id", "line_id", "start", "quantity"], orient="row")}


def _spread(first: int, last: int) -> list[int]:
    count = min(max(last - first + 1, 0), _STARTS_PER_OPENING)
    return [round(start) for start in np.linspace(first, last, count).tolist()]
