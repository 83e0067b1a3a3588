"""Builds a whole lines plan from its decisions, and reads the work of a plan."""

from types import MappingProxyType

import polars as pl

from phosplan.models.core.contract.replanner import Placement, PlannedCase, Replanner
from phosplan.models.core.solutions import Solution, Status
from phosplan.models.core.tables import Case, Frames
from phosplan.models.lines.derive import derive
from phosplan.models.lines.derive_ships import ship_name
from phosplan.models.lines.plan import build_plan
from phosplan.models.lines.problem import Problem
from phosplan.models.lines.replanning.schedule_reader import ScheduleReader
from phosplan.models.lines.result_tables import LOADINGS
from phosplan.models.lines.results import build_result_tables

col = pl.col


class LinesReplanner(Replanner):
    """Reads and rebuilds the plans of the lines planner."""

    due_column = "latest_end"
    first_feasible_settings = MappingProxyType({"target_gap": 1.0, "method": "auto", "work_limit": None})

    def list_placements(self, planned: PlannedCase) -> dict[str, Placement]:
        """Return a placement for each order and each ship. That of a split order spans all its lots and lines."""
        lots = planned.plan["schedule"].sort("start", "line_id").group_by("order_id")
        return {
            name: Placement("+".join(dict.fromkeys(lines)), starts[0], max(ends), (*lines, *starts, *modes))
            for name, lines, starts, ends, modes in lots.agg("line_id", "start", "end", "mode_id").iter_rows()
        } | {
            ship_name(ship): Placement(berth, start, end, (berth, start))
            for ship, berth, start, end in list_stays(planned.plan).iter_rows()
        }

    def evaluate_decisions(self, case: Case, decisions: Frames) -> Solution:
        """Build the unchecked result tables from each lot's line, start and quantity."""
        return evaluate_schedule(derive(case), decisions)

    def remaining_decisions(self, case: Case, earlier: PlannedCase) -> Frames:
        """Keep the lots that start within the case's horizon, and whose orders it still has. Likewise for ships."""
        ahead = earlier.plan["schedule"].filter(col("start") >= case.settings["horizon_start"])
        return {
            "schedule": ahead.join(case.tables["orders"], on=["order_id", "product_id"], how="semi"),
            "loadings": _remaining_loadings(case, loadings_of(earlier.plan)),
        }


def loadings_of(plan: Frames) -> pl.DataFrame:
    """Return a plan's table `loadings`, which decisions may lack."""
    return plan["loadings"] if "loadings" in plan else LOADINGS.frame([])


def list_stays(plan: Frames) -> pl.DataFrame:
    """Return the ship_id, berth_id, start and end of each ship that a plan loads."""
    ships = loadings_of(plan).sort("start").group_by("ship_id", maintain_order=True)
    return ships.agg(col("berth_id").first(), col("start").min(), col("end").max())


def _remaining_loadings(case: Case, loadings: pl.DataFrame) -> pl.DataFrame:
    """Return the loadings of the cargoes that the case still has.

    A ship that began before the horizon is kept only if the case pins it to its berth, and then it goes on at that pin.
    """
    start, cargoes = case.settings["horizon_start"], case.tables["cargoes"].filter(col("quantity") > 0)
    pins = case.tables["ships"]["ship_id", "berth_id", "pinned_start"]
    goes_on = col("pinned_start").is_not_null() & (col("end") > start)
    return (
        loadings.join(pins, on=["ship_id", "berth_id"], how="left")
        .sort("ship_id", "start")
        .with_columns(has_begun=col("start").min().over("ship_id") < start)
        .filter(~col("has_begun") | goes_on)
        .with_columns(start=pl.when("has_begun").then(pl.max_horizontal("start", "pinned_start")).otherwise("start"))
        .join(cargoes, on=["ship_id", "product_id"], how="semi", maintain_order="left")
        .select(loadings.columns)
    )


def evaluate_schedule(problem: Problem, decisions: Frames) -> Solution:
    """Build the unchecked result tables from each lot's line, mode, start and quantity, and from the loadings."""
    plan = build_plan(problem, ScheduleReader(problem).read_plan(decisions))
    return Solution(Status.FEASIBLE, plan.objective, tables=build_result_tables(problem, plan))
