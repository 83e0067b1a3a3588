"""What can be eased when the lines have no plan."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from math import floor

import polars as pl

from phosplan.models.checking import Row
from phosplan.models.lines.tables import TABLES
from phosplan.models.replanning import levers
from phosplan.models.replanning.calendar import Calendar
from phosplan.models.replanning.edits import Edit, addition, change, with_settings, with_tables
from phosplan.models.replanning.levers import Easing, Lever, Remedy
from phosplan.models.tables import Case, Frames
from phosplan.models.view import amount

col = pl.col


def remedies(case: Case) -> Iterator[Remedy]:
    yield Remedy("window", list(levers.later_ends(case)), _priced_lateness(case))
    if case.settings["stocks"] == "enforce":
        yield Remedy("supply", list(_receipts(case)))
        yield Remedy("storage", [*_capacities(case), *_areas(case)])
    yield Remedy(
        "pin", [_unpinning(case, order) for order in _orders(case, col("line_id", "pinned_start").is_not_null())]
    )
    yield levers.later_stops(case, "line_id", _in_the_way)
    yield Remedy(
        "split", [_split(case, order) for order in _orders(case, col("quantity") > 0) if _may_split(case, order)]
    )
    yield Remedy("release", [*levers.earlier_dates(case, "start", "start"), *levers.earlier_dates(case, "end", "end")])
    yield Remedy("changeover", list(_bans(case)))
    if any(_orders(case, (col("latest_end") > case.settings["horizon_end"]).fill_null(True))):
        yield levers.longer_horizon(case)
    yield levers.fewer_orders(case)


def _orders(case: Case, wanted: pl.Expr) -> Iterator[Row]:
    return case.tables["orders"].filter(pl.any_horizontal(wanted)).iter_rows(named=True)


def _priced_lateness(case: Case) -> Case:
    """Nothing costs but an hour past a window that binds."""
    tables, binds = case.tables, col("late_cost_per_hour").is_null() | (case.settings["objective"] != "cost")
    free = {name: tables[name].with_columns(cost=0.0) for name in ("changeovers", "family_changeovers")}
    priced = with_tables(
        case,
        orders=tables["orders"].with_columns(late_cost_per_hour=binds.cast(pl.Float64)),
        routings=tables["routings"].with_columns(cost_per_hour=0.0),
        **free,
    )
    default = None if case.settings["default_changeover_cost"] is None else 0.0
    return with_settings(priced, objective="cost", default_changeover_cost=default, method="auto", work_limit=None)


def _in_the_way(plan: Frames, stop: Row) -> bool:
    own = plan["schedule"].filter(col("setup_start") < stop["end"], col("end") > stop["start"], line_id=stop["line_id"])
    return own.height > 0


def _levels(plan: Frames, item: str) -> pl.DataFrame:
    return plan["stocks"].filter(item_id=item)


def _most_made(case: Case) -> float:
    """More than all the lines make."""
    running = case.tables["in_progress"].join(case.tables["routings"], on="product_id")
    hours = (col("end") - case.settings["horizon_start"]).dt.total_minutes().clip(0) / 60
    return float(
        case.tables["orders"]["quantity"].sum() + running.select((hours * col("tonnes_per_hour")).sum()).item()
    )


def _receipts(case: Case) -> Iterator[Lever]:
    """The receipt comes at the start while its size is sought, and then as late as the plan allows."""
    time, tables = Calendar(case), case.tables

    def lever(item: str, most: float) -> Lever:
        def ease(tonnes: float, when: datetime = time.start) -> Easing:
            words = f"Receive {amount(tonnes)} t more {item} by {time.at(when)}"
            return Easing(words, [addition(TABLES["movements"], item_id=item, time=when, quantity=tonnes)])

        def added(plan: Frames) -> float:
            """In the case that the plan was made for."""
            used = plan["consumption"].filter(material_id=item)["tonnes"].sum()
            return float(_levels(plan, item)["quantity"][-1] + used - given)

        def need(plan: Frames) -> float:
            is_made = item in plan["schedule"]["product_id"] or item in tables["in_progress"]["product_id"]
            return most if is_made else added(plan) - min(_levels(plan, item)["quantity"]) - 0.005

        def settle(steps: int, plan: Frames) -> Easing:
            tonnes = pulled.ease(steps).edits[0].row["quantity"]
            short = _levels(plan, item).filter(col("quantity") < tonnes - 0.005)["time"]
            return ease(tonnes, min(short, default=time.start + time.step) - time.step)

        moves = tables["movements"].filter(col("time").is_between(time.start, time.end, "left"), item_id=item)
        given = sum([*tables["inventory"].filter(item_id=item)["quantity"], *moves["quantity"]])
        pulled = levers.by_amount(f"the supply of {item}", most, ease, need)
        return replace(pulled, settle=settle)

    limited = {*tables["inventory"]["item_id"], *tables["movements"]["item_id"]}
    for item, per_tonne in (
        tables["consumption"].group_by("material_id").agg(col("per_tonne").max()).sort("material_id").rows()
    ):
        if item in limited:
            shipped = -tables["movements"].filter(col("quantity") < 0, item_id=item)["quantity"].sum()
            capacity = tables["inventory"].filter(item_id=item)["capacity"].drop_nulls()
            yield lever(item, min([per_tonne * _most_made(case) + shipped, *capacity]))


def _capacities(case: Case) -> Iterator[Lever]:
    made, movements = _most_made(case), case.tables["movements"].filter(col("quantity") > 0)

    def lever(row: Row) -> Lever:
        item = row["item_id"]
        most = made + row["quantity"] + movements.filter(item_id=item)["quantity"].sum()

        def need(plan: Frames) -> float:
            return float(max(_levels(plan, item)["quantity"]) - row["capacity"] - 0.005)

        return levers.bound_lever(f"the capacity for {item}", "inventory", row, "capacity", most, " t", need)

    return map(lever, case.tables["inventory"].drop_nulls("capacity").iter_rows(named=True))


def _areas(case: Case) -> Iterator[Lever]:
    most = _most_made(case) + float(case.tables["inventory"]["quantity"].sum())
    for area in case.tables["storage_areas"].iter_rows(named=True):
        what = f"the room for {area['family_id']} in area {area['area_id']}"
        yield levers.bound_lever(what, "storage_areas", area, "capacity", most, " t")


def _unpinning(case: Case, order: Row) -> Lever:
    name, line, start = order["order_id"], order["line_id"], order["pinned_start"]
    where = " and ".join(filter(None, (line and f"line {line}", start and Calendar(case).at(start))))

    def need(plan: Frames) -> bool:
        lots = plan["schedule"].filter(order_id=name)["line_id", "start"].rows()
        return any(line not in (None, on) or start not in (None, at) for on, at in lots)

    return levers.unpinning(order, ("line_id", "pinned_start"), where, need)


def _may_split(case: Case, order: Row) -> bool:
    return order["pinned_start"] is None and order["min_lot"] is None and case.settings["max_lots"] > 1


def _split(case: Case, order: Row) -> Lever:
    name, least = order["order_id"], floor(order["quantity"] / (2 * case.settings["max_lots"]) * 1000) / 1000

    def ease(tonnes: float) -> Easing:
        words = f"Split order {name}, into lots of at least {amount(tonnes)} t"
        return Easing(words, [change("orders", order, min_lot=tonnes)])

    def lots(plan: Frames) -> pl.Series:
        return plan["schedule"].filter(order_id=name)["quantity"]

    def settle(_: int, plan: Frames) -> Easing:
        return ease(max(float(floor(min(lots(plan)))), least))

    limit = f"that order {name} is made in one piece"
    return Lever(limit, 1, lambda _: ease(least or 0.001), lambda plan: len(lots(plan)) - 1, settle)


def _bans(case: Case) -> Iterator[Lever]:
    def lever(ban: Row) -> Lever:
        pair = (ban["from_product"], ban["to_product"])

        def need(plan: Frames) -> bool:
            running = case.tables["in_progress"]["line_id", "product_id"]
            sequence = pl.concat([running, plan["schedule"].sort("start")["line_id", "product_id"]])
            return any(pair in pairwise(made) for _, made in sequence.group_by("line_id").agg("product_id").rows())

        what = f"the changeover from {pair[0]} to {pair[1]}"
        return levers.switch(f"the ban on {what}", f"Allow {what}", [Edit("forbidden_changeovers", ban, None)], need)

    return map(lever, case.tables["forbidden_changeovers"].iter_rows(named=True))
