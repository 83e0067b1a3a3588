"""Takes a given schedule over, and the state in which it leaves the yard. No part of it can be held on its own."""

from collections import defaultdict
from datetime import datetime

import polars as pl

from phosplan.models.mixers.derive import derive
from phosplan.models.mixers.results import plan_in, result_tables
from phosplan.models.replanning.edits import with_tables
from phosplan.models.replanning.hooks import Carried, Elapsed, Handover, OrderKey, Placing, Planned, Unfit
from phosplan.models.replanning.stocks import without_the_past
from phosplan.models.solving import Solution, Status
from phosplan.models.tables import Case, Frames

col = pl.col


def work(planned: Planned) -> dict[str, Placing]:
    loads = planned.plan["schedule"].sort("start", "mixer_id").group_by("truck_id").agg("mixer_id", "start", "end")
    return {
        truck: Placing("+".join(sorted(set(mixers))), starts[0], max(ends), (*mixers, *starts))
        for truck, mixers, starts, ends in loads.iter_rows()
    }


def adopt(case: Case, plan: Frames) -> Solution:
    """Each mixer's sequence is taken over, and the times follow from it."""
    problem, schedule = derive(case), plan["schedule"]
    can_make = case.tables["rates"].filter(col("quantity_per_minute") > 0)
    known = schedule.join(can_make, on=["mixer_id", "product_id"], how="semi")
    if known.join(case.tables["orders"], on=["truck_id", "product_id"], how="semi").height < schedule.height:
        raise Unfit("A truck would get what it has not ordered, or what its mixer cannot make.")
    if (laid_out := plan_in(problem, schedule)).overrun:
        raise Unfit("The trucks would not all be loaded within the horizon.")
    return Solution(Status.FEASIBLE, laid_out.objective, tables=result_tables(problem, laid_out))


def remaining(case: Case, earlier: Planned) -> Frames:
    start = case.settings["horizon_start"]
    ahead = earlier.plan["schedule"].filter(col("end") > start).with_columns(col("start").clip(pl.lit(start)))
    return {"schedule": ahead.join(case.tables["orders"], on=["truck_id", "product_id"], how="semi")}


def elapsed(last: Planned, start: datetime) -> Elapsed:
    made = defaultdict[OrderKey, float](float)
    loads = (
        last.plan["schedule"]
        .filter(col("start") < start)
        .join(last.case.tables["rates"], on=["mixer_id", "product_id"])
    )
    for load in loads.iter_rows(named=True):
        most = load["quantity_per_minute"] * (start - load["start"]).total_seconds() / 60
        made[load["truck_id"], load["product_id"]] += min(load["quantity"], most)
    return Elapsed(made)


def carry(case: Case, handover: Handover | None) -> Carried:
    case = without_the_past(case, maintenance="end")
    if handover is None or "mixers" in handover.actual:
        return Carried(case)
    last = handover.last
    begun = last.plan["schedule"].filter(col("start") < case.settings["horizon_start"]).sort("start")
    held = dict(
        [*last.case.tables["mixers"]["mixer_id", "current_product"].rows(), *begun["mixer_id", "product_id"].rows()]
    )
    products = col("mixer_id").replace_strict(held, default=col("current_product"), return_dtype=pl.String)
    return Carried(with_tables(case, mixers=case.tables["mixers"].with_columns(current_product=products)))
