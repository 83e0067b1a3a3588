"""Answers an enquiry for a product: from the stock that no shipment needs, and for the rest from one more lot."""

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
from phosplan.models.lines.plan import Lot, build_plan
from phosplan.models.lines.problem import Mode
from phosplan.models.lines.replanning.insertion import (
    Insertion,
    LineSequences,
    Slot,
    StockLevels,
    last_start_ending_by,
)
from phosplan.models.lines.replanning.schedule_reader import ScheduleReader, place_lot
from phosplan.models.lines.tables import TABLES
from phosplan.models.replanning.stocks import lowest_level_from

# The ids of placeholder orders start with this. No real id has a control character, so none can clash.
_PLACEHOLDER = "\x1f"
_STARTS_PER_SLOT = 12
_QUOTE_SECONDS = 1.5


class LinesPromiser(OrderPromiser):
    """Quotes delivery times by inserting one lot into a lines plan, without solving it again."""

    def __init__(self, planned: PlannedCase) -> None:
        case, self._plan = planned.case, planned.plan
        made = case.tables["routings"].join(case.tables["lines"], on="line_type", how="semi")["product_id"].unique()
        # With an order for every product, the problem has the modes and changeovers of any enquiry.
        placeholders = [
            add_row(TABLES["orders"], order_id=_PLACEHOLDER + name, product_id=name, quantity=1.0) for name in made
        ]
        self._problem = problem = derive(apply_edits(case, placeholders))
        self._lots = ScheduleReader(problem).read_lots(self._plan["schedule"])
        self._sequences, self._levels = LineSequences(problem, self._lots), StockLevels(problem, self._lots)
        self._objective = build_plan(problem, self._lots).objective
        self._movements = case.tables["movements"]
        self._stocked = set(self._plan["stocks"]["item_id"])
        self.products = {*made, *self._stocked}

    def unallocated_stock(self, enquiry: Enquiry) -> float:
        """Return the product's stock at the due date that no later shipment needs."""
        period = self._shipment_period(enquiry.due)
        least = lowest_level_from(self._plan["stocks"], enquiry.product_id, self._problem.instant_at(period + 1))
        return min(least, self._stock_never_needed(enquiry.product_id))

    def _stock_never_needed(self, product: str) -> float:
        """Return the closing stock of a product that the shipments after the horizon do not need either."""
        end = self._problem.instant_at(self._problem.horizon)
        later = self._movements.filter(pl.col("time") >= end, item_id=product).sort("time")["quantity"].cum_sum()
        return max(lowest_level_from(self._plan["stocks"], product, end) + float(min([0.0, *later])), 0.0)

    def quote(self, enquiry: Enquiry, options: SolveOptions) -> Quote | None:
        """Return the earliest delivery that is found from free stock and one more lot, or None."""
        deadline, stock = monotonic() + _QUOTE_SECONDS, min(self.unallocated_stock(enquiry), enquiry.quantity)
        if stock >= enquiry.quantity - 1e-6:
            return self._make_quote(enquiry, enquiry.due, enquiry.quantity, None)
        from_stock = next(self._later_times_in_stock(enquiry), None)
        for time, slot, start in self._candidates(enquiry, enquiry.quantity - stock):
            if monotonic() > deadline or (from_stock and time >= from_stock):
                break
            insertion = self._sequences.try_insertion(slot, start, enquiry.quantity - stock)
            if insertion and self._levels.can_accept(
                insertion, enquiry.product_id, enquiry.quantity, self._shipment_period(time)
            ):
                return self._make_quote(enquiry, time, stock, insertion)
        return self._make_quote(enquiry, from_stock, enquiry.quantity, None) if from_stock else None

    def _shipment_period(self, time: datetime) -> int:
        """Return the period in which a shipment counts. One that is due after the horizon counts in the last."""
        return min((time - self._problem.start) // self._problem.period, self._problem.horizon - 1)

    def _later_times_in_stock(self, enquiry: Enquiry) -> Iterator[datetime]:
        """Yield the times after the due date from which the whole quantity could come from stock."""
        levels = self._plan["stocks"].filter(item_id=enquiry.product_id)
        is_free = self._stock_never_needed(enquiry.product_id) >= enquiry.quantity
        enough = levels.filter(pl.col("quantity").cum_min(reverse=True) >= enquiry.quantity)["time"]
        return (time for time in enough if time > enquiry.due and is_free)

    def _candidates(self, enquiry: Enquiry, quantity: float) -> list[tuple[datetime, Slot, int]]:
        """Return the delivery time, slot and start of each insertion to try: the soonest first, then the cheapest."""
        problem, found = self._problem, []
        now, due = -((problem.start - enquiry.now) // problem.period), (enquiry.due - problem.start) // problem.period
        for mode in self._modes(enquiry):
            on_time = last_start_ending_by(mode, quantity, mode.line.relative_time(due))
            for slot in self._sequences.find_slots(mode, quantity, now):
                spans = (
                    (slot.first_start, min(slot.last_start, on_time)),
                    (max(slot.first_start, on_time + 1), slot.last_start),
                )
                starts = (start for first, last in spans for start in _sample_starts(first, last))
                for lot in filter(None, (place_lot(mode, start, quantity) for start in starts)):
                    found.append(
                        (max(problem.instant_at(mode.line.calendar_ends[lot.end]), enquiry.due), slot, lot.start)
                    )
        return sorted(found, key=lambda each: (each[0], each[1].cost, each[2]))

    def _modes(self, enquiry: Enquiry) -> list[Mode]:
        """Return the modes of the product's placeholder order, under the enquiry's order id."""
        modes = [mode for mode in self._problem.modes if mode.order.name == _PLACEHOLDER + enquiry.product_id]
        return [replace(mode, order=replace(mode.order, name=enquiry.order_id)) for mode in modes]

    def _make_quote(self, enquiry: Enquiry, time: datetime, stock: float, insertion: Insertion | None) -> Quote:
        """Build the quote, with the edits that add the shipment and the order. `stock` is the tonnes from stock."""
        problem, product, edits = self._problem, enquiry.product_id, list[Edit]()
        if product in self._stocked:
            leaves = min(time, problem.instant_at(problem.horizon - 1))
            edits.append(add_row(TABLES["movements"], item_id=product, time=leaves, quantity=-enquiry.quantity))
        if insertion is None:
            return Quote(time, stock, 0.0, edits, self._plan)
        order = {"order_id": enquiry.order_id, "product_id": product, "quantity": insertion.lot.quantity}
        edits.append(add_row(TABLES["orders"], **order, latest_end=time))
        pushed = {id(old): new for old, new in insertion.pushed}
        lots = [*(pushed.get(id(lot), lot) for lot in self._lots), insertion.lot]
        return Quote(time, stock, build_plan(problem, lots).objective - self._objective, edits, self._decisions(lots))

    def _decisions(self, lots: list[Lot]) -> Frames:
        rows = [
            (
                lot.mode.order.name,
                lot.mode.line.name,
                self._problem.instant_at(lot.mode.line.working_periods[lot.start]),
                lot.quantity,
            )
            for lot in lots
        ]
        return {"schedule": pl.DataFrame(rows, ["order_id", "line_id", "start", "quantity"], orient="row")}


def _sample_starts(first: int, last: int) -> list[int]:
    """Return a few starts that are spread evenly from the first to the last."""
    count = min(max(last - first + 1, 0), _STARTS_PER_SLOT)
    return [round(start) for start in np.linspace(first, last, count).tolist()]
