"""Promises a quantity of a product. There is no stock of products, so it is always blended."""

from dataclasses import replace
from datetime import date, timedelta
from math import ceil
from time import monotonic

import polars as pl

from phosplan.models.blending.derive import derive
from phosplan.models.blending.replanning.carrying import with_begun_orders, with_past_loads
from phosplan.models.blending.replanning.keeping import pinned
from phosplan.models.blending.search.solve import solve
from phosplan.models.blending.tables import TABLES
from phosplan.models.errors import PhosplanError
from phosplan.models.replanning.edits import Edit, addition, edited, with_settings
from phosplan.models.replanning.hooks import Fit, Planned, Request
from phosplan.models.replanning.horizons import starting_from
from phosplan.models.solving import Solution, SolveOptions
from phosplan.models.tables import Case

col = pl.col

_SECONDS = 26.0
_GAP = 0.002


class BlendingDesk:
    def __init__(self, planned: Planned) -> None:
        self._case, self._plan = planned.case, planned.plan
        self.products = set(planned.case.tables["product_routings"]["product_id"])

    def unallocated(self, request: Request) -> float:
        return 0.0

    def fit(self, request: Request, options: SolveOptions) -> Fit | None:
        """First in the gaps of the plan, then with the other orders moved within their windows, and then later."""
        deadline, last = monotonic() + _SECONDS, self._case.settings["horizon_end"]

        def attempt(by: date, share: float, gap: float, *, held: bool) -> Solution:
            seconds = share * (deadline - monotonic())
            return solve(
                derive(self._with(request, by, gap, held=held)), replace(options, time_limit=max(seconds, 0.1))
            )

        for held in (True, False):
            if (found := attempt(request.due, 0.3, _GAP, held=held)).tables:
                return self._fit(request, found)
        best = None
        for held in (True, False) if request.due < last else ():
            too_soon = request.due
            if best is None and (found := attempt(last, 0.4, 1.0, held=held)).tables:
                best = found
            while best and (days := (self._end(request, best) - too_soon).days) > 1 and monotonic() < deadline - 1:
                halfway = too_soon + timedelta(days=days // 2)
                if (found := attempt(halfway, 0.35, 1.0, held=held)).tables:
                    best = found
                else:
                    too_soon = halfway
        return self._fit(request, best) if best else None

    def _with(self, request: Request, by: date, gap: float, *, held: bool) -> Case:
        case = with_past_loads(with_begun_orders(self._case, self._plan, request.now), self._plan, request.now)
        case = pinned(case, self._plan, case.tables["orders"]["order_id"].to_list() if held else ())
        return with_settings(starting_from(edited(case, self._edits(request, by)), request.now), target_gap=gap)

    def _edits(self, request: Request, by: date) -> list[Edit]:
        order = {"order_id": request.order_id, "product_id": request.product_id, "quantity": request.quantity}
        return [addition(TABLES["orders"], **order, latest_end=by), *self._durations(request)]

    def _durations(self, request: Request) -> list[Edit]:
        """Where there is no rate, it is that of the slowest order on the routing."""
        tables, edits = self._case.tables, []
        known = tables["durations"].join(tables["orders"]["order_id", "quantity"], on="order_id")
        routings = (
            tables["product_routings"].filter(product_id=request.product_id).join(tables["routings"], on="routing_id")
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
            days = {name: max(ceil(pace * request.quantity - 1e-9), 1) for name, pace in paces.items()}
            if days:
                edits.append(addition(TABLES["durations"], order_id=request.order_id, routing_id=routing, **days))
        return edits

    def _end(self, request: Request, found: Solution) -> date:
        end: date = found.tables["schedule"].filter(order_id=request.order_id)["end"].item()
        return end

    def _fit(self, request: Request, found: Solution) -> Fit:
        day = max(self._end(request, found), request.due)
        made = found.tables["schedule"]
        plan = {
            name: pl.concat([self._plan[name].join(made, on="order_id", how="anti"), found.tables[name]])
            for name in ("schedule", "blends", "calcination", "costs")
        }
        extra = sum(plan["costs"]["cost"]) - sum(self._plan["costs"]["cost"])
        return Fit(day, 0.0, extra, self._edits(request, day), plan | {"feeds": found.tables["feeds"]})
