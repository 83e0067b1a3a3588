"""The state of the mines on the first day of the next horizon."""

from collections import defaultdict
from datetime import date

import polars as pl

from phosplan.models.blending import parameters
from phosplan.models.replanning.edits import with_rows, with_tables
from phosplan.models.replanning.hooks import Carried, Elapsed, Handover, OrderKey, Planned
from phosplan.models.replanning.stocks import without_the_past
from phosplan.models.tables import Case

col = pl.col


def _begun(last: Planned, start: date) -> pl.DataFrame:
    """Once one of two linked orders has begun, the other is committed too."""
    names = set(last.plan["schedule"].filter(col("blend_start") < start)["order_id"])
    linked = last.case.tables["orders"]["order_id", "coproduct_of"].drop_nulls().rows()
    names = names.union(*(pair for pair in linked if not names.isdisjoint(pair)))
    return last.plan["schedule"].filter(col("order_id").is_in(list(names)))


def _committed(last: Planned, start: date) -> tuple[pl.DataFrame, pl.DataFrame]:
    """As the tables in_progress and in_progress_blends."""
    tables, begun = last.case.tables, _begun(last, start)
    blends = last.plan["blends"].join(begun, on="order_id", how="semi")
    return (
        pl.concat([tables["in_progress"], begun.select(tables["in_progress"].columns)]),
        pl.concat([tables["in_progress_blends"], blends]),
    )


def elapsed(last: Planned, start: date) -> Elapsed:
    running = _committed(last, start)[0].filter(pl.coalesce("treatment_end", "blend_end") >= start)
    made: dict[OrderKey, float] = {
        (name,): quantity for name, quantity in _begun(last, start)["order_id", "quantity"].iter_rows()
    }
    return Elapsed(made, {(name,) for name in running["order_id"]})


def carry(case: Case, handover: Handover | None) -> Carried:
    durations = case.tables["durations"].join(case.tables["orders"], on="order_id", how="semi", maintain_order="left")
    case = with_tables(case, durations=durations)
    if handover and "in_progress" not in handover.actual:
        start = case.settings["horizon_start"]
        orders, blends = _committed(handover.last, start)
        running = orders.filter(pl.coalesce("treatment_end", "blend_end") >= start)
        case = with_tables(
            case, in_progress=running, in_progress_blends=blends.join(running, on="order_id", how="semi")
        )
    if handover and "inventory" not in handover.actual:
        case = with_tables(case, inventory=_inventory(case, handover))
    over = dict.fromkeys(("maintenance", "conveyor_outages", "stock_minimums"), "end")
    return Carried(without_the_past(case, extraction="date", removals="date", **over))


def _inventory(case: Case, handover: Handover) -> pl.DataFrame:
    last, start = handover.last, case.settings["horizon_start"]
    first = last.case.settings["horizon_start"]
    since, opening = min(max(handover.since, first), start), last.case.tables["inventory"]
    primary, secondary = (
        defaultdict(float, opening["ore_id", f"{name}_stock"].iter_rows()) for name in ("primary", "secondary")
    )
    for source, span in ((last.case, (first, since)), (case, (since, start))):
        for ore, _, quantity in (
            source.tables["extraction"].filter(col("date").is_between(*span, closed="left")).iter_rows()
        ):
            primary[ore] += quantity
    for ore, _, tonnes in last.plan["feeds"].filter(col("date") < start).iter_rows():
        primary[ore] -= tonnes
        secondary[ore] += tonnes
    for ore, _, tonnes in (
        parameters.draws(*_committed(last, start)).filter(col("date").is_between(first, start, "left")).iter_rows()
    ):
        secondary[ore] -= tonnes
    # An ore that is new in the export starts with the stock that the export gives it.
    new = case.tables["inventory"].join(last.case.tables["ores"], on="ore_id", how="anti")
    rows = (
        {
            "ore_id": ore,
            "primary_stock": max(round(primary[ore], 6), 0.0),
            "secondary_stock": max(round(secondary[ore], 6), 0.0),
        }
        for ore in case.tables["ores"].join(new, on="ore_id", how="anti", maintain_order="left")["ore_id"]
    )
    return with_rows(new, rows)
