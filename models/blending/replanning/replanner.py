"""Builds a whole blending plan from its decisions, and reads the work of a plan."""

from collections.abc import Iterator
from datetime import timedelta
from types import MappingProxyType

import numpy as np
import polars as pl

from phosplan.models.blending.derive import derive
from phosplan.models.blending.exact.recipes import compute_grades
from phosplan.models.blending.plan import Plan, ScheduledOrder
from phosplan.models.blending.problem import ModeChoice, OrderGroup, Problem, ProductionMode
from phosplan.models.blending.replanning.refusals import describe_impossible_modes
from phosplan.models.blending.result_tables import ADDITIONS
from phosplan.models.blending.results import build_result_tables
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
        """Return each order's site and routing, from the start of its first day to the end of its last."""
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
        """Build the unchecked result tables from the orders' sites, routings, dates, blends and loads."""
        problem = derive(case)
        try:
            tables = build_result_tables(problem, read_plan(problem, decisions))
        except InvalidDecisionsError as error:
            reasons = describe_impossible_modes(case, decisions["schedule"])
            raise InvalidDecisionsError(next(reasons, str(error))) from None
        return Solution(Status.FEASIBLE, float(tables["costs"]["cost"].sum()), tables=tables)

    def remaining_decisions(self, case: Case, earlier: PlannedCase) -> Frames:
        """Keep the orders that the case still has, and whose blends start within its horizon."""
        schedule = earlier.plan["schedule"].join(case.tables["orders"], on=["order_id", "product_id"], how="semi")
        return {**earlier.plan, "schedule": schedule.filter(col("blend_start") >= case.settings["horizon_start"])}


def read_plan(problem: Problem, decisions: Frames) -> Plan:
    """Turn tables of decisions into the solver's form of a plan. Its objective is left at 0."""
    rows = {row["order_id"]: row for row in decisions["schedule"].iter_rows(named=True)}
    choices = tuple(_find_choice(group, rows) for group in problem.order_groups)
    loads = {ore.id: np.zeros(problem.day_count, np.int64) for site in problem.sites for ore in site.ores}
    for ore, day in decisions["feeds"]["ore_id", "date"].iter_rows():
        if ore in loads and 0 <= (day - problem.first_day).days < problem.day_count:
            loads[ore][(day - problem.first_day).days] = 1
    scheduled = tuple(each for choice in choices for each in _read_scheduled_orders(problem, choice, rows, decisions))
    return Plan(0.0, choices, scheduled, {ore: loads[ore.id] for site in problem.sites for ore in site.ores})


def _find_choice(group: OrderGroup, rows: dict[str, Row]) -> ModeChoice:
    """Return the group's mode choice that has the sites and routings of these schedule rows, or raise an error."""

    def is_scheduled(mode: ProductionMode) -> bool:
        row = rows.get(mode.order.id, {})
        return (row.get("site_id"), row.get("routing_id")) == (mode.site.id, mode.routing_id)

    def is_taken(choice: ModeChoice) -> bool:
        return all(map(is_scheduled, choice.modes)) and not any(order.id in rows for order in choice.left_out)

    choice = next(filter(is_taken, group.choices), None)
    if choice is None:
        if missing := [order.id for order in group.orders if order.id not in rows]:
            raise InvalidDecisionsError(f"Order {missing[0]} is not scheduled, and may not be left out.")
        raise InvalidDecisionsError(f"The stops and the dates leave no day on which {group.name} can end together.")
    return choice


def _read_scheduled_orders(
    problem: Problem, choice: ModeChoice, rows: dict[str, Row], decisions: Frames
) -> Iterator[ScheduledOrder]:
    """Yield each order of a mode choice with its decided dates and tonnes, and the grades that follow."""
    if not choice.modes:
        return
    blends = {(order, ore): tonnes for order, ore, tonnes in decisions["blends"]["order_id", "ore_id", "tonnes"].rows()}
    tonnes = {
        mode: np.array([blends.get((mode.order.id, ore.id), 0.0) for ore in mode.site.ores]) for mode in choice.modes
    }
    added = decisions["calcination"].filter(order_id=choice.modes[0].order.id).select(ADDITIONS).to_numpy().sum(axis=0)
    grades = compute_grades(choice, tonnes, added)
    for mode in choice.modes:
        start, end = ((rows[mode.order.id][name] - problem.first_day).days for name in ("blend_start", "end"))
        blend_end = start + mode.blend_days - 1
        if start < 0 or max(blend_end, end) >= problem.day_count:
            raise InvalidDecisionsError(f"Order {mode.order.id} would not lie within the horizon.")
        yield ScheduledOrder(
            mode,
            blend_end,
            end if mode.units else blend_end,
            tonnes[mode],
            added if mode.calcination else None,
            grades[mode.order],
        )
