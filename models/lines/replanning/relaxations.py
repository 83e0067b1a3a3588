"""What can be eased when the lines have no plan."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from math import floor

import polars as pl

from phosplan.models.core.contract.relaxations import Explainer, RelaxableLimit, RelaxationGroup, RelaxedLimit
from phosplan.models.core.edits import Edit, add_row, change_row, with_settings, with_tables
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.core.views import format_amount
from phosplan.models.lines.tables import TABLES
from phosplan.models.replanning import relaxations
from phosplan.models.replanning.time_grid import TimeGrid

col = pl.col


class LinesExplainer(Explainer):
    """Lists the limits of a lines case that a repair may relax."""

    def relaxation_groups(self, case: Case) -> Iterator[RelaxationGroup]:
        yield RelaxationGroup("window", list(relaxations.latest_end_limits(case)), _priced_lateness(case))
        if case.settings["stocks"] == "enforce":
            yield RelaxationGroup("supply", list(_receipts(case)))
            yield RelaxationGroup("storage", [*_capacities(case), *_areas(case)])
        yield RelaxationGroup(
            "pin", [_unpinning(case, order) for order in _orders(case, col("line_id", "pinned_start").is_not_null())]
        )
        yield relaxations.stop_limits(case, "line_id", _in_the_way)
        yield RelaxationGroup(
            "split", [_split(case, order) for order in _orders(case, col("quantity") > 0) if _may_split(case, order)]
        )
        yield RelaxationGroup(
            "release",
            [
                *relaxations.earliest_date_limits(case, "start", "start"),
                *relaxations.earliest_date_limits(case, "end", "end"),
            ],
        )
        yield RelaxationGroup("changeover", list(_bans(case)))
        if any(_orders(case, (col("latest_end") > case.settings["horizon_end"]).fill_null(True))):
            yield relaxations.horizon_limit(case)
        yield relaxations.order_removals(case)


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


def _receipts(case: Case) -> Iterator[RelaxableLimit]:
    """The receipt comes at the start while its size is sought, and then as late as the plan allows."""
    time, tables = TimeGrid(case), case.tables

    def lever(item: str, most: float) -> RelaxableLimit:
        def ease(tonnes: float, when: datetime = time.start) -> RelaxedLimit:
            words = f"Receive {format_amount(tonnes)} t more {item} by {time.format_time(when)}"
            return RelaxedLimit(words, [add_row(TABLES["movements"], item_id=item, time=when, quantity=tonnes)])

        def added(plan: Frames) -> float:
            """In the case that the plan was made for."""
            used = plan["consumption"].filter(material_id=item)["tonnes"].sum()
            return float(_levels(plan, item)["quantity"][-1] + used - given)

        def need(plan: Frames) -> float:
            is_made = item in plan["schedule"]["product_id"] or item in tables["in_progress"]["product_id"]
            return most if is_made else added(plan) - min(_levels(plan, item)["quantity"]) - 0.005

        def settle(steps: int, plan: Frames) -> RelaxedLimit:
            tonnes = pulled.relax(steps).edits[0].row["quantity"]
            short = _levels(plan, item).filter(col("quantity") < tonnes - 0.005)["time"]
            return ease(tonnes, min(short, default=time.start + time.step) - time.step)

        moves = tables["movements"].filter(col("time").is_between(time.start, time.end, "left"), item_id=item)
        given = sum([*tables["inventory"].filter(item_id=item)["quantity"], *moves["quantity"]])
        pulled = relaxations.amount_limit(f"the supply of {item}", most, ease, need)
        return replace(pulled, relax_for_plan=settle)

    limited = {*tables["inventory"]["item_id"], *tables["movements"]["item_id"]}
    for item, per_tonne in (
        tables["consumption"].group_by("material_id").agg(col("per_tonne").max()).sort("material_id").rows()
    ):
        if item in limited:
            shipped = -tables["movements"].filter(col("quantity") < 0, item_id=item)["quantity"].sum()
            capacity = tables["inventory"].filter(item_id=item)["capacity"].drop_nulls()
            yield lever(item, min([per_tonne * _most_made(case) + shipped, *capacity]))


def _capacities(case: Case) -> Iterator[RelaxableLimit]:
    made, movements = _most_made(case), case.tables["movements"].filter(col("quantity") > 0)

    def lever(row: Row) -> RelaxableLimit:
        item = row["item_id"]
        most = made + row["quantity"] + movements.filter(item_id=item)["quantity"].sum()

        def need(plan: Frames) -> float:
            return float(max(_levels(plan, item)["quantity"]) - row["capacity"] - 0.005)

        return relaxations.column_limit(f"the capacity for {item}", "inventory", row, "capacity", most, " t", need)

    return map(lever, case.tables["inventory"].drop_nulls("capacity").iter_rows(named=True))


def _areas(case: Case) -> Iterator[RelaxableLimit]:
    most = _most_made(case) + float(case.tables["inventory"]["quantity"].sum())
    for area in case.tables["storage_areas"].iter_rows(named=True):
        what = f"the room for {area['family_id']} in area {area['area_id']}"
        yield relaxations.column_limit(what, "storage_areas", area, "capacity", most, " t")


def _unpinning(case: Case, order: Row) -> RelaxableLimit:
    name, line, start = order["order_id"], order["line_id"], order["pinned_start"]
    where = " and ".join(filter(None, (line and f"line {line}", start and TimeGrid(case).format_time(start))))

    def need(plan: Frames) -> bool:
        lots = plan["schedule"].filter(order_id=name)["line_id", "start"].rows()
        return any(line not in (None, on) or start not in (None, at) for on, at in lots)

    return relaxations.pin_limit(order, ("line_id", "pinned_start"), where, need)


def _may_split(case: Case, order: Row) -> bool:
    return order["pinned_start"] is None and order["min_lot"] is None and case.settings["max_lots"] > 1


def _split(case: Case, order: Row) -> RelaxableLimit:
    name, least = order["order_id"], floor(order["quantity"] / (2 * case.settings["max_lots"]) * 1000) / 1000

    def ease(tonnes: float) -> RelaxedLimit:
        words = f"Split order {name}, into lots of at least {format_amount(tonnes)} t"
        return RelaxedLimit(words, [change_row("orders", order, min_lot=tonnes)])

    def lots(plan: Frames) -> pl.Series:
        return plan["schedule"].filter(order_id=name)["quantity"]

    def settle(_: int, plan: Frames) -> RelaxedLimit:
        return ease(max(float(floor(min(lots(plan)))), least))

    limit = f"that order {name} is made in one piece"
    return RelaxableLimit(limit, 1, lambda _: ease(least or 0.001), lambda plan: len(lots(plan)) - 1, settle)


def _bans(case: Case) -> Iterator[RelaxableLimit]:
    def lever(ban: Row) -> RelaxableLimit:
        pair = (ban["from_product"], ban["to_product"])

        def need(plan: Frames) -> bool:
            running = case.tables["in_progress"]["line_id", "product_id"]
            sequence = pl.concat([running, plan["schedule"].sort("start")["line_id", "product_id"]])
            return any(pair in pairwise(made) for _, made in sequence.group_by("line_id").agg("product_id").rows())

        what = f"the changeover from {pair[0]} to {pair[1]}"
        return relaxations.all_or_nothing_limit(
            f"the ban on {what}", f"Allow {what}", [Edit("forbidden_changeovers", ban, None)], need
        )

    return map(lever, case.tables["forbidden_changeovers"].iter_rows(named=True))
