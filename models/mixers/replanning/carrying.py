"""The state of the yard at the start of the next horizon."""

from collections import defaultdict
from datetime import datetime

import polars as pl

from phosplan.models.replanning.edits import with_tables
from phosplan.models.replanning.hooks import Carried, Elapsed, Handover, OrderKey, Planned
from phosplan.models.replanning.stocks import without_the_past
from phosplan.models.tables import Case

col = pl.col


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
