"""Lists the limits that can be relaxed when a lines case has no plan."""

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
        """Yield the limits of a case that a repair may loosen, in one group for each kind."""
        yield RelaxationGroup("window", list(relaxations.latest_end_limits(case)), _with_only_lateness_priced(case))
        if case.settings["stocks"] == "enforce":
            yield RelaxationGroup("supply", list(_supply_limits(case)))
            yield RelaxationGroup("storage", [*_capacity_limits(case), *_storage_area_limits(case)])
        yield RelaxationGroup(
            "pin",
            [_pin_limit(case, order) for order in _orders_where(case, col("line_id", "pinned_start").is_not_null())],
        )
        yield relaxations.stop_limits(case, "line_id", _overlaps_work)
        yield RelaxationGroup(
            "split",
            [
                _no_split_limit(case, order)
                for order in _orders_where(case, col("quantity") > 0)
                if _could_allow_split(case, order)
            ],
        )
        yield RelaxationGroup(
            "release",
            [
                *relaxations.earliest_date_limits(case, "start", "start"),
                *relaxations.earliest_date_limits(case, "end", "end"),
            ],
        )
        yield RelaxationGroup("changeover", list(_changeover_ban_limits(case)))
        if any(_orders_where(case, (col("latest_end") > case.settings["horizon_end"]).fill_null(True))):
            yield relaxations.horizon_limit(case)
        yield relaxations.order_removals(case)


def _orders_where(case: Case, wanted: pl.Expr) -> Iterator[Row]:
    """Return the orders for which the expression holds, in any of its columns."""
    return case.tables["orders"].filter(pl.any_horizontal(wanted)).iter_rows(named=True)


def _with_only_lateness_priced(case: Case) -> Case:
    """Return the case in which any order may be late, and only the hours past a binding window cost anything.

    An hour costs the order's priority, so that it is the low priorities that give way.
    """
    tables, binds = case.tables, col("late_cost_per_hour").is_null() | (case.settings["objective"] != "cost")
    no_price = pl.when(case.settings["objective"] == "cost").then(col("unserved_cost") * 0)
    free = {name: tables[name].with_columns(cost=0.0) for name in ("changeovers", "family_changeovers")}
    priced = with_tables(
        case,
        orders=tables["orders"].with_columns(late_cost_per_hour=binds * col("priority"), unserved_cost=no_price),
        routings=tables["routings"].with_columns(cost_per_hour=0.0),
        **free,
    )
    default = None if case.settings["default_changeover_cost"] is None else 0.0
    return with_settings(priced, objective="cost", default_changeover_cost=default, method="auto", work_limit=None)


def _overlaps_work(plan: Frames, stop: Row) -> bool:
    """Return whether a plan has a setup or production on the stop's line during the stop."""
    overlapping = plan["schedule"].filter(
        col("setup_start") < stop["end"], col("end") > stop["start"], line_id=stop["line_id"]
    )
    return overlapping.height > 0


def _stock_rows(plan: Frames, item: str) -> pl.DataFrame:
    return plan["stocks"].filter(item_id=item)


def _max_output(case: Case) -> float:
    """Return an upper bound on the tonnes that all the lines make."""
    running = case.tables["in_progress"].join(case.tables["routings"], on="product_id")
    hours = (col("end") - case.settings["horizon_start"]).dt.total_minutes().clip(0) / 60
    return float(
        case.tables["orders"]["quantity"].sum() + running.select((hours * col("tonnes_per_hour")).sum()).item()
    )


def _supply_limits(case: Case) -> Iterator[RelaxableLimit]:
    """Yield the supply of each limited material, which is relaxed by an extra receipt.

    The receipt comes at the start of the horizon while its size is sought, and then as late as the plan allows.
    """
    time, tables = TimeGrid(case), case.tables

    def build_limit(item: str, most: float) -> RelaxableLimit:
        def relax(tonnes: float, when: datetime = time.start) -> RelaxedLimit:
            instruction = f"Receive {format_amount(tonnes)} t more {item} by {time.format_time(when)}"
            return RelaxedLimit(instruction, [add_row(TABLES["movements"], item_id=item, time=when, quantity=tonnes)])

        def tonnes_added(plan: Frames) -> float:
            """Return the extra receipt in the relaxed case that this plan was made for."""
            used = plan["consumption"].filter(material_id=item)["tonnes"].sum()
            return float(_stock_rows(plan, item)["quantity"][-1] + used - given)

        def tonnes_needed(plan: Frames) -> float:
            is_made = item in plan["schedule"]["product_id"] or item in tables["in_progress"]["product_id"]
            return most if is_made else tonnes_added(plan) - min(_stock_rows(plan, item)["quantity"]) - 0.005

        def relax_for_plan(steps: int, plan: Frames) -> RelaxedLimit:
            tonnes = limit.relax(steps).edits[0].row["quantity"]
            short = _stock_rows(plan, item).filter(col("quantity") < tonnes - 0.005)["time"]
            return relax(tonnes, min(short, default=time.start + time.step) - time.step)

        moves = tables["movements"].filter(col("time").is_between(time.start, time.end, "left"), item_id=item)
        given = sum([*tables["inventory"].filter(item_id=item)["quantity"], *moves["quantity"]])
        limit = relaxations.amount_limit(f"the supply of {item}", most, relax, tonnes_needed)
        return replace(limit, relax_for_plan=relax_for_plan)

    limited = {*tables["inventory"]["item_id"], *tables["movements"]["item_id"]}
    for item, per_tonne in (
        tables["consumption"].group_by("material_id").agg(col("per_tonne").max()).sort("material_id").rows()
    ):
        if item in limited:
            shipped = -tables["movements"].filter(col("quantity") < 0, item_id=item)["quantity"].sum()
            capacity = tables["inventory"].filter(item_id=item)["capacity"].drop_nulls()
            yield build_limit(item, min([per_tonne * _max_output(case) + shipped, *capacity]))


def _capacity_limits(case: Case) -> Iterator[RelaxableLimit]:
    """Return a limit for each item's storage capacity, which is relaxed by raising it."""
    made, movements = _max_output(case), case.tables["movements"].filter(col("quantity") > 0)

    def build_limit(row: Row) -> RelaxableLimit:
        item = row["item_id"]
        most = made + row["quantity"] + movements.filter(item_id=item)["quantity"].sum()

        def tonnes_needed(plan: Frames) -> float:
            return float(max(_stock_rows(plan, item)["quantity"]) - row["capacity"] - 0.005)

        return relaxations.column_limit(
            f"the capacity for {item}", "inventory", row, "capacity", most, " t", tonnes_needed
        )

    return map(build_limit, case.tables["inventory"].drop_nulls("capacity").iter_rows(named=True))


def _storage_area_limits(case: Case) -> Iterator[RelaxableLimit]:
    """Yield a limit for each shared area's capacity, which is relaxed by raising it."""
    most = _max_output(case) + float(case.tables["inventory"]["quantity"].sum())
    for area in case.tables["storage_areas"].iter_rows(named=True):
        what = f"the room for {area['family_id']} in area {area['area_id']}"
        yield relaxations.column_limit(what, "storage_areas", area, "capacity", most, " t")


def _pin_limit(case: Case, order: Row) -> RelaxableLimit:
    """Return the limit that an order's pinned line and start are, which is relaxed by removing both."""
    name, line, start = order["order_id"], order["line_id"], order["pinned_start"]
    where = " and ".join(filter(None, (line and f"line {line}", start and TimeGrid(case).format_time(start))))

    def is_moved(plan: Frames) -> bool:
        lots = plan["schedule"].filter(order_id=name)["line_id", "start"].rows()
        return any(line not in (None, on) or start not in (None, at) for on, at in lots)

    return relaxations.pin_limit(order, ("line_id", "pinned_start"), where, is_moved)


def _could_allow_split(case: Case, order: Row) -> bool:
    return order["pinned_start"] is None and order["min_lot"] is None and case.settings["max_lots"] > 1


def _no_split_limit(case: Case, order: Row) -> RelaxableLimit:
    """Return the limit that an order is made in one lot, which is relaxed by giving it a `min_lot`."""
    name, least = order["order_id"], floor(order["quantity"] / (2 * case.settings["max_lots"]) * 1000) / 1000

    def relax(tonnes: float) -> RelaxedLimit:
        instruction = f"Split order {name}, into lots of at least {format_amount(tonnes)} t"
        return RelaxedLimit(instruction, [change_row("orders", order, min_lot=tonnes)])

    def lot_sizes(plan: Frames) -> pl.Series:
        return plan["schedule"].filter(order_id=name)["quantity"]

    def relax_for_plan(_: int, plan: Frames) -> RelaxedLimit:
        return relax(max(float(floor(min(lot_sizes(plan)))), least))

    description = f"that order {name} is made in one piece"
    return RelaxableLimit(
        description, 1, lambda _: relax(least or 0.001), lambda plan: len(lot_sizes(plan)) - 1, relax_for_plan
    )


def _changeover_ban_limits(case: Case) -> Iterator[RelaxableLimit]:
    """Return a limit for each forbidden changeover, which is relaxed by allowing it."""

    def build_limit(ban: Row) -> RelaxableLimit:
        pair = (ban["from_product"], ban["to_product"])

        def is_used(plan: Frames) -> bool:
            running = case.tables["in_progress"]["line_id", "product_id"]
            sequence = pl.concat([running, plan["schedule"].sort("start")["line_id", "product_id"]])
            return any(pair in pairwise(made) for _, made in sequence.group_by("line_id").agg("product_id").rows())

        what = f"the changeover from {pair[0]} to {pair[1]}"
        return relaxations.all_or_nothing_limit(
            f"the ban on {what}", f"Allow {what}", [Edit("forbidden_changeovers", ban, None)], is_used
        )

    return map(build_limit, case.tables["forbidden_changeovers"].iter_rows(named=True))
