"""Builds a whole campaigns plan from its decisions, and reads the work of a plan."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from types import MappingProxyType

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.derive import derive
from phosplan.models.campaigns.problem import NEVER, Campaign, Plan, Problem
from phosplan.models.campaigns.results.tables import result_tables
from phosplan.models.core.contract.replanner import InvalidDecisionsError, Placement, PlannedCase, Replanner
from phosplan.models.core.solutions import Solution, Status
from phosplan.models.core.tables import Case, Frames

col = pl.col

DECIDED = ["campaign_id", "routing_id", "start", "batches"]
# By which rounding may leave a stock below zero.
STOCK_SLACK = 5e-5


class CampaignsReplanner(Replanner):
    """Reads and rebuilds the plans of the campaigns planner."""

    due_column = "due"
    first_feasible_settings = MappingProxyType({"method": "auto", "work_limit": 1})

    def list_placements(self, planned: PlannedCase) -> dict[str, Placement]:
        rows = planned.plan["schedule"].select(*DECIDED, "end").iter_rows()
        return {
            name: Placement(routing, start, end, (routing, start, size)) for name, routing, start, size, end in rows
        }

    def evaluate_decisions(self, case: Case, decisions: Frames) -> Solution:
        problem = derive(case)
        tables = result_tables(problem, plan_in(problem, decisions))
        return Solution(Status.FEASIBLE, float(tables["objective"]["value"].sum()), tables=tables)

    def remaining_decisions(self, case: Case, earlier: PlannedCase) -> Frames:
        start, plan = case.settings["horizon_start"], earlier.plan
        ahead = (col("start") >= start) | col("campaign_id").is_in(
            case.tables["fixed_campaigns"]["campaign_id"].implode()
        )
        return {**plan, "schedule": plan["schedule"].filter(ahead)}

    def unserved_orders(self, planned: PlannedCase) -> frozenset[str]:
        due = planned.plan["deliveries"].filter(col("due") <= planned.case.settings["horizon_end"])
        return frozenset(due.filter(col("time").is_null())["order_id"])

    def reuse_work_ids(self, case: Case, plan: Frames, earlier: Frames) -> Frames:
        """A new campaign takes the id of the same one before, or else of the nearest of its process that is gone."""
        new, old = (
            each["schedule"].join(case.tables["fixed_campaigns"], on="campaign_id", how="anti")
            for each in (plan, earlier)
        )
        names = dict(new.join(old, on=DECIDED[1:])["campaign_id", "campaign_id_right"].iter_rows())
        gone = defaultdict(list)
        for row in old.filter(~col("campaign_id").is_in(list(names.values()))).iter_rows(named=True):
            gone[row["process_id"]].append(row)
        fresh = fresh_names(case, earlier["schedule"])
        for row in new.filter(~col("campaign_id").is_in(list(names))).sort("start").iter_rows(named=True):
            own, gaps = gone[row["process_id"]], [abs(each["start"] - row["start"]) for each in gone[row["process_id"]]]
            is_near = min(gaps, default=timedelta.max) < timedelta(days=60)
            names[row["campaign_id"]] = own.pop(gaps.index(min(gaps)))["campaign_id"] if is_near else next(fresh)
        return {**plan, "schedule": plan["schedule"].with_columns(col("campaign_id").replace(names))}


def plan_in(problem: Problem, plan: Frames) -> Plan:
    """Where the case fixes a campaign, that holds."""
    case, routings = problem.case, {routing.name: routing.index for routing in problem.routings}
    new = not_fixed(case, plan["schedule"]).with_columns(parameters.offset(case, "start"))
    if unknown := set(new["routing_id"]) - set(routings):
        raise InvalidDecisionsError(f"There is no routing {min(unknown)}.")
    times = dict(plan["deliveries"].drop_nulls("time").select("order_id", parameters.offset(case, "time")).iter_rows())
    return Plan(
        [Campaign(routings[routing], start, size) for _, routing, start, size in new.iter_rows()],
        [demand.due if demand.order is None else times.get(demand.order, NEVER) for demand in problem.demands],
        new["campaign_id"].to_list(),
    )


def not_fixed(case: Case, schedule: pl.DataFrame) -> pl.DataFrame:
    return schedule.select(DECIDED).join(case.tables["fixed_campaigns"], on="campaign_id", how="anti")


def fresh_names(case: Case, schedule: pl.DataFrame) -> Iterator[str]:
    taken = (
        name
        for each in (schedule, case.tables["fixed_campaigns"], case.tables["begun_batches"])
        for name in each["campaign_id"]
    )
    number = max((int(found[1]) for name in taken if (found := re.fullmatch(r"C([0-9]{1,15})(-.*)?", name))), default=0)
    while True:
        number += 1
        yield f"C{number:04}"
