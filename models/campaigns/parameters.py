"""The parameters, derived from the input tables as frames. Times are whole microseconds since the horizon's start."""

from datetime import timedelta

import polars as pl

from phosplan.models.core.periods import merge_overlapping_spans
from phosplan.models.core.tables import Case

col = pl.col

HOUR = 3_600_000_000
DAY = 24 * HOUR
_DURATIONS = ("cycle", "flow", "setup", "cleanup")


def horizon(case: Case) -> int:
    return int((case.settings["horizon_end"] - case.settings["horizon_start"]) // timedelta(microseconds=1))


def offset(case: Case, name: str) -> pl.Expr:
    return (col(name) - pl.lit(case.settings["horizon_start"])).dt.total_microseconds()


def moment(case: Case, time: pl.Expr) -> pl.Expr:
    return pl.lit(case.settings["horizon_start"], pl.Datetime("us", "UTC")) + pl.duration(microseconds=time)


def routings(case: Case) -> pl.DataFrame:
    """By priority, with cycle, flow, setup and cleanup, and the `facilities` in their order."""
    steps = case.tables["routing_facilities"].sort("step")
    held = steps.group_by("routing_id").agg(facilities=col("facility_id").unique(maintain_order=True))
    return (
        case.tables["routings"]
        .with_columns(**{name: (col(f"{name}_hours") * HOUR).round().cast(pl.Int64) for name in _DURATIONS})
        .with_columns(available=offset(case, "available_from").clip(0, horizon(case)).fill_null(0))
        .join(held, on="routing_id")
        .sort("priority", "routing_id")
    )


def frozen_until(case: Case) -> pl.DataFrame:
    """process_id and `until`: the latest end of a frozen zone of its outputs (12)."""
    return (
        case.tables["recipes"]
        .filter(direction="output")
        .join(case.tables["frozen_zones"], on="product_id")
        .group_by("process_id")
        .agg(offset(case, "until").max().clip(0, horizon(case)))
    )


def shutdowns(case: Case) -> pl.DataFrame:
    """facility_id, start and end, in order. Those that overlap are one."""
    stops = case.tables["maintenance"].select("facility_id", offset(case, "start"), offset(case, "end"))
    return merge_overlapping_spans(stops.filter(col("start") < col("end")), "facility_id")


def fixed_campaigns(case: Case) -> pl.DataFrame:
    """campaign_id, routing_id, start and batches."""
    return case.tables["fixed_campaigns"].with_columns(offset(case, "start")).sort("start", "campaign_id")


def batches(case: Case, campaigns: pl.DataFrame) -> pl.DataFrame:
    """A row for each batch of these campaigns, with its start and end."""
    begins = col("start") + (col("batch") - 1) * col("cycle")
    return (
        campaigns.select("campaign_id", "routing_id", "start", batch=pl.int_ranges(1, col("batches") + 1))
        .join(routings(case).drop("facilities"), on="routing_id")
        .explode("batch")
        .select(
            "process_id",
            "campaign_id",
            "batch",
            start=begins,
            end=begins + col("flow") + col("cycle"),
            size="batch_size",
        )
    )


def changes(case: Case, campaigns: pl.DataFrame) -> pl.DataFrame:
    """item_id, time, quantity, campaign_id and batch of each change of stock in the horizon, but deliveries."""
    takes = col("direction") == "input"
    flows = (
        batches(case, campaigns)
        .join(case.tables["recipes"], on="process_id")
        .select(
            item_id="product_id",
            time=pl.when(takes).then("start").otherwise("end"),
            quantity=pl.when(takes).then(-1).otherwise(1) * col("size") * col("fraction"),
            campaign_id="campaign_id",
            batch="batch",
        )
    )
    opening = case.tables["inventory"].select("item_id", pl.lit(0, pl.Int64).alias("time"), "quantity")
    moved = case.tables["movements"].with_columns(offset(case, "time"))
    return in_stock_order(
        pl.concat([opening, moved, flows], how="diagonal").filter(
            col("time").is_between(0, horizon(case)), col("quantity") != 0
        )
    )


def in_stock_order(changes: pl.DataFrame) -> pl.DataFrame:
    """What arrives at an instant can be taken at that instant."""
    return changes.sort("item_id", "time", col("quantity") < 0, "campaign_id", maintain_order=True)


def levels(changes: pl.DataFrame) -> pl.DataFrame:
    """item_id, time and the quantity from then on. Rounded, so that a stock that is used up shows as zero."""
    net = changes.group_by("item_id", "time", maintain_order=True).agg(col("quantity").sum()).sort("item_id", "time")
    return net.with_columns(col("quantity").cum_sum().over("item_id").round(5) + 0.0)


def orders(case: Case) -> pl.DataFrame:
    """By due date, firm orders first, with the `weight` of their tardiness."""
    forecast = col("kind") == "forecast"
    weight = pl.when(forecast).then(case.settings["forecast_weight"]).otherwise(1.0)
    return case.tables["orders"].with_columns(offset(case, "due"), weight=weight).sort("due", forecast, "order_id")
