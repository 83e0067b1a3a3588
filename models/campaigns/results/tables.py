"""Builds the result tables of a plan."""

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.forecasts import USED_UP_REASON, consume_forecasts
from phosplan.models.campaigns.plan import Plan
from phosplan.models.campaigns.problem import NEVER, Problem
from phosplan.models.campaigns.result_tables import RESULTS
from phosplan.models.campaigns.results.frames import PlanFrames
from phosplan.models.campaigns.results.objective import build_objective_table
from phosplan.models.campaigns.results.pegging import build_pegging_table
from phosplan.models.campaigns.results.safety_stocks import summarise_safety_stocks
from phosplan.models.campaigns.screening import DEFERRED_REASON, explain_unserved
from phosplan.models.campaigns.stock_bounds import StockBounds
from phosplan.models.core.tables import Case, ColumnKind, Frames, Table

col = pl.col

# A shortage below this is rounding.
_NOISE = 1e-4


def compute_objective(problem: Problem, plan: Plan) -> float:
    """Return a plan's objective, without building its other tables."""
    return float(build_objective_table(PlanFrames(problem, plan))["value"].sum())


def build_result_tables(problem: Problem, plan: Plan) -> Frames:
    """Return all the result tables of a plan, by name."""
    frames = PlanFrames(problem, plan)
    forecasts = consume_forecasts(problem.case).with_columns(parameters.to_offset(problem.case, "due"))
    by_name = {
        "schedule": _schedule(frames),
        "deliveries": _deliveries(frames, forecasts),
        "objective": build_objective_table(frames),
        "shortages": _shortages(frames),
        "pegging": build_pegging_table(frames),
        "occupation": _occupation(frames),
        "batches": number_batches(frames.case, frames.campaigns),
        "stocks": frames.levels,
        "purchases": frames.purchases,
        "safety_stocks": summarise_safety_stocks(frames.case, frames.levels),
        "forecasts": forecasts,
    }
    return {table.name: _cast_to_table(problem.case, table, by_name[table.name]) for table in RESULTS}


def _cast_to_table(case: Case, table: Table, frame: pl.DataFrame) -> pl.DataFrame:
    """Give a frame the declared columns and types of a table, turning microseconds into datetimes."""
    instants = [column.name for column in table.columns if column.kind is ColumnKind.INSTANT]
    timed = frame.with_columns(parameters.to_instant(case, col(name)).alias(name) for name in instants)
    return timed.select(table.schema.names()).cast(table.schema)


def _schedule(frames: PlanFrames) -> pl.DataFrame:
    tables = frames.case.tables
    outputs = tables["recipes"].filter(direction="output").sort(-col("fraction"), "product_id")
    return (
        frames.campaigns.with_columns(facility_id=col("facilities").list.first())
        .join(tables["facilities"], on="facility_id")
        .join(outputs.unique("process_id", keep="first"), on="process_id")
        .with_columns(
            setup="has_setup", cleanup="has_cleanup", quantity=col("batches") * col("batch_size") * col("fraction")
        )
        .sort("start", "campaign_id")
    )


def number_batches(case: Case, campaigns: pl.DataFrame) -> pl.DataFrame:
    """Return the batches of these campaigns, each with its `number` within its process.

    Those in `begun_batches` keep their number. The others count on from the highest there, by start.
    """
    begun = case.tables["begun_batches"]
    counted = col("highest").fill_null(0) + col("number").is_null().cum_sum().over("process_id")
    return (
        parameters.list_batches(case, campaigns)
        .join(begun, on=["process_id", "campaign_id", "batch"], how="left")
        .join(begun.group_by("process_id").agg(highest=col("number").max()), on="process_id", how="left")
        .sort("process_id", "start", "campaign_id")
        .with_columns(number=pl.coalesce("number", counted))
    )


def _deliveries(frames: PlanFrames, forecasts: pl.DataFrame) -> pl.DataFrame:
    problem = frames.problem
    unserved = (demand for demand in problem.demands if demand.order and frames.plan.deliveries[demand.index] == NEVER)
    bounds = StockBounds(problem.case)
    reasons = {
        each.order: bounds.describe_oversize(problem.products[each.product], each.quantity)
        or explain_unserved(problem, each)
        for each in unserved
    }
    reasons |= dict.fromkeys(forecasts.filter(col("used") > 0, planned=0)["order_id"], USED_UP_REASON)
    unplanned = pl.when(col("quantity") > 0).then(pl.lit(DEFERRED_REASON)).otherwise(pl.lit("Its quantity is 0."))
    reason = col("order_id").replace_strict(reasons, default=unplanned, return_dtype=pl.String)
    return frames.deliveries.with_columns(
        late_hours=(col("time") - col("due")) / parameters.HOUR, reason=pl.when(col("time").is_null()).then(reason)
    )


def _occupation(frames: PlanFrames) -> pl.DataFrame:
    start, end = col("start") - col("setup") * col("has_setup"), col("end") + col("cleanup") * col("has_cleanup")
    return (
        frames.campaigns.select("campaign_id", start, end, facility_id="facilities")
        .explode("facility_id")
        .join(frames.case.tables["facilities"], on="facility_id")
        .sort("plant_id", "facility_id", "start")
    )


def _shortages(frames: PlanFrames) -> pl.DataFrame:
    """Return each unbroken time in which a raw material is below zero, or a product has a backlog.

    A backlog is what the stock would lack if every order left when it is due.
    """
    orders, changes = frames.deliveries.filter(col("due") <= frames.problem.horizon), frames.changes
    on_time = orders.select(-col("quantity"), item_id="product_id", time=col("due").clip(0))
    wanted = pl.concat([changes.filter(col("order_id").is_null()), on_time], how="diagonal")
    made = col("item_id").is_in(list(parameters.made_products(frames.case)))
    levels = pl.concat(
        [
            frames.levels.filter(~made).with_columns(kind=pl.lit("raw_material")),
            parameters.stock_levels(wanted.filter(made)).with_columns(kind=pl.lit("backlog")),
        ]
    )
    short = col("quantity") < -_NOISE
    return (
        levels.with_columns(end=col("time").shift(-1).over("item_id"), shortage=short.rle_id().over("item_id"))
        .filter(short)
        .group_by("kind", "item_id", "shortage")
        .agg(
            start=col("time").first(),
            end=col("end").last(),
            worst_time=col("time").get(col("quantity").arg_min()),
            quantity=-col("quantity").min(),
        )
        .sort("start", "item_id")
    )
