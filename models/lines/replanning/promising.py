"""Promises a quantity of a product: from the stock that no shipment needs, and the rest from one more lot."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from time import monotonic

import numpy as np
import polars as pl

from phosplan.models.core.contract.promising import Enquiry, OrderPromiser, Quote
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import Edit, add_row, apply_edits
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.core.tables import Frames
from phosplan.models.lines.derive import derive
from phosplan.models.lines.plan import Lot, plan_of
from phosplan.models.lines.problem import Mode
from phosplan.models.lines.replanning.fitting import Insertion, Levels, Opening, Sequences, last_start
from phosplan.models.lines.replanning.replanner import Layout, lot_at
from phosplan.models.lines.tables import TABLES
from phosplan.models.replanning.stocks import lowest_level_from

# No id has a control character, so this cannot clash with one.
_PROBE = "\x1f"
_STARTS_PER_OPENING = 12
_SECONDS = 1.5


class LinesPromiser(OrderPromiser):
    def __init__(self, planned: PlannedCase) -> None:
        case, self._plan = planned.case, planned.plan
        made = case.tables["routings"].join(case.tables["lines"], on="line_type", how="semi")["product_id"].unique()
        # With an order for every product, the problem has the modes and changeovers of any request.
        probes = [add_row(TABLES["orders"], order_id=_PROBE + name, product_id=name, quantity=1.0) for name in made]
        self._problem = problem = derive(apply_edits(case, probes))
        self._lots = Layout(problem).lots(self._plan["schedule"])
        self._sequences, self._levels = Sequences(problem, self._lots), Levels(problem, self._lots)
        self._objective = plan_of(problem, self._lots).objective
        self._movements = case.tables["movements"]
        self._stocked = set(self._plan["stocks"]["item_id"])
        self.products = {*made, *self._stocked}

    def unallocated_stock(self, enquiry: Enquiry) -> float:
        period = self._period(enquiry.due)
        least = lowest_level_from(self._plan["stocks"], enquiry.product_id, self._problem.moment(period + 1))
        return min(least, self._left_for_good(enquiry.product_id))

    def _left_for_good(self, product: str) -> float:
        """After the shipments that follow the horizon too."""
        end = self._problem.moment(self._problem.horizon)
        later = self._movements.filter(pl.col("time") >= end, item_id=product).sort("time")["quantity"].cum_sum()
        return max(lowest_level_from(self._plan["stocks"], product, end) + float(min([0.0, *later])), 0.0)

    def quote(self, enquiry: Enquiry, options: SolveOptions) -> Quote | None:
        deadline, stock = monotonic() + _SECONDS, min(self.unallocated_stock(enquiry), enquiry.quantity)
        if stock >= enquiry.quantity - 1e-6:
            return self._make_quote(enquiry, enquiry.due, enquiry.quantity, None)
        from_stock = next(self._later_from_stock(enquiry), None)
        for time, opening, start in self._candidates(enquiry, enquiry.quantity - stock):
            if monotonic() > deadline or (from_stock and time >= from_stock):
                break
            insertion = self._sequences.insertion(opening, start, enquiry.quantity - stock)
            if insertion and self._levels.allow(insertion, enquiry.product_id, enquiry.quantity, self._period(time)):
                return self._make_quote(enquiry, time, stock, insertion)
        return self._make_quote(enquiry, from_stock, enquiry.quantity, None) if from_stock else None

    def _period(self, time: datetime) -> int:
        """In which a shipment counts. One that is due later is set aside in the last."""
        return min((time - self._problem.start) // self._problem.period, self._problem.horizon - 1)

    def _later_from_stock(self, enquiry: Enquiry) -> Iterator[datetime]:
        own = self._plan["stocks"].filter(item_id=enquiry.product_id)
        is_free = self._left_for_good(enquiry.product_id) >= enquiry.quantity
        enough = own.filter(pl.col("quantity").cum_min(reverse=True) >= enquiry.quantity)["time"]
        return (time for time in enough if time > enquiry.due and is_free)

    def _candidates(self, enquiry: Enquiry, quantity: float) -> list[tuple[datetime, Opening, int]]:
        """The soonest first, and of those that are on time the cheapest."""
        problem, found = self._problem, []
        now, due = -((problem.start - enquiry.now) // problem.period), (enquiry.due - problem.start) // problem.period
        for mode in self._modes(enquiry):
            on_time = last_start(mode, quantity, mode.line.relative(due))
            for opening in self._sequences.openings(mode, quantity, now):
                spans = ((opening.first, min(opening.last, on_time)), (max(opening.first, on_time + 1), opening.last))
                starts = (start for first, last in spans for start in _spread(first, last))
                for lot in filter(None, (lot_at(mode, start, quantity) for start in starts)):
                    found.append((max(problem.moment(mode.line.clock[lot.end]), enquiry.due), opening, lot.start))
        return sorted(found, key=lambda each: (each[0], each[1].cost, each[2]))

    def _modes(self, enquiry: Enquiry) -> list[Mode]:
        modes = [mode for mode in self._problem.modes if mode.order.name == _PROBE + enquiry.product_id]
        return [replace(mode, order=replace(mode.order, name=enquiry.order_id)) for mode in modes]

    def _make_quote(self, enquiry: Enquiry, time: datetime, stock: float, insertion: Insertion | None) -> Quote:
        problem, product, edits = self._problem, enquiry.product_id, list[Edit]()
        if product in self._stocked:
            leaves = min(time, problem.moment(problem.horizon - 1))
            edits.append(add_row(TABLES["movements"], item_id=product, time=leaves, quantity=-enquiry.quantity))
        if insertion is None:
            return Quote(time, stock, 0.0, edits, self._plan)
        order = {"order_id": enquiry.order_id, "product_id": product, "quantity": insertion.lot.quantity}
        edits.append(add_row(TABLES["orders"], **order, latest_end=time))
        pushed = {id(old): new for old, new in insertion.pushed}
        lots = [*(pushed.get(id(lot), lot) for lot in self._lots), insertion.lot]
        return Quote(time, stock, plan_of(problem, lots).objective - self._objective, edits, self._decisions(lots))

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
