"""The result tables of a plan."""

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.problem import NEVER, Plan, Problem
from phosplan.models.campaigns.result_tables import RESULTS
from phosplan.models.campaigns.results.ledger import Ledger
from phosplan.models.campaigns.results.objective import objective_table
from phosplan.models.campaigns.results.pegging import pegging_table
from phosplan.models.campaigns.screening import why_unserved
from phosplan.models.core.tables import Case, ColumnKind, Frames, Table

col = pl.col

# A shortage below this is rounding.
_NOISE = 1e-4


def objective_of(problem: Problem, plan: Plan) -> float:
    return float(objective_table(Ledger(problem, plan))["value"].sum())


def result_tables(problem: Problem, plan: Plan) -> Frames:
    ledger = Ledger(problem, plan)
    frames = {
        "schedule": _schedule(ledger),
        "deliveries": _deliveries(ledger),
        "objective": objective_table(ledger),
        "shortages": _shortages(ledger),
        "pegging": pegging_table(ledger),
        "occupation": _occupation(ledger),
        "batches": numbered_batches(ledger.case, ledger.campaigns),
        "stocks": parameters.levels(ledger.changes),
    }
    return {table.name: _typed(problem.case, table, frames[table.name]) for table in RESULTS}


def _typed(case: Case, table: Table, frame: pl.DataFrame) -> pl.DataFrame:
    instants = [column.name for column in table.columns if column.kind is ColumnKind.INSTANT]
    timed = frame.with_columns(parameters.moment(case, col(name)).alias(name) for name in instants)
    return timed.select(table.schema.names()).cast(table.schema)


def _schedule(ledger: Ledger) -> pl.DataFrame:
    tables = ledger.case.tables
    outputs = tables["recipes"].filter(direction="output").sort(-col("fraction"), "product_id")
    return (
        ledger.campaigns.with_columns(facility_id=col("facilities").list.first())
        .join(tables["facilities"], on="facility_id")
        .join(outputs.unique("process_id", keep="first"), on="process_id")
        .with_columns(
            setup="has_setup", cleanup="has_cleanup", quantity=col("batches") * col("batch_size") * col("fraction")
        )
        .sort("start", "campaign_id")
    )


def numbered_batches(case: Case, campaigns: pl.DataFrame) -> pl.DataFrame:
    begun = case.tables["begun_batches"]
    counted = col("highest").fill_null(0) + col("number").is_null().cum_sum().over("process_id")
    return (
        parameters.batches(case, campaigns)
        .join(begun, on=["process_id", "campaign_id", "batch"], how="left")
        .join(begun.group_by("process_id").agg(highest=col("number").max()), on="process_id", how="left")
        .sort("process_id", "start", "campaign_id")
        .with_columns(number=pl.coalesce("number", counted))
    )


def _deliveries(ledger: Ledger) -> pl.DataFrame:
    problem = ledger.problem
    unserved = (demand for demand in problem.demands if ledger.plan.deliveries[demand.index] == NEVER)
    reasons = {demand.order: why_unserved(problem, demand) for demand in unserved}
    reason = col("order_id").replace_strict(
        reasons, default=pl.lit("It is due after the horizon ends."), return_dtype=pl.String
    )
    return ledger.deliveries.with_columns(
        late_hours=(col("time") - col("due")) / parameters.HOUR, reason=pl.when(col("time").is_null()).then(reason)
    )


def _occupation(ledger: Ledger) -> pl.DataFrame:
    start, end = col("start") - col("setup") * col("has_setup"), col("end") + col("cleanup") * col("has_cleanup")
    return (
        ledger.campaigns.select("campaign_id", start, end, facility_id="facilities")
        .explode("facility_id")
        .join(ledger.case.tables["facilities"], on="facility_id")
        .sort("plant_id", "facility_id", "start")
    )


def _shortages(ledger: Ledger) -> pl.DataFrame:
    """A backlog is what the stock would lack if every order left when it is due."""
    orders, changes = ledger.deliveries.filter(col("due") <= ledger.problem.horizon), ledger.changes
    on_time = orders.select(-col("quantity"), item_id="product_id", time=col("due").clip(0))
    wanted = pl.concat([changes.filter(col("order_id").is_null()), on_time], how="diagonal")
    made = col("item_id").is_in(ledger.case.tables["recipes"].filter(direction="output")["product_id"].implode())
    levels = pl.concat(
        [
            parameters.levels(changes.filter(~made)).with_columns(kind=pl.lit("raw_material")),
            parameters.levels(wanted.filter(made)).with_columns(kind=pl.lit("backlog")),
        ]
    )
    short = col("quantity") < -_NOISE
    return (
        levels.with_columns(end=col("time").shift(-1).over("item_id"), spell=short.rle_id().over("item_id"))
        .filter(short)
        .group_by("kind", "item_id", "spell")
        .agg(
            start=col("time").first(),
            end=col("end").last(),
            worst_time=col("time").get(col("quantity").arg_min()),
            quantity=-col("quantity").min(),
        )
        .sort("start", "item_id")
    )
