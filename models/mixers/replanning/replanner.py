"""Builds a whole mixers plan from its decisions, and reads the work of a plan."""

from types import MappingProxyType

import polars as pl

from phosplan.models.core.contract.replanner import InvalidDecisionsError, Placement, PlannedCase, Replanner
from phosplan.models.core.solutions import Solution, Status
from phosplan.models.core.tables import Case, Frames
from phosplan.models.mixers.derive import derive
from phosplan.models.mixers.parameters import orders_to_plan
from phosplan.models.mixers.results import build_result_tables, read_plan

col = pl.col


class MixersReplanner(Replanner):
    """Reads and rebuilds the plans of the mixers planner."""

    due_column = "arrival"
    first_feasible_settings = MappingProxyType(
        {"target_gap": 1.0, "method": "auto", "work_limit": None, "trade_off": None}
    )

    def list_placements(self, planned: PlannedCase) -> dict[str, Placement]:
        """Return one placement for each truck, from the start of its first load to the end of its last."""
        loads = planned.plan["schedule"].sort("start", "mixer_id").group_by("truck_id").agg("mixer_id", "start", "end")
        return {
            truck: Placement("+".join(sorted(set(mixers))), starts[0], max(ends), (*mixers, *starts))
            for truck, mixers, starts, ends in loads.iter_rows()
        }

    def evaluate_decisions(self, case: Case, decisions: Frames) -> Solution:
        """Keep the order of the loads and the trucks' bays, and start each load as early as it can."""
        problem, schedule = derive(case), decisions["schedule"]
        can_make = case.tables["rates"].filter(col("quantity_per_minute") > 0)
        for table, key, fault in (
            (can_make, "mixer_id", "Truck {truck_id} would get {product_id} from {mixer_id}, which cannot make it."),
            (case.tables["orders"], "truck_id", "Truck {truck_id} would get {product_id}, which it has not ordered."),
        ):
            if wrong := schedule.join(table, on=[key, "product_id"], how="anti", maintain_order="left").to_dicts():
                raise InvalidDecisionsError(" ".join(dict.fromkeys(fault.format(**load) for load in wrong)))
        if (plan := read_plan(problem, schedule)).overrun:
            raise InvalidDecisionsError("The trucks would not all be loaded within the horizon.")
        return Solution(Status.FEASIBLE, plan.objective, tables=build_result_tables(problem, plan))

    def remaining_decisions(self, case: Case, earlier: PlannedCase) -> Frames:
        """Keep the loads that end after the case's horizon starts, for orders that it still has to plan."""
        start = case.settings["horizon_start"]
        ahead = earlier.plan["schedule"].filter(col("end") > start).with_columns(col("start").clip(pl.lit(start)))
        return {"schedule": ahead.join(orders_to_plan(case), on=["truck_id", "product_id"], how="semi")}
