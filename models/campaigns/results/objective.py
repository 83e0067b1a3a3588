"""Computes the terms of a plan's objective, as they are published."""

import polars as pl

from phosplan.models.campaigns.parameters import DAY, HOUR
from phosplan.models.campaigns.problem import SLACK
from phosplan.models.campaigns.result_tables import OBJECTIVE, TERMS
from phosplan.models.campaigns.results.frames import PlanFrames

col = pl.col


def build_objective_table(frames: PlanFrames) -> pl.DataFrame:
    """Return the table `objective`: the discounted amount, the weight and the value of each term."""
    problem, days = frames.problem, frames.case.settings["degression_days"]

    def discount(time: pl.Expr) -> pl.Expr:
        return (-time.clip(0) / float(days * DAY)).exp()

    weighted = frames.case.tables["inventory"].filter(col("holding_weight") != 1)
    weight = col("item_id").replace_strict(
        weighted["item_id"], weighted["holding_weight"], default=1.0, return_dtype=pl.Float64
    )
    held = col("quantity") * weight * days * (discount(col("time")) - discount(pl.lit(problem.horizon)))
    ordered, facility_days = col("quantity") * discount(col("due")) / DAY, col("facilities").list.len() / DAY
    late = (col("time").fill_null(problem.horizon) - col("due")).clip(0)
    processed = col("batches") * col("batch_size") * ~col("fixed")
    terms = {
        "inventory": (_list_held_changes(frames), held),
        "earliness": (_find_ready_times(frames), ordered * (col("due") - col("ready")).clip(0)),
        "tardiness": (frames.deliveries, ordered * col("weight") * late),
        "setup": (
            frames.campaigns.filter("has_setup"),
            col("setup") * facility_days * discount(col("start") - col("setup")),
        ),
        "cleanup": (
            frames.campaigns.filter("has_cleanup"),
            col("cleanup") * facility_days * discount(col("end") + col("cleanup")),
        ),
        "makespan": (frames.campaigns, (col("end") + col("cleanup")).max() / HOUR),
        "priority": (frames.campaigns, processed * (col("priority") - 1) * discount(col("start"))),
    }
    amounts = {term: max(frame.select(value.sum()).item(), 0.0) for term, (frame, value) in terms.items()}
    rows = [{"term": term, "amount": amounts[term], "weight": problem.weight(term)} for term in TERMS]
    return OBJECTIVE.frame(rows).with_columns(value=col("amount") * col("weight"))


def _list_held_changes(frames: PlanFrames) -> pl.DataFrame:
    """Return the changes of what is held of the made products. With best_effort, a stock below zero holds 0."""
    changes = frames.changes.filter("made")
    if not frames.problem.is_best_effort:
        return changes
    held = col("quantity").cum_sum().clip(0)
    return changes.with_columns(quantity=(held - held.shift(fill_value=0)).over("item_id"))


def _find_ready_times(frames: PlanFrames) -> pl.DataFrame:
    """Return the delivered orders that the opening stock does not cover, with the time when they are `ready`.

    An order is ready once all that has come in covers all that has gone out by its delivery.
    """
    changes = frames.changes.filter("made").with_columns(
        supplied=col("quantity").clip(0).cum_sum().over("item_id"),
        taken=(-col("quantity")).clip(0).cum_sum().over("item_id"),
    )
    supplies = changes.filter(col("quantity") > 0).select("item_id", "supplied", ready="time")
    return (
        changes.select("item_id", "order_id", supplied=col("taken").max().over("item_id", "time") - SLACK)
        .drop_nulls("order_id")
        .sort("supplied")
        .join_asof(supplies.sort("supplied"), on="supplied", by="item_id", strategy="forward", check_sortedness=False)
        .filter(col("ready") > 0)
        .join(frames.deliveries, on="order_id")
        .sort("order_id")
    )
