"""Restricts a lines case for a trial of a promise, so that a solve keeps the past, the shipments and the ships."""

from collections.abc import Collection, Iterator, Mapping
from datetime import datetime

import numpy as np
import polars as pl

from phosplan.models.core.contract.promising import Displacement
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import with_rows, with_tables
from phosplan.models.core.tables import Case, Frames
from phosplan.models.core.views import format_amount
from phosplan.models.lines.derive_ships import ship_name
from phosplan.models.lines.plants import plants_by_place
from phosplan.models.lines.problem import Numbers, Problem
from phosplan.models.replanning.time_grid import TimeGrid

col = pl.col

# An item, and its plant or None.
StockKey = tuple[str, str | None]

_TOLERANCE = 0.01  # tonnes


def stop_idle_lines(case: Case, planned: PlannedCase, now: datetime) -> Case:
    """Stop each line and berth from the end of its last started work until now, so nothing is planned in the past."""
    grid, tables = TimeGrid(case), case.tables
    started = (
        planned.plan["schedule"].filter(col("setup_start") < now),
        planned.plan["port_calls"].filter(col("start") < now).rename({"berth_id": "line_id"}),
        tables["in_progress"],
    )
    work = pl.concat([each["line_id", "end"] for each in started], how="vertical_relaxed")
    ends, stops = dict(work.group_by("line_id").agg(col("end").max()).rows()), []
    for line in (*tables["lines"]["line_id"], *tables["berths"]["berth_id"]):
        idle_from = grid.start + grid.count_steps(ends.get(line, grid.start) - grid.start) * grid.step
        if idle_from < now:
            stops.append({"line_id": line, "start": idle_from, "end": now})
    return with_tables(case, maintenance=with_rows(tables["maintenance"], stops))


def find_work_of_others(planned: PlannedCase, plants: Collection[str]) -> set[str]:
    """Return the orders that are made at or for another plant than these, and the ships that are loaded at one."""
    own = [name for name, plant in plants_by_place(planned.case).items() if plant in plants]
    lots = planned.plan["schedule"].filter(~col("line_id").is_in(own) | ~col("to_plant").is_in(list(plants)))
    return {*lots["order_id"], *map(ship_name, planned.plan["loadings"].filter(~col("berth_id").is_in(own))["ship_id"])}


def close_other_plants(case: Case, plan: Frames, plants: Collection[str]) -> Case:
    """Stop the lines and berths of all but these plants whenever the plan leaves them idle, so they take no more."""
    spans = (
        plan["schedule"].select("line_id", start="setup_start", end="end"),
        plan["port_calls"].drop_nulls("start").select(line_id="berth_id", start="start", end="end"),
    )
    grid, busy, stops = TimeGrid(case), pl.concat(spans).sort("start"), []
    running = dict(case.tables["in_progress"]["line_id", "end"].rows())
    for line in (name for name, plant in plants_by_place(case).items() if plant not in plants):
        idle_from = grid.start + grid.count_steps(running.get(line, grid.start) - grid.start) * grid.step
        for start, end in (*busy.filter(line_id=line)["start", "end"].rows(), (grid.end, grid.end)):
            if idle_from < start:
                stops.append({"line_id": line, "start": idle_from, "end": start})
            idle_from = grid.start + grid.count_steps(end - grid.start) * grid.step
    return with_tables(case, maintenance=with_rows(case.tables["maintenance"], stops))


def with_loaded_ships_only(case: Case, plan: Frames) -> Case:
    """Remove the ships that the plan does not load, so that they do not stand in the way."""
    loaded = col("ship_id").is_in(plan["loadings"]["ship_id"].implode())
    return with_tables(case, **{name: case.tables[name].filter(loaded) for name in ("ships", "cargoes")})


def shipment_deadlines(
    case: Case, plan: Frames, problem: Problem, levels: Mapping[StockKey, Numbers]
) -> Iterator[tuple[str, datetime]]:
    """Yield the orders that a shipment needs before they are due, each with the time by which it must arrive.

    A solve keeps dates, and not shipments. `levels` is each product's stock by period, without the orders of the case.
    """
    lots = plan["schedule"].join(case.tables["lines"], on="line_id")
    ends = lots.group_by("order_id").agg(
        end=pl.coalesce("arrival", "end").max(), stock_plant=pl.coalesce("to_plant", "plant_id").min()
    )
    last = problem.instant_at(problem.horizon)
    orders = case.tables["orders"].join(ends, on="order_id").with_columns(col("latest_end").fill_null(last))
    orders = orders.sort("latest_end", "end").with_columns(
        before=col("quantity").cum_sum().over("product_id", "stock_plant") - col("quantity")
    )
    for order in orders.iter_rows(named=True):
        level = levels.get((order["product_id"], order["stock_plant"]))
        if level is not None and (short := np.flatnonzero(level + order["before"] < -_TOLERANCE)).size:
            deadline = max(problem.instant_at(int(short[0]) + 1), order["end"])
            if deadline < order["latest_end"]:
                yield order["order_id"], deadline


def find_worse_shortages(before: Frames, after: Frames) -> dict[StockKey, float]:
    """Return the stocks that are at some time further below zero than in the plan before, and by how much at most."""
    both = after["stocks"].join(before["stocks"], on=["item_id", "plant_id", "time"], suffix="_was", nulls_equal=True)
    lacks = both.group_by("item_id", "plant_id").agg(lack=(col("quantity_was").clip(None, 0) - col("quantity")).max())
    return {(item, plant): lack for item, plant, lack in lacks.sort(pl.all()).rows() if lack > _TOLERANCE}


def find_delayed_ships(before: Frames, after: Frames) -> Iterator[Displacement]:
    """Yield each ship that is now longer past its laytime, or is left out."""
    hours = dict(after["port_calls"]["ship_id", "demurrage_hours"].rows())
    for ship, was in before["port_calls"].drop_nulls("end").sort("ship_id")["ship_id", "demurrage_hours"].rows():
        if (late := hours.get(ship)) is None:
            yield Displacement("ship", ship, "left_out", None, f"Ship {ship} is not loaded.")
        elif late > was + 1e-6:
            instead = f", instead of {format_amount(was)} h" if was else ""
            yield Displacement("ship", ship, "late", late, f"Ship {ship} leaves {format_amount(late)} h late{instead}.")
