"""Lays a given schedule out on a case. No part of it can be held on its own."""

import polars as pl

from phosplan.models.mixers.derive import derive
from phosplan.models.mixers.results import plan_in, result_tables
from phosplan.models.replanning.hooks import Placing, Planned, Unfit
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
