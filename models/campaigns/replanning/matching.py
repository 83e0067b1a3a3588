"""Matches the campaigns of the last plan to what the export shows has been started or made."""

from collections.abc import Mapping
from datetime import timedelta

import polars as pl

from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.tables import Case

col = pl.col

# A campaign of the export is taken for a planned one only if the two start this close to each other.
_MOST_APART = timedelta(days=14)


def with_export_ids(case: Case, last: PlannedCase) -> PlannedCase:
    """Give each fixed campaign that is new in the export the place of the nearest planned one of its process.

    The planned one takes its id. So it is neither carried on nor kept beside it, whether it began early or late.
    """
    given, schedule = case.tables["fixed_campaigns"], last.plan["schedule"]
    new = given.join(schedule, on="campaign_id", how="anti").join(case.tables["routings"], on="routing_id")
    pairs = (
        new.join(schedule.join(given, on="campaign_id", how="anti"), on="process_id", suffix="_planned")
        .with_columns(apart=(col("start") - col("start_planned")).abs())
        .filter(col("apart") <= _MOST_APART)
        .sort("apart", "campaign_id", "campaign_id_planned")
    )
    names: dict[str, str] = {}
    for planned, exported in pairs["campaign_id_planned", "campaign_id"].iter_rows():
        if planned not in names and exported not in names.values():
            names[planned] = exported
    renamed = {
        name: frame.with_columns(col("campaign_id").replace(names))
        for name, frame in last.plan.items()
        if names and "campaign_id" in frame.columns
    }
    return PlannedCase(last.case, {**last.plan, **renamed})


def drop_campaigns_made_early(case: Case, last: PlannedCase, surplus: Mapping[str, float]) -> PlannedCase:
    """Drop the next campaigns of each process for as long as half of one is in stock beyond what was planned.

    What is still needed of them is then planned anew.
    """
    ahead = last.plan["schedule"].filter(col("start") >= case.settings["horizon_start"])
    ahead = ahead.join(case.tables["fixed_campaigns"], on="campaign_id", how="anti")
    outputs = (
        ahead.select("campaign_id", "routing_id", "start", "batches")
        .join(case.tables["routings"], on="routing_id")
        .join(case.tables["recipes"].filter(direction="output"), on="process_id")
        .sort("start", "campaign_id")
        .with_columns(made=col("batches") * col("batch_size") * col("fraction"))
    )
    extra = col("product_id").replace_strict(surplus, default=0.0, return_dtype=pl.Float64)
    is_in_stock = col("made").cum_sum().over("product_id") - col("made") / 2 <= extra
    early = outputs.with_columns(is_in_stock=is_in_stock).filter(col("is_in_stock").all().over("campaign_id"))
    kept = {
        name: frame.join(early, on="campaign_id", how="anti", maintain_order="left")
        for name, frame in last.plan.items()
        if early.height and "campaign_id" in frame.columns
    }
    return PlannedCase(last.case, {**last.plan, **kept})
