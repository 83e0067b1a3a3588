"""Promises a quantity of a product. There is no stock of products, so it is always blended."""

from dataclasses import replace
from datetime import date, timedelta
from math import ceil
from time import monotonic

import polars as pl

from phosplan.models.blending.derive import derive
from phosplan.models.blending.replanning.fixing import BlendingFixer
from phosplan.models.blending.replanning.rollover import with_begun_orders, with_past_loads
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

_SECONDS = 26.0
_GAP = 0.002


class BlendingPromiser(OrderPromiser):
    def __init__(self, planned: PlannedCase) -> None:
        self._case, self._plan = planned.case, planned.plan
        self.products = set(planned.case.tables["product_routings"]["product_id"])

    def unallocated_stock(self, enquiry: Enquiry) -> float:
        return 0.0

    def quote(self, enquiry: Enquiry, options: SolveOptions) -> Quote | None:
        """First in the gaps of the plan, then with the other orders moved within their windows, and then later."""
        deadline, last = monotonic() + _SECONDS, self._case.settings["horizon_end"]

        def attempt(by: date, share: float, gap: float, *, held: bool) -> Solution:
            seconds = share * (deadline - monotonic())
            return solve(
                derive(self._with(enquiry, by, gap, held=held)), replace(options, time_limit=max(seconds, 0.1))
            )

        for held in (True, False):
            if (found := attempt(enquiry.due, 0.3, _GAP, held=held)).tables:
                return self._make_quote(enquiry, found)
        best = None
        for held in (True, False) if enquiry.due < last else ():
            too_soon = enquiry.due
            if best is None and (found := attempt(last, 0.4, 1.0, held=held)).tables:
                best = found
            while best and (days := (self._end(enquiry, best) - too_soon).days) > 1 and monotonic() < deadline - 1:
                halfway = too_soon + timedelta(days=days // 2)
                if (found := attempt(halfway, 0.35, 1.0, held=held)).tables:
                    best = found
                else:
                    too_soon = halfway
        return self._make_quote(enquiry, best) if best else None

    def _with(self, enquiry: Enquiry, by: date, gap: float, *, held: bool) -> Case:
        case = with_past_loads(with_begun_orders(self._case, self._plan, enquiry.now), self._plan, enquiry.now)
        case = BlendingFixer().pin_work(case, self._plan, case.tables["orders"]["order_id"].to_list() if held else ())
        return with_settings(
            forbid_starts_before(apply_edits(case, self._edits(enquiry, by)), enquiry.now), target_gap=gap
        )

    def _edits(self, enquiry: Enquiry, by: date) -> list[Edit]:
        order = {"order_id": enquiry.order_id, "product_id": enquiry.product_id, "quantity": enquiry.quantity}
        return [add_row(TABLES["orders"], **order, latest_end=by), *self._durations(enquiry)]

    def _durations(self, enquiry: Enquiry) -> list[Edit]:
        """Where there is no rate, it is that of the slowest order on the routing."""
        tables, edits = self._case.tables, []
        known = tables["durations"].join(tables["orders"]["order_id", "quantity"], on="order_id")
        routings = (
            tables["product_routings"].filter(product_id=enquiry.product_id).join(tables["routings"], on="routing_id")
        )
        for routing, rate in routings["routing_id", "treatment_tonnes_per_day"].iter_rows():
            lacking = []
            if tables["sites"]["blend_tonnes_per_day"].has_nulls():
                lacking.append("blend_days")
            if rate is None and routing in tables["routing_units"]["routing_id"]:
                lacking.append("treatment_days")
            paces = {
                name: known.filter(routing_id=routing).select((col(name) / col("quantity")).max()).item()
                for name in lacking
            }
            if None in paces.values():
                raise PhosplanError(
                    f"A new order has no duration on the routing {routing}. "
                    "Give sites.blend_tonnes_per_day and routings.treatment_tonnes_per_day."
                )
            days = {name: max(ceil(pace * enquiry.quantity - 1e-9), 1) for name, pace in paces.items()}
            if days:
                edits.append(add_row(TABLES["durations"], order_id=enquiry.order_id, routing_id=routing, **days))
        return edits

    def _end(self, enquiry: Enquiry, found: Solution) -> date:
        end: date = found.tables["schedule"].filter(order_id=enquiry.order_id)["end"].item()
        return end

    def _make_quote(self, enquiry: Enquiry, found: Solution) -> Quote:
        day = max(self._end(enquiry, found), enquiry.due)
        made = found.tables["schedule"]
        plan = {
            name: pl.concat([self._plan[name].join(made, on="order_id", how="anti"), found.tables[name]])
            for name in ("schedule", "blends", "calcination", "costs")
        }
        extra = sum(plan["costs"]["cost"]) - sum(self._plan["costs"]["cost"])
        return Quote(day, 0.0, extra, self._edits(enquiry, day), plan | {"feeds": found.tables["feeds"]})
