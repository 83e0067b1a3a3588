"""Finds the work of an earlier blending plan that cannot stay, and fixes the work that must."""

from collections.abc import Collection

import polars as pl

from phosplan.models.blending import parameters
from phosplan.models.core.contract.fixing import WorkFixer
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import with_order_values
from phosplan.models.core.tables import Case, Frames

col = pl.col


class BlendingFixer(WorkFixer):
    """Fixes an order in place by writing its site, routing and dates into its row of `orders`."""

    def find_invalid_work(self, case: Case, earlier: PlannedCase) -> set[str]:
        """Return the orders whose site, routing or dates this case no longer allows, and those linked to them.

        An order that may be late can stay late, unless its due day has been brought forward since.
        """
        schedule = earlier.plan["schedule"]
        dates = case.tables["orders"]["order_id", "latest_end", "pinned_start", "pinned_end"].join(
            earlier.case.tables["orders"].select("order_id", was_due="latest_end"), on="order_id", how="left"
        )
        wanted = schedule.join(dates, on="order_id").filter(
            (col("pinned_start") == col("blend_start")).fill_null(True),
            (col("pinned_end") == col("end")).fill_null(True),
            (col("end") <= col("latest_end")).fill_null(True) | (col("was_due") <= col("latest_end")),
        )

        def day_number(name: str) -> pl.Expr:
            return col(name).sub(case.settings["horizon_start"]).dt.total_days()

        possible = wanted.join(parameters.possible_dates(case), on=["order_id", "site_id", "routing_id"]).filter(
            col("possible_blend_ends").list.contains(day_number("blend_end")),
            col("possible_ends").list.contains(day_number("end")),
            day_number("blend_end") - day_number("blend_start") + 1 == col("blend_days"),
            (day_number("treatment_end") - day_number("treatment_start") + 1).fill_null(0) == col("treatment_days"),
        )
        invalid = set(schedule["order_id"]) - set(possible["order_id"])
        return parameters.with_linked_orders(case, invalid) & set(schedule["order_id"])

    def pin_work(self, case: Case, plan: Frames, work_ids: Collection[str]) -> Case:
        """Pin each order's site, routing, first day and last day. Its ores may still change."""
        columns = {"site_id": "site_id", "routing_id": "routing_id", "pinned_start": "blend_start", "pinned_end": "end"}
        pins = plan["schedule"].filter(col("order_id").is_in(list(work_ids))).select("order_id", **columns)
        return with_order_values(case, {row["order_id"]: row for row in pins.iter_rows(named=True)})
