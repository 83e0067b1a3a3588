"""Carries the stocks and the started orders of a blending plan over to the next horizon, or up to a given day."""

from collections import defaultdict
from datetime import date, timedelta
from types import MappingProxyType

import polars as pl

from phosplan.models.blending import parameters
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.contract.rollover import (
    CarriedCase,
    OrderKey,
    Rollover,
    RolloverInput,
    RunningWork,
    StartedWork,
)
from phosplan.models.core.edits import with_rows, with_tables
from phosplan.models.core.tables import Case, Frames
from phosplan.models.replanning.horizons import as_instant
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
        """Return the orders that have begun before `start`, each counted in full, and those still under way."""
        running = _in_progress_tables(last, start)[0].filter(pl.coalesce("treatment_end", "blend_end") >= start)
        made: dict[OrderKey, float] = {
            (name,): quantity for name, quantity in _started_orders(last, start)["order_id", "quantity"].iter_rows()
        }
        return StartedWork(made, {(name,) for name in running["order_id"]})

    def carry_over(self, case: Case, past: RolloverInput | None) -> CarriedCase:
        """Set the ore stocks and the orders in progress from the last plan, and drop the rows that are past."""
        durations = case.tables["durations"].join(
            case.tables["orders"], on="order_id", how="semi", maintain_order="left"
        )
        start = case.settings["horizon_start"]
        # An order that has missed its pinned days is still to be made.
        is_ahead = (pl.min_horizontal("pinned_start", "pinned_end") >= start).fill_null(True)
        pins = (pl.when(is_ahead).then(name) for name in ("pinned_start", "pinned_end"))
        case = with_tables(case, durations=durations, orders=case.tables["orders"].with_columns(pins))
        if past and "in_progress" not in past.actual_tables:
            orders, blends = _in_progress_tables(past.last, start)
            is_settled = col("order_id").is_in([name for (name,) in past.settled_orders])
            running = orders.filter(pl.coalesce("treatment_end", "blend_end") >= start, ~is_settled)
            case = with_tables(
                case, in_progress=running, in_progress_blends=blends.join(running, on="order_id", how="semi")
            )
        if past:
            case = with_tables(case, inventory=_opening_inventory(case, past))
        end_columns = dict.fromkeys(("maintenance", "conveyor_outages", "stock_minimums"), "end")
        return CarriedCase(drop_past_rows(case, extraction="date", removals="date", **end_columns))

    def list_running_work(self, case: Case) -> list[RunningWork]:
        """Return the orders in progress, each of which delivers all its quantity at its end."""
        running = case.tables["in_progress"].with_columns(end=pl.coalesce("treatment_end", "blend_end"))
        rows = running.filter(col("end") >= case.settings["horizon_start"])
        columns = ("order_id", "product_id", "site_id", "routing_id", "end", "quantity")
        return [
            RunningWork(name, product, f"{site}, {routing}", as_instant(case, end + timedelta(days=1)), quantity)
            for name, product, site, routing, end, quantity in rows.select(columns).iter_rows()
        ]


def _started_orders(last: PlannedCase, start: date) -> pl.DataFrame:
    """Return the schedule's rows whose blends start before this day.

    Once one of two linked orders has started, the other counts as started too.
    """
    names = set(last.plan["schedule"].filter(col("blend_start") < start)["order_id"])
    names = parameters.with_linked_orders(last.case, names)
    return last.plan["schedule"].filter(col("order_id").is_in(list(names)))


def _in_progress_tables(last: PlannedCase, start: date) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the tables in_progress and in_progress_blends, with all orders added that start before this day.

    Orders that have already ended are included.
    """
    tables, started = last.case.tables, _started_orders(last, start)
    blends = last.plan["blends"].join(started, on="order_id", how="semi")
    return (
        pl.concat([tables["in_progress"], started.select(tables["in_progress"].columns)]),
        pl.concat([tables["in_progress_blends"], blends.select(tables["in_progress_blends"].columns)]),
    )


def _blends_as_made(past: RolloverInput, start: date) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return `_in_progress_tables`, with the ores of each settled order cut to the share of it that was made."""
    orders, blends = _in_progress_tables(past.last, start)
    ends = orders.select("order_id", "quantity", pl.coalesce("treatment_end", "blend_end"))
    shares = {
        name: max((end < start) - past.unmade.get((name,), 0.0) / quantity, 0.0)
        for name, quantity, end in ends.iter_rows()
        if (name,) in past.settled_orders
    }
    share = col("order_id").replace_strict(shares, default=1.0, return_dtype=pl.Float64)
    return orders, blends.with_columns(col("tonnes") * share)


def _opening_inventory(case: Case, past: RolloverInput) -> pl.DataFrame:
    """Return the stocks at the start of the new horizon.

    They are the last known stocks, changed by the extraction, the conveyor loads and the blends since then.
    """
    last, start = past.last, case.settings["horizon_start"]
    is_actual = "inventory" in past.actual_tables
    first = past.stock_count_time(start) if is_actual else last.case.settings["horizon_start"]
    # Extraction before this day is taken from the last case, and from then on from the export.
    since = min(max(past.export_start, first), start)
    opening = (case if is_actual else last.case).tables["inventory"]
    primary, secondary = (
        defaultdict(float, opening["ore_id", f"{name}_stock"].iter_rows()) for name in ("primary", "secondary")
    )

    def rows_between(frame: pl.DataFrame, begin: date, end: date) -> list[tuple[str, date, float]]:
        return frame.filter(col("date").is_between(begin, end, "left")).rows()

    extracted = rows_between(last.case.tables["extraction"], first, since) + rows_between(
        case.tables["extraction"], since, start
    )
    for ore, _, quantity in extracted:
        primary[ore] += quantity
    for ore, _, tonnes in rows_between(last.plan["feeds"], first, start):
        primary[ore] -= tonnes
        secondary[ore] += tonnes
    for ore, _, tonnes in rows_between(parameters.draws(*_blends_as_made(past, start)), first, start):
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


def move_started_orders_to_in_progress(case: Case, plan: Frames, now: date) -> Case:
    """Return the case with the orders started before now moved to `in_progress`, so that their ores stay as planned."""
    running, blends = _in_progress_tables(PlannedCase(case, plan), now)
    orders = case.tables["orders"].join(running, on="order_id", how="anti", maintain_order="left")
    return with_tables(case, orders=orders, in_progress=running, in_progress_blends=blends)


def fix_past_loads(case: Case, plan: Frames, now: date) -> Case:
    """Return a case in which the conveyor loads before now can only be those of the plan.

    Each past load is extracted on its day and must be cleared on it. All other ore at the mine becomes available now.
    """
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
