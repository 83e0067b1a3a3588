"""Answers an enquiry for a product: from the stock that is free, and for the rest from one more lot."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from time import monotonic

import numpy as np
import polars as pl

from phosplan.models.core.contract.fixing import FixedCase
from phosplan.models.core.contract.promising import Enquiry, OrderPromiser, Quote, Trial
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import Edit, add_row, apply_edits, with_order_values, with_settings
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.core.tables import Case, Frames
from phosplan.models.lines.derive import derive
from phosplan.models.lines.plan import Lot, build_plan
from phosplan.models.lines.problem import Mode, Numbers
from phosplan.models.lines.replanning.fixing import LinesFixer
from phosplan.models.lines.replanning.free_stock import FreeStock
from phosplan.models.lines.replanning.insertion import (
    Insertion,
    LineSequences,
    Slot,
    StockLevels,
    last_start_ending_by,
)
from phosplan.models.lines.replanning.promise_trials import has_worse_shortage, shipment_deadlines, stop_idle_lines
from phosplan.models.lines.replanning.schedule_reader import ScheduleReader, place_lot
from phosplan.models.lines.tables import TABLES
from phosplan.models.replanning.horizons import forbid_starts_before

# The ids of placeholder orders start with this. No real id has a control character, so none can clash.
_PLACEHOLDER = "\x1f"
_STARTS_PER_SLOT = 12
_QUOTE_SECONDS = 0.5


class LinesPromiser(OrderPromiser):
    """Quotes delivery times by inserting one lot into a lines plan, and prepares the trials if that fails."""

    replanning_seconds = 3.5

    def __init__(self, planned: PlannedCase) -> None:
        super().__init__(planned)
        case, self._plan = planned.case, planned.plan
        made = case.tables["routings"].join(case.tables["lines"], on="line_type", how="semi")["product_id"].unique()
        # With an order for every product, the problem has the modes and changeovers of any enquiry.
        placeholders = [
            add_row(TABLES["orders"], order_id=_PLACEHOLDER + name, product_id=name, quantity=1.0) for name in made
        ]
        self._problem = problem = derive(apply_edits(case, placeholders))
        self._lots = ScheduleReader(problem).read_plan(self._plan)
        frozen = timedelta(hours=case.settings["frozen_hours"]) / problem.period
        self._sequences, self._levels = LineSequences(problem, self._lots, frozen), StockLevels(problem, self._lots)
        self._objective = build_plan(problem, self._lots).objective
        self._stocked = set(self._plan["stocks"]["item_id"])
        self.products = {*made, *self._stocked}

    def unallocated_stock(self, enquiry: Enquiry) -> float:
        """Return the product's stock at the due date that no order has made, and that nothing needs later."""
        return self._free_stock(enquiry).at(enquiry.due) if enquiry.product_id in self._stocked else 0.0

    def _free_stock(self, enquiry: Enquiry, *, at_best: bool = False) -> FreeStock:
        return FreeStock(self.planned.case, self._problem, self._lots, enquiry.product_id, at_best=at_best)

    def quote(self, enquiry: Enquiry, options: SolveOptions) -> Quote | None:
        """Return the earliest delivery that is found from free stock and one more lot, or None."""
        deadline, stock = monotonic() + _QUOTE_SECONDS, min(self.unallocated_stock(enquiry), enquiry.quantity)
        if stock >= enquiry.quantity - 1e-6:
            return self._make_quote(enquiry, enquiry.due, enquiry.quantity, None)
        from_stock = None
        if enquiry.product_id in self._stocked:
            from_stock = self._free_stock(enquiry).first_time_with(enquiry.quantity, enquiry.due)
        for time, slot, start in self._candidates(enquiry, enquiry.quantity - stock):
            if monotonic() > deadline or (from_stock and time >= from_stock):
                break
            insertion = self._sequences.try_insertion(slot, start, enquiry.quantity - stock)
            if insertion and self._levels.can_accept(
                insertion, enquiry.product_id, enquiry.quantity, self._shipment_period(time)
            ):
                return self._make_quote(enquiry, time, stock, insertion)
        return self._make_quote(enquiry, from_stock, enquiry.quantity, None) if from_stock else None

    def order_edits(self, enquiry: Enquiry) -> list[Edit]:
        """Return the edits that add a shipment, and an order for what the free stock does not cover."""
        return self._edits(enquiry, enquiry.due, min(self.unallocated_stock(enquiry), enquiry.quantity))

    def started_work(self, now: datetime) -> Collection[str]:
        """Return the orders that have a lot whose changeover or production has begun."""
        return set(self._plan["schedule"].filter(pl.col("setup_start") < now)["order_id"])

    def list_scopes(self, enquiry: Enquiry) -> Sequence[Collection[str]]:
        """Free the orders that start before the due date, and then all of them."""
        if not self._modes(enquiry):
            return []
        schedule = self._plan["schedule"]
        return [set(schedule.filter(pl.col("setup_start") < enquiry.due)["order_id"]), set(schedule["order_id"])]

    def prepare_trial(self, enquiry: Enquiry, held: Case, fixed: Collection[str]) -> Trial:
        """Also bring forward the date of each order that a shipment needs before it is due."""
        # An order that is due at the very start counts as overdue, and a solve would let that be late.
        enquiry = replace(enquiry, due=max(enquiry.due, self._problem.start + timedelta(seconds=1)))
        stock = min(self.unallocated_stock(enquiry), enquiry.quantity)
        deadlines = dict(shipment_deadlines(held, self._plan, self._problem, self._levels_without_lots(enquiry, stock)))
        early = with_order_values(held, {name: {"latest_end": time} for name, time in deadlines.items()})
        trial = self._fix_case(enquiry, early, fixed, stock)
        # The later lots of a split order that has begun are fixed too, though they could move.
        if self._plan["schedule"].filter(pl.col("order_id").is_in(list(fixed)))["order_id"].is_duplicated().any():
            return Trial(trial.case, trial.restore, proof_case=None)
        is_stocked = enquiry.product_id in self._stocked
        most = min(self._free_stock(enquiry, at_best=True).at(enquiry.due), enquiry.quantity) if is_stocked else 0.0
        loosest = self._fix_case(enquiry, held, fixed, most).case if deadlines or most > stock else trial.case
        # Another plan could free more stock. Making less could then break a stock limit that making more would keep.
        return Trial(trial.case, trial.restore, with_settings(loosest, stocks="report") if most > stock else loosest)

    def _fix_case(self, enquiry: Enquiry, held: Case, fixed: Collection[str], stock: float) -> FixedCase:
        """Add the enquiry with `stock` tonnes from stock, fix this work, and let nothing else start before now."""
        case = forbid_starts_before(apply_edits(held, self._edits(enquiry, enquiry.due, stock)), enquiry.now, fixed)
        case = with_settings(stop_idle_lines(case, self.planned, enquiry.now), method="auto", work_limit=None)
        return LinesFixer().fix_work(case, self.planned, fixed)

    def review(self, enquiry: Enquiry, replanned: PlannedCase) -> str | None:
        """Refuse a plan that leaves a shipment or a material shorter, which the check only reports."""
        return None if has_worse_shortage(self._plan, replanned.plan) else ""

    def _levels_without_lots(self, enquiry: Enquiry, stock: float) -> dict[str, Numbers]:
        """Return each item's stock by period with no lots, once the enquiry has taken `stock` tonnes."""
        levels = {each.flow.name: np.cumsum(each.flow.fixed) for each in self._problem.stocks}
        if stock:
            levels[enquiry.product_id][self._shipment_period(enquiry.due) :] -= stock
        return levels

    def _shipment_period(self, time: datetime) -> int:
        """Return the period in which a shipment counts. One that is due after the horizon counts in the last."""
        return min((time - self._problem.start) // self._problem.period, self._problem.horizon - 1)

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

    def _edits(self, enquiry: Enquiry, time: datetime, stock: float) -> list[Edit]:
        """Return the edits that add the shipment and the order. `stock` is the tonnes from stock.

        If nothing is to be made, the order is for 0 t. It names the promise, and marks the shipment as its own.
        """
        problem, product, edits = self._problem, enquiry.product_id, list[Edit]()
        if product in self._stocked:
            leaves = min(time, problem.instant_at(problem.horizon - 1))
            edits.append(add_row(TABLES["movements"], item_id=product, time=leaves, quantity=-enquiry.quantity))
        order = {"order_id": enquiry.order_id, "product_id": product, "quantity": enquiry.quantity - stock}
        return [*edits, add_row(TABLES["orders"], **order, latest_end=time)]

    def _make_quote(self, enquiry: Enquiry, time: datetime, stock: float, insertion: Insertion | None) -> Quote:
        """Build the quote for delivery at this time. `stock` is the tonnes from stock."""
        problem, edits = self._problem, self._edits(enquiry, time, stock)
        if insertion is None:
            return Quote(time, stock, 0.0, edits, self._plan)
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
