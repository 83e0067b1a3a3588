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
    """Fixes work in the input of the blending planner."""

    def find_invalid_work(self, case: Case, earlier: PlannedCase) -> set[str]:
        """With the order that is linked to one."""
        schedule = earlier.plan["schedule"]

        def day(name: str) -> pl.Expr:
            return col(name).sub(case.settings["horizon_start"]).dt.total_days()

        possible = schedule.join(parameters.possible_dates(case), on=["order_id", "site_id", "routing_id"]).filter(
            col("blend_ends").list.contains(day("blend_end")),
            col("ends").list.contains(day("end")),
            day("blend_end") - day("blend_start") + 1 == col("blend_days"),
            (day("treatment_end") - day("treatment_start") + 1).fill_null(0) == col("treatment_days"),
        )
        found = set(schedule["order_id"]) - set(possible["order_id"])
        return parameters.with_linked(case, found) & set(schedule["order_id"])

    def pin_work(self, case: Case, plan: Frames, work_ids: Collection[str]) -> Case:
        """Its site, routing and dates. Its ores may still change."""
        columns = {"site_id": "site_id", "routing_id": "routing_id", "pinned_start": "blend_start", "pinned_end": "end"}
        held = plan["schedule"].filter(col("order_id").is_in(list(work_ids))).select("order_id", **columns)
        return with_order_values(case, {row["order_id"]: row for row in held.iter_rows(named=True)})
