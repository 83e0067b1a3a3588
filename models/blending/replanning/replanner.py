"""Builds a whole blending plan from its decisions, and reads the work of a plan."""

from collections.abc import Iterator
from datetime import timedelta
from types import MappingProxyType

import numpy as np
import polars as pl

from phosplan.models.blending.derive import derive
from phosplan.models.blending.exact.recipes import grades_of
from phosplan.models.blending.plan import Plan, Work
from phosplan.models.blending.problem import Job, Mode, Option, Problem
from phosplan.models.blending.results import result_tables
from phosplan.models.core.contract.replanner import InvalidDecisionsError, Placement, PlannedCase, Replanner
from phosplan.models.core.solutions import Solution, Status
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.replanning.horizons import as_instant

col = pl.col


class BlendingReplanner(Replanner):
    """Reads and rebuilds the plans of the blending planner."""

    due_column = "latest_end"
    first_feasible_settings = MappingProxyType({"target_gap": 1.0})

    def list_placements(self, planned: PlannedCase) -> dict[str, Placement]:
        rows = planned.plan["schedule"]["order_id", "site_id", "routing_id", "blend_start", "end"].iter_rows()
        return {
            name: Placement(
                f"{site}, {routing}",
                as_instant(planned.case, start),
                as_instant(planned.case, end + timedelta(days=1)),
                (site, routing, start, end),
            )
            for name, site, routing, start, end in rows
        }

    def evaluate_decisions(self, case: Case, decisions: Frames) -> Solution:
        problem = derive(case)
        tables = result_tables(problem, plan_in(problem, decisions))
        return Solution(Status.FEASIBLE, float(tables["costs"]["cost"].sum()), tables=tables)

    def remaining_decisions(self, case: Case, earlier: PlannedCase) -> Frames:
        schedule = earlier.plan["schedule"].join(case.tables["orders"], on=["order_id", "product_id"], how="semi")
        return {**earlier.plan, "schedule": schedule.filter(col("blend_start") >= case.settings["horizon_start"])}


def plan_in(problem: Problem, plan: Frames) -> Plan:
    """With no objective yet."""
    rows = {row["order_id"]: row for row in plan["schedule"].iter_rows(named=True)}
    options = tuple(_option(job, rows) for job in problem.jobs)
    loads = {ore.id: np.zeros(problem.days, np.int64) for site in problem.sites for ore in site.ores}
    for ore, day in plan["feeds"]["ore_id", "date"].iter_rows():
        if ore in loads and 0 <= (day - problem.first_day).days < problem.days:
            loads[ore][(day - problem.first_day).days] = 1
    done = tuple(each for option in options for each in _work(problem, option, rows, plan))
    return Plan(0.0, options, done, {ore: loads[ore.id] for site in problem.sites for ore in site.ores})


def _option(job: Job, rows: dict[str, Row]) -> Option:
    def is_taken(mode: Mode) -> bool:
        row = rows.get(mode.order.id, {})
        return (row.get("site_id"), row.get("routing_id")) == (mode.site.id, mode.routing_id)

    option = next((option for option in job.options if all(map(is_taken, option.modes))), None)
    if option is None:
        raise InvalidDecisionsError(
            f"That site and routing cannot make {job.name} within its window, or it is pinned to another."
        )
    return option


def _work(problem: Problem, option: Option, rows: dict[str, Row], plan: Frames) -> Iterator[Work]:
    blends = {(order, ore): tonnes for order, ore, tonnes in plan["blends"].iter_rows()}
    tonnes = {
        mode: np.array([blends.get((mode.order.id, ore.id), 0.0) for ore in mode.site.ores]) for mode in option.modes
    }
    added = plan["calcination"].filter(order_id=option.mode.order.id).drop("order_id").to_numpy().sum(axis=0)
    grades = grades_of(option, tonnes, added)
    for mode in option.modes:
        start, end = ((rows[mode.order.id][name] - problem.first_day).days for name in ("blend_start", "end"))
        blend_end = start + mode.blend_days - 1
        if start < 0 or max(blend_end, end) >= problem.days:
            raise InvalidDecisionsError(f"Order {mode.order.id} would not lie within the horizon.")
        yield Work(
            mode,
            blend_end,
            end if mode.units else blend_end,
            tonnes[mode],
            added if mode.calcination else None,
            grades[mode.order],
        )
