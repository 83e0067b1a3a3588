"""Sums up how far a plan keeps each safety stock."""

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.core.tables import Case

col = pl.col

# A stock that is less than this below its safety stock is at it.
_NOISE = 1e-4


def summarise_safety_stocks(case: Case, levels: pl.DataFrame) -> pl.DataFrame:
    """Return the table `safety_stocks` from the levels of all stocks. Times are microseconds since the start."""
    wanted = case.tables["inventory"].filter(col("safety_stock") > 0).select("item_id", "safety_stock")
    empty_at_start = wanted.select("item_id", time=pl.lit(0, pl.Int64), quantity=0.0)
    is_below = col("quantity") < col("safety_stock") - _NOISE
    return (
        pl.concat([empty_at_start, levels.join(wanted, on="item_id", how="semi")])
        .unique(["item_id", "time"], keep="last")
        .join(wanted, on="item_id")
        .sort("item_id", "time")
        .with_columns(until=col("time").shift(-1).over("item_id"))
        .group_by("item_id", "safety_stock", maintain_order=True)
        .agg(
            lowest=col("quantity").min(),
            closing=col("quantity").last(),
            below_from=col("time").filter(is_below).first(),
            restored=col("until").filter(is_below).last(),
            hours_below=(col("until").fill_null(parameters.horizon_length(case)) - col("time")).filter(is_below).sum()
            / parameters.HOUR,
        )
    )
