"""Prepares the trials for a new order. There is no stock of products, so the order is always blended."""

from collections.abc import Collection, Sequence
from datetime import date
from math import ceil

import polars as pl

from phosplan.models.blending.replanning.fixing import BlendingFixer
from phosplan.models.blending.replanning.rollover import fix_past_loads, move_started_orders_to_in_progress
from phosplan.models.blending.tables import TABLES
from phosplan.models.core.contract.promising import Enquiry, OrderPromiser, Trial
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import Edit, add_row, apply_edits, with_settings
from phosplan.models.core.errors import PhosplanError
from phosplan.models.core.tables import Case, Frames
from phosplan.models.replanning.horizons import forbid_starts_before

col = pl.col

# The target gap of a solve that meets the due date. A solve for a later date stops at its first plan.
_QUOTE_GAP = 0.002


class BlendingPromiser(OrderPromiser):
    """Answers an enquiry by adding it to the case as an order and solving again."""

    replanning_seconds = 26.0
    stops_at_first_later_plan = True

    def __init__(self, planned: PlannedCase) -> None:
        super().__init__(planned)
        self._case, self._plan = planned.case, planned.plan
        self.products = set(planned.case.tables["product_routings"]["product_id"])

    def unallocated_stock(self, enquiry: Enquiry) -> float:
        """Return 0, since the mines keep no stock of products."""
        return 0.0

    def order_edits(self, enquiry: Enquiry) -> list[Edit]:
        """Return the edits that add the order, and its durations where the case has no rates."""
        order = {"order_id": enquiry.order_id, "product_id": enquiry.product_id, "quantity": enquiry.quantity}
        return [add_row(TABLES["orders"], **order, latest_end=enquiry.due), *self._duration_edits(enquiry)]

    def started_work(self, now: date) -> Collection[str]:
        """Return the orders whose blends have begun."""
        return set(self._plan["schedule"].filter(col("blend_start") < now)["order_id"])

    def list_scopes(self, enquiry: Enquiry) -> Sequence[Collection[str]]:
        """Try the gaps between the other orders, and then let all of them move within their windows."""
        return [(), set(self._plan["schedule"]["order_id"])]

    def prepare_trial(self, enquiry: Enquiry, held: Case, fixed: Collection[str]) -> Trial:
        """Also keep the ores of the started orders, and the past loads of the conveyors."""
        case = move_started_orders_to_in_progress(held, self._plan, enquiry.now)
        case = BlendingFixer().pin_work(fix_past_loads(case, self._plan, enquiry.now), self._plan, fixed)
        case = forbid_starts_before(apply_edits(case, self.order_edits(enquiry)), enquiry.now)
        case = with_settings(case, target_gap=_QUOTE_GAP)
        return Trial(case, self._with_started_orders, proof_case=case)

    def _with_started_orders(self, found: Frames) -> Frames:
        """Return the decisions of a trial's plan with the started orders, which the trial left out, added back."""
        return {
            name: pl.concat([self._plan[name].join(found["schedule"], on="order_id", how="anti"), found[name]])
            for name in ("schedule", "blends", "calcination")
        } | {"feeds": found["feeds"]}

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
