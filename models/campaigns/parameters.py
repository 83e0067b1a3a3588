"""Computes the model's parameters from the input tables, as Polars frames.

Times are whole microseconds since the horizon's start. Equation numbers are those of the planner's paper.
"""

from datetime import timedelta
from graphlib import TopologicalSorter

import polars as pl

from phosplan.models.campaigns.forecasts import net_orders
from phosplan.models.core.periods import merge_overlapping_spans
from phosplan.models.core.tables import Case

col = pl.col

# In microseconds.
HOUR = 3_600_000_000
DAY = 24 * HOUR
_DURATIONS = ("cycle", "flow", "setup", "cleanup")


def horizon_length(case: Case) -> int:
    """Return the length of the horizon in microseconds."""
    return int((case.settings["horizon_end"] - case.settings["horizon_start"]) // timedelta(microseconds=1))


def to_offset(case: Case, name: str) -> pl.Expr:
    """Convert the datetime column of this name into microseconds since the horizon's start."""
    return (col(name) - pl.lit(case.settings["horizon_start"])).dt.total_microseconds()


def to_instant(case: Case, time: pl.Expr) -> pl.Expr:
    """Convert microseconds since the horizon's start into a datetime in UTC."""
    return pl.lit(case.settings["horizon_start"], pl.Datetime("us", "UTC")) + pl.duration(microseconds=time)


def routings(case: Case) -> pl.DataFrame:
    """Return the routings by priority, each with the list of its `facilities` in the order of its steps.

    The columns `cycle`, `flow`, `setup`, `cleanup` and `available` give its times in microseconds.
    """
    steps = case.tables["routing_facilities"].sort("step")
    held = steps.group_by("routing_id").agg(facilities=col("facility_id").unique(maintain_order=True))
    return (
        case.tables["routings"]
        .with_columns(**{name: (col(f"{name}_hours") * HOUR).round().cast(pl.Int64) for name in _DURATIONS})
        .with_columns(available=to_offset(case, "available_from").clip(0, horizon_length(case)).fill_null(0))
        .join(held, on="routing_id")
        .sort("priority", "routing_id")
    )


def frozen_until(case: Case) -> pl.DataFrame:
    """Return each process_id that has a frozen output, with `until`, the latest end of those zones (equation 12)."""
    return (
        case.tables["recipes"]
        .filter(direction="output")
        .join(case.tables["frozen_zones"], on="product_id")
        .group_by("process_id")
        .agg(to_offset(case, "until").max().clip(0, horizon_length(case)))
    )


def shutdowns(case: Case) -> pl.DataFrame:
    """Return the facility_id, start and end of each shutdown, in order. Those that overlap are merged."""
    stops = case.tables["maintenance"].select("facility_id", to_offset(case, "start"), to_offset(case, "end"))
    return merge_overlapping_spans(stops.filter(col("start") < col("end")), "facility_id")


def fixed_campaigns(case: Case) -> pl.DataFrame:
    """Return the campaign_id, routing_id, start and batches of each fixed campaign, by start."""
    return case.tables["fixed_campaigns"].with_columns(to_offset(case, "start")).sort("start", "campaign_id")


def list_batches(case: Case, campaigns: pl.DataFrame) -> pl.DataFrame:
    """Return a row for each batch of these campaigns, with its start, end and size."""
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


def list_stock_changes(case: Case, campaigns: pl.DataFrame) -> pl.DataFrame:
    """Return every change of stock in the horizon from the opening stock, the movements and these campaigns.

    The columns are item_id, time, quantity, campaign_id and batch. Deliveries are left out.
    """
    takes = col("direction") == "input"
    flows = (
        list_batches(case, campaigns)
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
    moved = case.tables["movements"].with_columns(to_offset(case, "time"))
    return sort_stock_changes(
        pl.concat([opening, moved, flows], how="diagonal").filter(
            col("time").is_between(0, horizon_length(case)), col("quantity") != 0
        )
    )


def sort_stock_changes(changes: pl.DataFrame) -> pl.DataFrame:
    """Sort changes by item and time, arrivals first, since what arrives at an instant can be taken at that instant."""
    return changes.sort("item_id", "time", col("quantity") < 0, "campaign_id", maintain_order=True)


def stock_levels(changes: pl.DataFrame) -> pl.DataFrame:
    """Sum stock changes into rows of item_id, time, and the quantity in stock from then on.

    The levels are rounded, so that a stock that is used up shows as zero.
    """
    net = changes.group_by("item_id", "time", maintain_order=True).agg(col("quantity").sum()).sort("item_id", "time")
    return net.with_columns(col("quantity").cum_sum().over("item_id").round(5) + 0.0)


def orders(case: Case) -> pl.DataFrame:
    """Return the orders by due date, firm ones before forecasts, with the `weight` of their tardiness.

    A forecast has only the quantity that firm orders leave of it.
    """
    forecast = col("kind") == "forecast"
    weight = pl.when(forecast).then(case.settings["forecast_weight"]).otherwise(1.0)
    return net_orders(case).with_columns(to_offset(case, "due"), weight=weight).sort("due", forecast, "order_id")


def suppliers(case: Case) -> pl.DataFrame:
    """Return the suppliers with their `lead` in microseconds, which is also when a purchase can first arrive."""
    return case.tables["suppliers"].with_columns(lead=(col("lead_hours") * HOUR).round().cast(pl.Int64))


def suppliers_in_horizon(case: Case) -> pl.DataFrame:
    """Return those of `suppliers` from which a purchase can arrive within the horizon."""
    return suppliers(case).filter(col("lead") <= horizon_length(case))


def processes_consumers_first(case: Case) -> list[str]:
    """Return the ids of the processes, each before those that make its inputs."""
    recipes = case.tables["recipes"].sort("process_id", "product_id")
    makers = dict(recipes.filter(direction="output")["product_id", "process_id"].iter_rows())
    suppliers: dict[str, list[str]] = {name: [] for name in recipes["process_id"]}
    for name, product in recipes.filter(direction="input")["process_id", "product_id"].iter_rows():
        suppliers[name] += [makers[product]] if product in makers else []
    return [*TopologicalSorter(suppliers).static_order()][::-1]


def made_products(case: Case) -> set[str]:
    """Return the products that some process makes. All other items are raw materials."""
    return set(case.tables["recipes"].filter(direction="output")["product_id"])


def enforced_raw_materials(case: Case) -> set[str]:
    """Return the raw materials that can hold a campaign back. One that can be bought at once cannot."""
    if case.settings["raw_materials"] != "enforce":
        return set()
    return (
        set(case.tables["recipes"]["product_id"]) - made_products(case) - set(suppliers(case).filter(lead=0)["item_id"])
    )


def capacities(case: Case) -> dict[str, float]:
    """Return the capacity of each made product that has one. The plan is not held to that of a raw material."""
    limited = case.tables["inventory"].filter(col("item_id").is_in(list(made_products(case))))
    return dict(limited["item_id", "capacity"].drop_nulls().iter_rows())
