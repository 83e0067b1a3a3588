"""What can be eased when the mines have no plan."""

from collections.abc import Callable, Iterator

import polars as pl

from phosplan.models.blending.replanning.bounds import charter_limits, stock_limits
from phosplan.models.blending.replanning.savings import savings
from phosplan.models.blending.tables import TABLES
from phosplan.models.core.contract.relaxations import Explainer, RelaxableLimit, RelaxationGroup, RelaxedLimit
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import Edit, add_row, change_row
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.core.views import format_amount
from phosplan.models.replanning import relaxations
from phosplan.models.replanning.time_grid import TimeGrid

col = pl.col

_PINS = ("site_id", "routing_id", "pinned_start", "pinned_end")


class BlendingExplainer(Explainer):
    """Lists the limits of a blending case that a repair may relax."""

    def relaxation_groups(self, case: Case) -> Iterator[RelaxationGroup]:
        tables, orders = case.tables, case.tables["orders"]
        yield RelaxationGroup("window", list(relaxations.latest_end_limits(case)))
        yield RelaxationGroup("charter", list(charter_limits(case)))
        pinned = orders.filter(pl.any_horizontal(col(*_PINS).is_not_null()))
        yield RelaxationGroup("pin", [_unpinning(order) for order in pinned.to_dicts()])
        yield relaxations.stop_limits(case, "resource_id", lambda plan, stop: _in_the_way(case, plan, stop))
        yield RelaxationGroup("supply", [_extraction(case, ore) for ore in tables["ores"]["ore_id"]])
        yield RelaxationGroup("storage", [*stock_limits(case), *_dated_limits(case), *_ores_left(case)])
        yield RelaxationGroup(
            "conveyor", [*(_conveyors(case, site) for site in tables["sites"].to_dicts()), *_outages(case)]
        )
        starts, ends = (
            relaxations.earliest_date_limits(case, "start", "blend_start"),
            relaxations.earliest_date_limits(case, "end", "end"),
        )
        yield RelaxationGroup("release", [*starts, *ends])
        if (orders["latest_end"] > case.settings["horizon_end"]).fill_null(True).any():
            yield relaxations.horizon_limit(case)
        yield relaxations.order_removals(case, lambda order: _without_mentions(case, order))

    def estimate_savings(self, planned: PlannedCase, options: SolveOptions) -> Iterator[Row]:
        return savings(planned, options)


def _without_mentions(case: Case, order: Row) -> list[Edit]:
    """The edits to the other rows that name an order that is left out."""
    durations = case.tables["durations"].filter(order_id=order["order_id"]).to_dicts()
    receivers = case.tables["orders"].filter(coproduct_of=order["order_id"]).to_dicts()
    return [
        *(Edit("durations", row, None) for row in durations),
        *(change_row("orders", row, coproduct_of=None) for row in receivers),
    ]


def _unpinning(order: Row) -> RelaxableLimit:
    name, where = order["order_id"], ", ".join(str(order[pin]) for pin in _PINS if order[pin])

    def need(plan: Frames) -> bool:
        made = plan["schedule"].filter(order_id=name)["site_id", "routing_id", "blend_start", "end"].row(0)
        return any(order[pin] not in (None, value) for pin, value in zip(_PINS, made, strict=True))

    return relaxations.pin_limit(order, _PINS, where, need)


def _in_the_way(case: Case, plan: Frames, stop: Row) -> bool:
    def overlaps(step: str) -> pl.Expr:
        return col(f"{step}_start").le(stop["end"]) & col(f"{step}_end").ge(stop["start"])

    routings = case.tables["routing_units"].filter(unit_id=stop["resource_id"])["routing_id"].implode()
    blends = overlaps("blend") & (col("site_id") == stop["resource_id"])
    treats = overlaps("treatment") & col("routing_id").is_in(routings)
    return plan["schedule"].filter(blends | treats).height > 0


def _extraction(case: Case, ore: str) -> RelaxableLimit:
    """In whole loads. It comes on the first day while its size is sought, and then as late as the plan allows."""
    time, tables = TimeGrid(case), case.tables
    load = tables["ores"].filter(ore_id=ore).join(tables["sites"], on="site_id")["conveyor_tonnes_per_day"].item()
    opening = tables["inventory"].filter(ore_id=ore)["primary_stock"].sum()
    extracted = tables["extraction"].filter(ore_id=ore)

    def ease(loads: int, day: object = time.start) -> RelaxedLimit:
        edit = add_row(TABLES["extraction"], ore_id=ore, date=day, quantity=loads * load)
        return RelaxedLimit(
            f"Extract {format_amount(loads * load)} t more of {ore} by {time.format_time(edit.row['date'])}", [edit]
        )

    def lacks(plan: Frames) -> dict[object, float]:
        return {
            day: number * load - opening - extracted.filter(col("date").is_between(time.start, day))["quantity"].sum()
            for number, day in enumerate(plan["feeds"].filter(ore_id=ore)["date"].sort(), 1)
        }

    def settle(loads: int, plan: Frames) -> RelaxedLimit:
        return ease(loads, next((day for day, lack in lacks(plan).items() if lack > 1e-6), time.start))

    days = time.count_steps(time.end - time.start) + 1
    # With more of it in the way, a removal would only get harder.
    most = 0 if ore in tables["removals"]["ore_id"] else days
    return RelaxableLimit(
        f"the extraction of {ore}", most, ease, lambda plan: max(lacks(plan).values(), default=0) / load, settle
    )


def _dated_limits(case: Case) -> Iterator[RelaxableLimit]:
    time, tables = TimeGrid(case), case.tables
    for row in tables["stock_minimums"].filter(col("stock_min") > 0).iter_rows(named=True):
        what = f"the least stock at {row['site_id']} from {time.format_time(row['start'])}"
        yield relaxations.column_limit(what, "stock_minimums", row, "stock_min", -row["stock_min"], " t")
    for row in tables["removals"].iter_rows(named=True):
        mined = sum(tables["inventory"].filter(ore_id=row["ore_id"])["primary_stock"])
        mined += sum(tables["extraction"].filter(ore_id=row["ore_id"])["quantity"])
        what = f"what may be left of {row['ore_id']} at the mine on {time.format_time(row['date'])}"
        yield relaxations.column_limit(what, "removals", row, "max_primary_stock", float(mined) + 1, " t")


def _count(site: Row, column: str, most: int, what: str, used: Callable[[Frames], int]) -> RelaxableLimit:
    def ease(more: int) -> RelaxedLimit:
        return RelaxedLimit(
            f"Raise {what} by {more}, to {site[column] + more}",
            [change_row("sites", site, **{column: site[column] + more})],
        )

    return RelaxableLimit(f"{what}, {site[column]}", most - site[column], ease, lambda plan: used(plan) - site[column])


def _ores_left(case: Case) -> Iterator[RelaxableLimit]:
    def lever(site: Row) -> RelaxableLimit:
        name, last = site["site_id"], case.settings["horizon_end"]

        def left(plan: Frames) -> int:
            return plan["stocks"].filter(col("secondary_stock") > 0.005, site_id=name, date=last).height

        ores = case.tables["ores"].filter(site_id=name).height
        return _count(site, "max_ores_at_end", ores, f"the number of ores that {name} may end with", left)

    return map(lever, case.tables["sites"].drop_nulls("max_ores_at_end").iter_rows(named=True))


def _conveyors(case: Case, site: Row) -> RelaxableLimit:
    ores = case.tables["ores"].filter(site_id=site["site_id"])

    def running(plan: Frames) -> int:
        return int(max(plan["feeds"].join(ores, on="ore_id").group_by("date").len()["len"], default=0))

    return _count(site, "conveyors", ores.height, f"the number of conveyors at {site['site_id']}", running)


def _outages(case: Case) -> Iterator[RelaxableLimit]:
    for row in case.tables["conveyor_outages"].iter_rows(named=True):
        what = f"the conveyor outage at {row['site_id']} from {TimeGrid(case).format_time(row['start'])}"
        yield relaxations.all_or_nothing_limit(what, f"Call off {what}", [Edit("conveyor_outages", row, None)])
