"""Works out the pegging, which says which campaigns serve which order.

Each product's stock is used first in, first out. A batch's inputs serve the orders in the shares that its outputs do.
"""

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.results.frames import PlanFrames

col = pl.col

# Less than this share of all that came in is rounding.
_NOISE = 1e-11
_BATCH, _TAKER = ["campaign_id", "batch"], ["taker", "taker_batch"]


def build_pegging_table(frames: PlanFrames) -> pl.DataFrame:
    """Return the table `pegging`: how much of each product each campaign makes for each order, through all levels."""
    supplies = _match_supplies(frames)
    yields = frames.case.tables["recipes"].filter(direction="output").group_by("process_id").agg(col("fraction").sum())
    outputs = parameters.list_batches(frames.case, frames.campaigns).join(yields, on="process_id")
    outputs = outputs.select(*_BATCH, output=col("size") * col("fraction"))
    levels = [supplies.drop_nulls("order_id").drop(_TAKER)]
    while levels[-1].height:
        shares = (
            levels[-1]
            .join(outputs, on=_BATCH)
            .group_by("order_id", *_BATCH)
            .agg(share=(col("quantity") / col("output")).sum())
        )
        upstream = supplies.drop("order_id").join(shares, left_on=_TAKER, right_on=_BATCH)
        levels.append(upstream.with_columns(col("quantity") * col("share")).select(levels[0].columns))
    return (
        pl.concat(frame.with_columns(level=level) for level, frame in enumerate(levels))
        .group_by("order_id", "campaign_id", product_id="item_id")
        .agg(col("quantity").sum().round(6), col("level").max())
        .filter(col("quantity") > 0)
        .sort("order_id", "level", "campaign_id", "product_id")
    )


def _match_supplies(frames: PlanFrames) -> pl.DataFrame:
    """Return what each batch gives directly to each other batch or order.

    That is the overlap of their stretches of the running totals of what arrives and of what is taken.
    """
    arrives = col("quantity") > 0
    changes = frames.changes.filter("made").with_columns(total=col("quantity").abs().cum_sum().over("item_id", arrives))
    stretches = (
        changes.select("item_id", "total")
        .unique()
        .sort("total")
        .with_columns(quantity=col("total") - col("total").shift(fill_value=0).over("item_id"))
        .filter(col("quantity") > _NOISE * col("total"))
    )
    makers = changes.filter(arrives).select("item_id", "total", *_BATCH, arrives="time")
    takers = changes.filter(~arrives).select(
        "item_id", "total", "order_id", taker="campaign_id", taker_batch="batch", leaves="time"
    )
    for side in (makers.sort("total"), takers.sort("total")):
        stretches = stretches.join_asof(side, on="total", by="item_id", strategy="forward", check_sortedness=False)
    if frames.problem.is_best_effort:  # what is taken while a withdrawal is owed cannot come from a later batch
        stretches = stretches.filter(col("arrives") <= col("leaves"))
    return stretches.drop_nulls("campaign_id").drop("total", "arrives", "leaves")
