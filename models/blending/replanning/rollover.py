"""The state of the mines on the first day of the next horizon."""

from collections import defaultdict
from datetime import date
from types import MappingProxyType

import polars as pl

from phosplan.models.blending import parameters
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.contract.rollover import CarriedCase, OrderKey, Rollover, RolloverInput, StartedWork
from phosplan.models.core.edits import with_rows, with_tables
from phosplan.models.core.tables import Case, Frames
from phosplan.models.replanning.stocks import drop_past_rows

col = pl.col


class BlendingRollover(Rollover):
    """Works out the opening state of the next horizon from the last blending plan."""

    opening_columns = MappingProxyType(
        {
            "inventory": ("ore_id", "primary_stock", "secondary_stock"),
            "in_progress": ("order_id", "blend_start", "blend_end", "treatment_end"),
        }
    )

    def started_work(self, last: PlannedCase, start: date) -> StartedWork:
        running = _committed(last, start)[0].filter(pl.coalesce("treatment_end", "blend_end") >= start)
        made: dict[OrderKey, float] = {
            (name,): quantity for name, quantity in _begun(last, start)["order_id", "quantity"].iter_rows()
        }
        return StartedWork(made, {(name,) for name in running["order_id"]})

    def carry_over(self, case: Case, past: RolloverInput | None) -> CarriedCase:
        durations = case.tables["durations"].join(
            case.tables["orders"], on="order_id", how="semi", maintain_order="left"
        )
        case = with_tables(case, durations=durations)
        if past and "in_progress" not in past.actual_tables:
            start = case.settings["horizon_start"]
            orders, blends = _committed(past.last, start)
            running = orders.filter(pl.coalesce("treatment_end", "blend_end") >= start)
            case = with_tables(
                case, in_progress=running, in_progress_blends=blends.join(running, on="order_id", how="semi")
            )
        if past:
            case = with_tables(case, inventory=_inventory(case, past))
        over = dict.fromkeys(("maintenance", "conveyor_outages", "stock_minimums"), "end")
        return CarriedCase(drop_past_rows(case, extraction="date", removals="date", **over))


def _begun(last: PlannedCase, start: date) -> pl.DataFrame:
    """Once one of two linked orders has begun, the other is committed too."""
    names = set(last.plan["schedule"].filter(col("blend_start") < start)["order_id"])
    names = parameters.with_linked(last.case, names)
    return last.plan["schedule"].filter(col("order_id").is_in(list(names)))


def _committed(last: PlannedCase, start: date) -> tuple[pl.DataFrame, pl.DataFrame]:
    """As the tables in_progress and in_progress_blends."""
    tables, begun = last.case.tables, _begun(last, start)
    blends = last.plan["blends"].join(begun, on="order_id", how="semi")
    return (
        pl.concat([tables["in_progress"], begun.select(tables["in_progress"].columns)]),
        pl.concat([tables["in_progress_blends"], blends]),
    )


def _inventory(case: Case, past: RolloverInput) -> pl.DataFrame:
    last, start, is_actual = past.last, case.settings["horizon_start"], "inventory" in past.actual_tables
    first = past.stock_count_time(start) if is_actual else last.case.settings["horizon_start"]
    since, opening = min(max(past.export_start, first), start), (case if is_actual else last.case).tables["inventory"]
    primary, secondary = (
        defaultdict(float, opening["ore_id", f"{name}_stock"].iter_rows()) for name in ("primary", "secondary")
    )

    def within(frame: pl.DataFrame, begin: date, end: date) -> list[tuple[str, date, float]]:
        return frame.filter(col("date").is_between(begin, end, "left")).rows()

    extracted = within(last.case.tables["extraction"], first, since) + within(case.tables["extraction"], since, start)
    for ore, _, quantity in extracted:
        primary[ore] += quantity
    for ore, _, tonnes in within(last.plan["feeds"], first, start):
        primary[ore] -= tonnes
        secondary[ore] += tonnes
    for ore, _, tonnes in within(parameters.draws(*_committed(last, start)), first, start):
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


def with_begun_orders(case: Case, plan: Frames, now: date) -> Case:
    """Those that have begun by now are in progress, so that their ores stay as they are."""
    running, blends = _committed(PlannedCase(case, plan), now)
    orders = case.tables["orders"].join(running, on="order_id", how="anti", maintain_order="left")
    return with_tables(case, orders=orders, in_progress=running, in_progress_blends=blends)


def with_past_loads(case: Case, plan: Frames, now: date) -> Case:
    """Until now, each of the plan's loads is extracted on its day and must be cleared on it. There is no other ore."""
    tables, first, past = case.tables, case.settings["horizon_start"], col("date") < now
    if now <= first:
        return case
    loads, opening = plan["feeds"].filter(past).rename({"tonnes": "quantity"}), tables["inventory"]
    mined = [
        opening.select("ore_id", quantity="primary_stock"),
        tables["extraction"].filter(past, col("date") >= first).drop("date"),
    ]
    left = (
        pl.concat([*mined, loads.select("ore_id", -col("quantity"))])
        .group_by("ore_id")
        .agg(col("quantity").sum().clip(0))
    )
    return with_tables(
        case,
        inventory=opening.with_columns(primary_stock=0.0),
        extraction=pl.concat(
            [loads, left.select("ore_id", date=pl.lit(now), quantity="quantity"), tables["extraction"].filter(~past)]
        ),
        removals=pl.concat([loads.select("ore_id", "date", max_primary_stock=0.0), tables["removals"].filter(~past)]),
    )
