"""Lists the limits that can be relaxed when a lines case has no plan."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import pairwise
from math import floor

import polars as pl

from phosplan.models.core.contract.relaxations import Explainer, RelaxableLimit, RelaxationGroup, RelaxedLimit
from phosplan.models.core.edits import Edit, change_row, with_settings, with_tables
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.core.views import format_amount
from phosplan.models.lines.replanning import stock_relaxations as stocks
from phosplan.models.lines.replanning.port_relaxations import PortLimits
from phosplan.models.replanning import relaxations
from phosplan.models.replanning.time_grid import TimeGrid

col = pl.col

# When a lot is where it is wanted.
_ARRIVAL = pl.coalesce("arrival", "end")
_PINS = ("line_id", "pinned_start", "mode_id")


class LinesExplainer(Explainer):
    """Lists the limits of a lines case that a repair may relax."""

    def relaxation_groups(self, case: Case) -> Iterator[RelaxationGroup]:
        """Yield the limits of a case that a repair may loosen, in one group for each kind."""
        port, tables = PortLimits(case) if case.tables["ships"].height else None, case.tables
        windows = list(relaxations.latest_end_limits(case, _ARRIVAL))
        yield RelaxationGroup("window", windows, _with_only_lateness_priced(case))
        if case.settings["stocks"] == "enforce":
            yield RelaxationGroup("supply", list(stocks.material_supply_limits(case)))
            yield RelaxationGroup("storage", [*stocks.capacity_limits(case), *stocks.storage_area_limits(case)])
            yield RelaxationGroup("separation", list(stocks.separation_limits(case)))
        pins = [_pin_limit(case, order) for order in _orders_where(case, col(*_PINS).is_not_null())]
        yield RelaxationGroup("pin", [*pins, *(port.pin_limits() if port else ())])
        stops = tables["maintenance"].join(tables["lines"], on="line_id", how="semi", maintain_order="left")
        yield relaxations.stop_limits(with_tables(case, maintenance=stops), "line_id", _overlaps_work)
        if port:
            yield RelaxationGroup("closure", list(port.closure_limits()))
            yield RelaxationGroup("stock", list(port.stock_limits()))
        if tables["lines"]["plant_id"].count():
            yield RelaxationGroup("transfer", list(_transfer_limits(case)))
            yield RelaxationGroup("plant", list(map(_plant_limit, _orders_where(case, col("plant_id").is_not_null()))))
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
                *relaxations.earliest_date_limits(case, "end", _ARRIVAL),
            ],
        )
        yield RelaxationGroup("changeover", list(_changeover_ban_limits(case)))
        if port or any(_orders_where(case, (col("latest_end") > case.settings["horizon_end"]).fill_null(True))):
            yield relaxations.horizon_limit(case, list_ends=_list_ends)
        if port:
            yield RelaxationGroup("cargo", list(port.cargo_limits()), drops_demand=True)
            yield RelaxationGroup("ship", list(port.ship_limits()), port.with_ships_giving_way(), drops_demand=True)
        yield relaxations.order_removals(case)


def _orders_where(case: Case, wanted: pl.Expr) -> Iterator[Row]:
    """Return the orders for which the expression holds, in any of its columns."""
    return case.tables["orders"].filter(pl.any_horizontal(wanted)).iter_rows(named=True)


def _list_ends(plan: Frames) -> list[datetime]:
    """Return the times at which a plan's lots arrive and its loadings end."""
    return [*plan["schedule"].select(_ARRIVAL).to_series(), *plan["loadings"]["end"]]


def _with_only_lateness_priced(case: Case) -> Case:
    """Return the case in which any order may be late, and only the hours past a binding window cost anything.

    An hour costs the order's priority, so that it is the low priorities that give way.
    """
    tables, binds = case.tables, col("late_cost_per_hour").is_null() | (case.settings["objective"] != "cost")
    no_price = pl.when(case.settings["objective"] == "cost").then(col("unserved_cost") * 0)
    free = {name: tables[name].with_columns(cost=0.0) for name in ("changeovers", "family_changeovers")}
    priced = with_tables(
        case,
        orders=tables["orders"].with_columns(
            late_cost_per_hour=binds * col("priority"),
            unserved_cost=no_price,
            early_cost_per_hour=col("early_cost_per_hour") * 0,
        ),
        transfers=tables["transfers"].with_columns(cost_per_tonne=0.0),
        ships=tables["ships"].with_columns(demurrage_per_hour=0.0),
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


def _pin_limit(case: Case, order: Row) -> RelaxableLimit:
    """Return the limit that an order's pinned line, start and mode are, which is relaxed by removing them."""
    line, start, mode = pins = [order[name] for name in _PINS]
    named = (line and f"line {line}", start and TimeGrid(case).format_time(start), mode and f"the mode {mode}")

    def is_moved(plan: Frames) -> bool:
        lots = plan["schedule"].filter(order_id=order["order_id"])["line_id", "start", "mode_id"].rows()
        return not lots or any(pin not in (None, value) for lot in lots for pin, value in zip(pins, lot, strict=True))

    return relaxations.pin_limit(order, _PINS, " and ".join(filter(None, named)), is_moved)


def _transfer_limits(case: Case) -> Iterator[RelaxableLimit]:
    """Return the time of each transfer as a limit, which is relaxed by shortening it, a period at a time."""
    grid = TimeGrid(case)

    def build_limit(way: Row) -> RelaxableLimit:
        what, hours = f"the transfer from {way['from_plant']} to {way['to_plant']}", way["hours"]

        def relax(steps: int) -> RelaxedLimit:
            left = max(round(hours - steps * grid.step / timedelta(hours=1), 9), 0.0)
            instruction = f"Shorten {what} by {hours - left:,.10g} h, to {left:,.10g} h"
            return RelaxedLimit(instruction, [change_row("transfers", way, hours=left)])

        return RelaxableLimit(f"{what}, which takes {hours:,.10g} h", grid.count_steps(timedelta(hours=hours)), relax)

    return map(build_limit, case.tables["transfers"].filter(col("hours") > 0).iter_rows(named=True))


def _plant_limit(order: Row) -> RelaxableLimit:
    """Return the limit that an order is wanted at one plant, which is relaxed by leaving it where it is made."""
    name, plant = order["order_id"], order["plant_id"]
    return relaxations.all_or_nothing_limit(
        f"that order {name} is wanted at {plant}",
        f"Let order {name} stay at the plant that makes it, instead of going to {plant}",
        [change_row("orders", order, plant_id=None)],
    )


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
