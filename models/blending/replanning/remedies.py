"""What can be eased when the mines have no plan."""

from collections.abc import Callable, Iterator

import polars as pl

from phosplan.models.blending.replanning.bounds import charter_limits, stock_limits
from phosplan.models.blending.tables import TABLES
from phosplan.models.checking import Row
from phosplan.models.replanning import levers
from phosplan.models.replanning.calendar import Calendar
from phosplan.models.replanning.edits import Edit, addition, change
from phosplan.models.replanning.levers import Easing, Lever, Remedy
from phosplan.models.tables import Case, Frames
from phosplan.models.view import amount

col = pl.col

_PINS = ("site_id", "routing_id", "pinned_start", "pinned_end")


def remedies(case: Case) -> Iterator[Remedy]:
    tables, orders = case.tables, case.tables["orders"]
    yield Remedy("window", list(levers.later_ends(case)))
    yield Remedy("charter", list(charter_limits(case)))
    pinned = orders.filter(pl.any_horizontal(col(*_PINS).is_not_null()))
    yield Remedy("pin", [_unpinning(order) for order in pinned.to_dicts()])
    yield levers.later_stops(case, "resource_id", lambda plan, stop: _in_the_way(case, plan, stop))
    yield Remedy("supply", [_extraction(case, ore) for ore in tables["ores"]["ore_id"]])
    yield Remedy("storage", [*stock_limits(case), *_dated_limits(case), *_ores_left(case)])
    yield Remedy("conveyor", [*(_conveyors(case, site) for site in tables["sites"].to_dicts()), *_outages(case)])
    starts, ends = levers.earlier_dates(case, "start", "blend_start"), levers.earlier_dates(case, "end", "end")
    yield Remedy("release", [*starts, *ends])
    if (orders["latest_end"] > case.settings["horizon_end"]).fill_null(True).any():
        yield levers.longer_horizon(case)
    yield levers.fewer_orders(case, lambda order: _without_mentions(case, order))


def _without_mentions(case: Case, order: Row) -> list[Edit]:
    """The edits to the other rows that name an order that is left out."""
    durations = case.tables["durations"].filter(order_id=order["order_id"]).to_dicts()
    receivers = case.tables["orders"].filter(coproduct_of=order["order_id"]).to_dicts()
    return [
        *(Edit("durations", row, None) for row in durations),
        *(change("orders", row, coproduct_of=None) for row in receivers),
    ]


def _unpinning(order: Row) -> Lever:
    name, where = order["order_id"], ", ".join(str(order[pin]) for pin in _PINS if order[pin])

    def need(plan: Frames) -> bool:
        made = plan["schedule"].filter(order_id=name)["site_id", "routing_id", "blend_start", "end"].row(0)
        return any(order[pin] not in (None, value) for pin, value in zip(_PINS, made, strict=True))

    return levers.unpinning(order, _PINS, where, need)


def _in_the_way(case: Case, plan: Frames, stop: Row) -> bool:
    def overlaps(step: str) -> pl.Expr:
        return col(f"{step}_start").le(stop["end"]) & col(f"{step}_end").ge(stop["start"])

    routings = case.tables["routing_units"].filter(unit_id=stop["resource_id"])["routing_id"].implode()
    blends = overlaps("blend") & (col("site_id") == stop["resource_id"])
    treats = overlaps("treatment") & col("routing_id").is_in(routings)
    return plan["schedule"].filter(blends | treats).height > 0


def _extraction(case: Case, ore: str) -> Lever:
    """In whole loads. It comes on the first day while its size is sought, and then as late as the plan allows."""
    time, tables = Calendar(case), case.tables
    load = tables["ores"].filter(ore_id=ore).join(tables["sites"], on="site_id")["conveyor_tonnes_per_day"].item()
    opening = tables["inventory"].filter(ore_id=ore)["primary_stock"].sum()
    extracted = tables["extraction"].filter(ore_id=ore)

    def ease(loads: int, day: object = time.start) -> Easing:
        edit = addition(TABLES["extraction"], ore_id=ore, date=day, quantity=loads * load)
        return Easing(f"Extract {amount(loads * load)} t more of {ore} by {time.at(edit.row['date'])}", [edit])

    def lacks(plan: Frames) -> dict[object, float]:
        return {
            day: number * load - opening - extracted.filter(col("date").is_between(time.start, day))["quantity"].sum()
            for number, day in enumerate(plan["feeds"].filter(ore_id=ore)["date"].sort(), 1)
        }

    def settle(loads: int, plan: Frames) -> Easing:
        return ease(loads, next((day for day, lack in lacks(plan).items() if lack > 1e-6), time.start))

    days = time.steps(time.end - time.start) + 1
    # With more of it in the way, a removal would only get harder.
    most = 0 if ore in tables["removals"]["ore_id"] else days
    return Lever(
        f"the extraction of {ore}", most, ease, lambda plan: max(lacks(plan).values(), default=0) / load, settle
    )


def _dated_limits(case: Case) -> Iterator[Lever]:
    time, tables = Calendar(case), case.tables
    for row in tables["stock_minimums"].filter(col("stock_min") > 0).iter_rows(named=True):
        what = f"the least stock at {row['site_id']} from {time.at(row['start'])}"
        yield levers.bound_lever(what, "stock_minimums", row, "stock_min", -row["stock_min"], " t")
    for row in tables["removals"].iter_rows(named=True):
        mined = sum(tables["inventory"].filter(ore_id=row["ore_id"])["primary_stock"])
        mined += sum(tables["extraction"].filter(ore_id=row["ore_id"])["quantity"])
        what = f"what may be left of {row['ore_id']} at the mine on {time.at(row['date'])}"
        yield levers.bound_lever(what, "removals", row, "max_primary_stock", float(mined) + 1, " t")


def _count(site: Row, column: str, most: int, what: str, used: Callable[[Frames], int]) -> Lever:
    def ease(more: int) -> Easing:
        return Easing(
            f"Raise {what} by {more}, to {site[column] + more}",
            [change("sites", site, **{column: site[column] + more})],
        )

    return Lever(f"{what}, {site[column]}", most - site[column], ease, lambda plan: used(plan) - site[column])


def _ores_left(case: Case) -> Iterator[Lever]:
    def lever(site: Row) -> Lever:
        name, last = site["site_id"], case.settings["horizon_end"]

        def left(plan: Frames) -> int:
            return plan["stocks"].filter(col("secondary_stock") > 0.005, site_id=name, date=last).height

        ores = case.tables["ores"].filter(site_id=name).height
        return _count(site, "max_ores_at_end", ores, f"the number of ores that {name} may end with", left)

    return map(lever, case.tables["sites"].drop_nulls("max_ores_at_end").iter_rows(named=True))


def _conveyors(case: Case, site: Row) -> Lever:
    ores = case.tables["ores"].filter(site_id=site["site_id"])

    def running(plan: Frames) -> int:
        return int(max(plan["feeds"].join(ores, on="ore_id").group_by("date").len()["len"], default=0))

    return _count(site, "conveyors", ores.height, f"the number of conveyors at {site['site_id']}", running)


def _outages(case: Case) -> Iterator[Lever]:
    for row in case.tables["conveyor_outages"].iter_rows(named=True):
        what = f"the conveyor outage at {row['site_id']} from {Calendar(case).at(row['start'])}"
        yield levers.switch(what, f"Call off {what}", [Edit("conveyor_outages", row, None)])
