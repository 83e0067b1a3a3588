"""Quotes a delivery date for a new order. There is no stock of products, so the order is always blended."""

from dataclasses import replace
from datetime import date, timedelta
from math import ceil
from time import monotonic

import polars as pl

from phosplan.models.blending.derive import derive
from phosplan.models.blending.replanning.fixing import BlendingFixer
from phosplan.models.blending.replanning.rollover import fix_past_loads, move_started_orders_to_in_progress
from phosplan.models.blending.solve import solve
from phosplan.models.blending.tables import TABLES
from phosplan.models.core.contract.promising import Enquiry, OrderPromiser, Quote
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import Edit, add_row, apply_edits, with_settings
from phosplan.models.core.errors import PhosplanError
from phosplan.models.core.solutions import Solution, SolveOptions
from phosplan.models.core.tables import Case
from phosplan.models.replanning.horizons import forbid_starts_before

col = pl.col

# The time for all the solves of one quote together.
_QUOTE_SECONDS = 26.0
# The target gap of a solve that meets the due date. A solve for a later date stops at its first plan.
_QUOTE_GAP = 0.002


class BlendingPromiser(OrderPromiser):
    """Answers an enquiry by adding it to the case as an order and solving again."""

    def __init__(self, planned: PlannedCase) -> None:
        self._case, self._plan = planned.case, planned.plan
        self.products = set(planned.case.tables["product_routings"]["product_id"])

    def unallocated_stock(self, enquiry: Enquiry) -> float:
        """Return 0, since the mines keep no stock of products."""
        return 0.0

    def quote(self, enquiry: Enquiry, options: SolveOptions) -> Quote | None:
        """Try the due date with the other orders pinned, and then with them free to move within their windows.

        If neither gives a plan, find the earliest later day by bisection, in the same two ways.
        """
        deadline, last_day = monotonic() + _QUOTE_SECONDS, self._case.settings["horizon_end"]

        def attempt(latest_end: date, time_share: float, gap: float, *, pin_others: bool) -> Solution:
            seconds = time_share * (deadline - monotonic())
            case = self._case_with_enquiry(enquiry, latest_end, gap, pin_others=pin_others)
            return solve(derive(case), replace(options, time_limit=max(seconds, 0.1)))

        for pin_others in (True, False):
            if (found := attempt(enquiry.due, 0.3, _QUOTE_GAP, pin_others=pin_others)).tables:
                return self._make_quote(enquiry, found)
        best = None
        for pin_others in (True, False) if enquiry.due < last_day else ():
            too_soon = enquiry.due
            if best is None and (found := attempt(last_day, 0.4, 1.0, pin_others=pin_others)).tables:
                best = found
            while (
                best and (days := (self._planned_end(enquiry, best) - too_soon).days) > 1 and monotonic() < deadline - 1
            ):
                halfway = too_soon + timedelta(days=days // 2)
                if (found := attempt(halfway, 0.35, 1.0, pin_others=pin_others)).tables:
                    best = found
                else:
                    too_soon = halfway
        return self._make_quote(enquiry, best) if best else None

    def _case_with_enquiry(self, enquiry: Enquiry, latest_end: date, gap: float, *, pin_others: bool) -> Case:
        """Return the case with the past fixed and the new order added. `pin_others` pins every other order too."""
        case = move_started_orders_to_in_progress(self._case, self._plan, enquiry.now)
        case = fix_past_loads(case, self._plan, enquiry.now)
        pinned = case.tables["orders"]["order_id"].to_list() if pin_others else ()
        case = BlendingFixer().pin_work(case, self._plan, pinned)
        case = apply_edits(case, self._order_edits(enquiry, latest_end))
        return with_settings(forbid_starts_before(case, enquiry.now), target_gap=gap)

    def _order_edits(self, enquiry: Enquiry, latest_end: date) -> list[Edit]:
        """Return the edits that add the enquiry to a case as an order."""
        order = {"order_id": enquiry.order_id, "product_id": enquiry.product_id, "quantity": enquiry.quantity}
        return [add_row(TABLES["orders"], **order, latest_end=latest_end), *self._duration_edits(enquiry)]

    def _duration_edits(self, enquiry: Enquiry) -> list[Edit]:
        """Return the rows of `durations` that the new order needs where the case gives no rate.

        It is assumed to take as many days per tonne as the slowest order on the routing.
        """
        tables, edits = self._case.tables, []
        known = tables["durations"].join(tables["orders"]["order_id", "quantity"], on="order_id")
        routings = (
            tables["product_routings"].filter(product_id=enquiry.product_id).join(tables["routings"], on="routing_id")
        )
        for routing, rate in routings["routing_id", "treatment_tonnes_per_day"].iter_rows():
            missing = []
            if tables["sites"]["blend_tonnes_per_day"].has_nulls():
                missing.append("blend_days")
            if rate is None and routing in tables["routing_units"]["routing_id"]:
                missing.append("treatment_days")
            days_per_tonne = {
                name: known.filter(routing_id=routing).select((col(name) / col("quantity")).max()).item()
                for name in missing
            }
            if None in days_per_tonne.values():
                raise PhosplanError(
                    f"A new order has no duration on the routing {routing}. "
                    "Give sites.blend_tonnes_per_day and routings.treatment_tonnes_per_day."
                )
            days = {
                name: max(ceil(per_tonne * enquiry.quantity - 1e-9), 1) for name, per_tonne in days_per_tonne.items()
            }
            if days:
                edits.append(add_row(TABLES["durations"], order_id=enquiry.order_id, routing_id=routing, **days))
        return edits

    def _planned_end(self, enquiry: Enquiry, found: Solution) -> date:
        """Return the last day of the new order in a solution."""
        end: date = found.tables["schedule"].filter(order_id=enquiry.order_id)["end"].item()
        return end

    def _make_quote(self, enquiry: Enquiry, found: Solution) -> Quote:
        """Build the quote from a solution, adding back the started orders, which that solve left out."""
        day = max(self._planned_end(enquiry, found), enquiry.due)
        made = found.tables["schedule"]
        plan = {
            name: pl.concat([self._plan[name].join(made, on="order_id", how="anti"), found.tables[name]])
            for name in ("schedule", "blends", "calcination", "costs")
        }
        extra_cost = sum(plan["costs"]["cost"]) - sum(self._plan["costs"]["cost"])
        return Quote(day, 0.0, extra_cost, self._order_edits(enquiry, day), plan | {"feeds": found.tables["feeds"]})
