"""Builds a whole lines plan from its decisions, and reads the work of a plan."""

from types import MappingProxyType

import polars as pl

from phosplan.models.core.contract.replanner import Placement, PlannedCase, Replanner
from phosplan.models.core.solutions import Solution, Status
from phosplan.models.core.tables import Case, Frames
from phosplan.models.lines.derive import derive
from phosplan.models.lines.plan import build_plan
from phosplan.models.lines.problem import Problem
from phosplan.models.lines.replanning.schedule_reader import ScheduleReader
from phosplan.models.lines.results import build_result_tables

col = pl.col


class LinesReplanner(Replanner):
    """Reads and rebuilds the plans of the lines planner."""

    due_column = "latest_end"
    first_feasible_settings = MappingProxyType({"target_gap": 1.0, "method": "auto", "work_limit": None})

    def list_placements(self, planned: PlannedCase) -> dict[str, Placement]:
        """Return a placement for each order. That of a split order spans all its lots, and names all their lines."""
        lots = planned.plan["schedule"].sort("start", "line_id").group_by("order_id").agg("line_id", "start", "end")
        return {
            name: Placement("+".join(dict.fromkeys(lines)), starts[0], max(ends), (*lines, *starts))
            for name, lines, starts, ends in lots.iter_rows()
        }

    def evaluate_decisions(self, case: Case, decisions: Frames) -> Solution:
        """Build the unchecked result tables from each lot's line, start and quantity."""
        return evaluate_schedule(derive(case), decisions)

    def remaining_decisions(self, case: Case, earlier: PlannedCase) -> Frames:
        """Keep the lots that start within the case's horizon, and whose orders it still has."""
        ahead = earlier.plan["schedule"].filter(col("start") >= case.settings["horizon_start"])
        return {"schedule": ahead.join(case.tables["orders"], on=["order_id", "product_id"], how="semi")}


def evaluate_schedule(problem: Problem, decisions: Frames) -> Solution:
    """Build the unchecked result tables from each lot's line, mode, start and quantity, and from the loadings."""
    plan = build_plan(problem, ScheduleReader(problem).read_plan(decisions))
    return Solution(Status.FEASIBLE, plan.objective, tables=build_result_tables(problem, plan))
