"""Builds a whole campaigns plan from its decisions, and reads the work of a plan."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from types import MappingProxyType

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.derive import derive
from phosplan.models.campaigns.plan import Plan
from phosplan.models.campaigns.problem import NEVER, Campaign, Problem
from phosplan.models.campaigns.results.tables import build_result_tables
from phosplan.models.core.contract.replanner import InvalidDecisionsError, Placement, PlannedCase, Replanner
from phosplan.models.core.edits import with_tables
from phosplan.models.core.solutions import Solution, Status
from phosplan.models.core.tables import Case, Frames

col = pl.col

# The columns of the schedule that are decisions. They are also the columns of `fixed_campaigns`.
DECISION_COLUMNS = ["campaign_id", "routing_id", "start", "batches"]
# Rounding may leave a stock this far below zero.
STOCK_SLACK = 5e-5


class CampaignsReplanner(Replanner):
    """Reads and rebuilds the plans of the campaigns planner."""

    due_column = "due"
    first_feasible_settings = MappingProxyType({"method": "auto", "work_limit": 1})

    def list_placements(self, planned: PlannedCase) -> dict[str, Placement]:
        """Return each campaign's routing, start and end. It counts as moved if its batches change too."""
        rows = planned.plan["schedule"].select(*DECISION_COLUMNS, "end").iter_rows()
        return {
            name: Placement(routing, start, end, (routing, start, size)) for name, routing, start, size, end in rows
        }

    def evaluate_decisions(self, case: Case, decisions: Frames) -> Solution:
        """Build the unchecked result tables from the campaigns and the times of delivery."""
        problem = derive_as_planned(case, decisions)
        tables = build_result_tables(problem, read_plan(problem, decisions))
        return Solution(Status.FEASIBLE, float(tables["objective"]["value"].sum()), tables=tables)

    def remaining_decisions(self, case: Case, earlier: PlannedCase) -> Frames:
        """Keep the campaigns that start within the case's horizon, and those that it fixes."""
        start, plan = case.settings["horizon_start"], earlier.plan
        ahead = (col("start") >= start) | col("campaign_id").is_in(
            case.tables["fixed_campaigns"]["campaign_id"].implode()
        )
        return {**plan, "schedule": plan["schedule"].filter(ahead)}

    def reuse_work_ids(self, case: Case, plan: Frames, earlier: Frames) -> Frames:
        """Give a new campaign the id of an identical earlier one, or of the nearest of its process that is gone."""
        new, old = (
            each["schedule"].join(case.tables["fixed_campaigns"], on="campaign_id", how="anti")
            for each in (plan, earlier)
        )
        names = dict(new.join(old, on=DECISION_COLUMNS[1:])["campaign_id", "campaign_id_right"].iter_rows())
        gone = defaultdict(list)
        for row in old.filter(~col("campaign_id").is_in(list(names.values()))).iter_rows(named=True):
            gone[row["process_id"]].append(row)
        fresh = generate_campaign_ids(case, earlier["schedule"])
        for row in new.filter(~col("campaign_id").is_in(list(names))).sort("start").iter_rows(named=True):
            candidates = gone[row["process_id"]]
            gaps = [abs(each["start"] - row["start"]) for each in gone[row["process_id"]]]
            is_near = min(gaps, default=timedelta.max) < timedelta(days=60)
            names[row["campaign_id"]] = candidates.pop(gaps.index(min(gaps)))["campaign_id"] if is_near else next(fresh)
        return {**plan, "schedule": plan["schedule"].with_columns(col("campaign_id").replace(names))}


def derive_as_planned(case: Case, plan: Frames) -> Problem:
    """Derive a case's problem, with the fixed campaigns that best_effort has changed as the plan has them."""
    if not case.settings["best_effort"]:
        return derive(case)
    given = case.tables["fixed_campaigns"]
    planned = plan["schedule"].select(DECISION_COLUMNS).join(given, on="campaign_id", how="semi")
    if unknown := set(planned["routing_id"]) - set(case.tables["routings"]["routing_id"]):
        raise InvalidDecisionsError(f"There is no routing {min(unknown)}.")
    return derive(with_tables(case, fixed_campaigns=planned))


def read_plan(problem: Problem, plan: Frames) -> Plan:
    """Read a `Plan` from the tables `schedule` and `deliveries`. A campaign that the case fixes is left to the case."""
    case, routings = problem.case, {routing.name: routing.index for routing in problem.routings}
    new = unfixed_campaigns(case, plan["schedule"]).with_columns(parameters.to_offset(case, "start"))
    if unknown := set(new["routing_id"]) - set(routings):
        raise InvalidDecisionsError(f"There is no routing {min(unknown)}.")
    times = dict(
        plan["deliveries"].drop_nulls("time").select("order_id", parameters.to_offset(case, "time")).iter_rows()
    )
    return Plan(
        [Campaign(routings[routing], start, size) for _, routing, start, size in new.iter_rows()],
        [demand.due if demand.order is None else times.get(demand.order, NEVER) for demand in problem.demands],
        new["campaign_id"].to_list(),
    )


def unfixed_campaigns(case: Case, schedule: pl.DataFrame) -> pl.DataFrame:
    """Return the decision columns of the schedule's campaigns that the case does not fix."""
    return schedule.select(DECISION_COLUMNS).join(case.tables["fixed_campaigns"], on="campaign_id", how="anti")


def generate_campaign_ids(case: Case, schedule: pl.DataFrame) -> Iterator[str]:
    """Yield new campaign ids, which count on from the highest in the schedule and the case."""
    taken = (
        name
        for each in (schedule, case.tables["fixed_campaigns"], case.tables["begun_batches"])
        for name in each["campaign_id"]
    )
    number = max((int(found[1]) for name in taken if (found := re.fullmatch(r"C([0-9]{1,15})(-.*)?", name))), default=0)
    while True:
        number += 1
        yield f"C{number:04}"
