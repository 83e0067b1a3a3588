"""Lists the limits that can be relaxed when a blending case has no plan."""

from collections.abc import Callable, Iterator

import polars as pl

from phosplan.models.blending import parameters
from phosplan.models.blending.replanning.entry_prices import find_entry_prices
from phosplan.models.blending.replanning.grade_and_stock_limits import charter_limits, stock_limits
from phosplan.models.blending.replanning.recipe_limits import margin_limits, ratio_limits, share_limits
from phosplan.models.blending.replanning.savings import estimate_limit_savings
from phosplan.models.blending.tables import TABLES
from phosplan.models.core.contract.relaxations import Explainer, RelaxableLimit, RelaxationGroup, RelaxedLimit
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import Edit, add_row, change_row, with_tables
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.core.views import format_amount
from phosplan.models.replanning import relaxations
from phosplan.models.replanning.time_grid import TimeGrid

col = pl.col

_PIN_COLUMNS = ("site_id", "routing_id", "pinned_start", "pinned_end")


class BlendingExplainer(Explainer):
    """Lists the limits of a blending case that a repair may relax."""

    prices_limits = True

    def relaxation_groups(self, case: Case) -> Iterator[RelaxationGroup]:
        """Yield the limits of a case that a repair may loosen, in one group for each kind."""
        tables, orders = case.tables, case.tables["orders"]
        # The dates of an order that may be left out cannot be what leaves a case without a plan.
        binding = with_tables(case, orders=orders.filter(~parameters.order_terms(case)["may_be_left_out"]))
        yield RelaxationGroup("window", list(relaxations.latest_end_limits(binding)))
        yield RelaxationGroup("charter", [*charter_limits(case), *ratio_limits(case)])
        yield RelaxationGroup("share", list(share_limits(case)))
        yield RelaxationGroup("margin", list(margin_limits(case)))
        pinned = orders.filter(pl.any_horizontal(col(*_PIN_COLUMNS).is_not_null()))
        yield RelaxationGroup("pin", [_pin_limit(order) for order in pinned.to_dicts()])
        yield relaxations.stop_limits(case, "resource_id", lambda plan, stop: _has_work_during_stop(case, plan, stop))
        yield RelaxationGroup("supply", [_extraction_limit(case, ore) for ore in tables["ores"]["ore_id"]])
        yield RelaxationGroup("storage", [*stock_limits(case), *_dated_stock_limits(case), *_ores_left_limits(case)])
        yield RelaxationGroup(
            "conveyor", [*(_conveyor_limit(case, site) for site in tables["sites"].to_dicts()), *_outage_limits(case)]
        )
        starts = relaxations.earliest_date_limits(binding, "start", "blend_start")
        ends = relaxations.earliest_date_limits(binding, "end", "end")
        yield RelaxationGroup("release", [*starts, *ends])
        if (orders["latest_end"] > case.settings["horizon_end"]).fill_null(True).any():
            yield relaxations.horizon_limit(case)
        yield relaxations.order_removals(case, lambda order: _reference_removal_edits(case, order))

    def estimate_savings(self, planned: PlannedCase, options: SolveOptions) -> Iterator[Row]:
        """Yield what relaxing each binding limit on a grade, a ratio, a share or a stock would save."""
        return estimate_limit_savings(planned, options)

    def find_entry_prices(self, planned: PlannedCase, options: SolveOptions) -> Iterator[Row]:
        """Yield the price below which each ore that is in no blend would be used."""
        return find_entry_prices(planned, options)


def _reference_removal_edits(case: Case, order: Row) -> list[Edit]:
    """Return the edits that remove every reference to an order, for a repair that leaves the order out."""
    durations = case.tables["durations"].filter(order_id=order["order_id"]).to_dicts()
    receivers = case.tables["orders"].filter(coproduct_of=order["order_id"]).to_dicts()
    return [
        *(Edit("durations", row, None) for row in durations),
        *(change_row("orders", row, coproduct_of=None) for row in receivers),
    ]


def _pin_limit(order: Row) -> RelaxableLimit:
    """Return the limit that frees an order's fixed site, routing and dates all at once."""
    name, where = order["order_id"], ", ".join(str(order[pin]) for pin in _PIN_COLUMNS if order[pin])

    def is_pin_broken(plan: Frames) -> bool:
        made = plan["schedule"].filter(order_id=name)["site_id", "routing_id", "blend_start", "end"].rows()
        return not made or any(
            order[pin] not in (None, value) for pin, value in zip(_PIN_COLUMNS, made[0], strict=True)
        )

    return relaxations.pin_limit(order, _PIN_COLUMNS, where, is_pin_broken)


def _has_work_during_stop(case: Case, plan: Frames, stop: Row) -> bool:
    """Return whether a plan blends or treats on a stop's resource during that stop."""

    def overlaps(step: str) -> pl.Expr:
        return col(f"{step}_start").le(stop["end"]) & col(f"{step}_end").ge(stop["start"])

    routings = case.tables["routing_units"].filter(unit_id=stop["resource_id"])["routing_id"].implode()
    blends = overlaps("blend") & (col("site_id") == stop["resource_id"])
    treats = overlaps("treatment") & col("routing_id").is_in(routings)
    return plan["schedule"].filter(blends | treats).height > 0


def _extraction_limit(case: Case, ore: str) -> RelaxableLimit:
    """Return the limit that extracts more of an ore, in whole loads.

    The extra ore comes on the first day while its amount is sought, and then as late as the plan allows.
    """
    grid, tables = TimeGrid(case), case.tables
    load = tables["ores"].filter(ore_id=ore).join(tables["sites"], on="site_id")["conveyor_tonnes_per_day"].item()
    opening = tables["inventory"].filter(ore_id=ore)["primary_stock"].sum()
    extracted = tables["extraction"].filter(ore_id=ore)

    def relax(loads: int, day: object = grid.start) -> RelaxedLimit:
        edit = add_row(TABLES["extraction"], ore_id=ore, date=day, quantity=loads * load)
        return RelaxedLimit(
            f"Extract {format_amount(loads * load)} t more of {ore} by {grid.format_time(edit.row['date'])}", [edit]
        )

    def shortfall_by_day(plan: Frames) -> dict[object, float]:
        return {
            day: number * load - opening - extracted.filter(col("date").is_between(grid.start, day))["quantity"].sum()
            for number, day in enumerate(plan["feeds"].filter(ore_id=ore)["date"].sort(), 1)
        }

    def relax_for_plan(loads: int, plan: Frames) -> RelaxedLimit:
        short_days = (day for day, shortfall in shortfall_by_day(plan).items() if shortfall > 1e-6)
        return relax(loads, next(short_days, grid.start))

    days = grid.count_steps(grid.end - grid.start) + 1
    # An ore that must be cleared from the mine gets no more, since that would only make its removal harder.
    max_loads = 0 if ore in tables["removals"]["ore_id"] else days
    return RelaxableLimit(
        f"the extraction of {ore}",
        max_loads,
        relax,
        lambda plan: max(shortfall_by_day(plan).values(), default=0) / load,
        relax_for_plan,
    )


def _dated_stock_limits(case: Case) -> Iterator[RelaxableLimit]:
    """Yield a limit for each dated minimum stock, and for each required removal of ore from the mine."""
    grid, tables = TimeGrid(case), case.tables
    for row in tables["stock_minimums"].filter(col("stock_min") > 0).iter_rows(named=True):
        description = f"the least stock at {row['site_id']} from {grid.format_time(row['start'])}"
        yield relaxations.column_limit(description, "stock_minimums", row, "stock_min", -row["stock_min"], " t")
    for row in tables["removals"].iter_rows(named=True):
        mined = sum(tables["inventory"].filter(ore_id=row["ore_id"])["primary_stock"])
        mined += sum(tables["extraction"].filter(ore_id=row["ore_id"])["quantity"])
        description = f"what may be left of {row['ore_id']} at the mine on {grid.format_time(row['date'])}"
        yield relaxations.column_limit(description, "removals", row, "max_primary_stock", float(mined) + 1, " t")


def _site_count_limit(
    site: Row, column: str, most: int, description: str, used: Callable[[Frames], int]
) -> RelaxableLimit:
    """Return the limit that raises an integer column of a site, up to `most`. `used` reads a plan's own count."""

    def relax(more: int) -> RelaxedLimit:
        return RelaxedLimit(
            f"Raise {description} by {more}, to {site[column] + more}",
            [change_row("sites", site, **{column: site[column] + more})],
        )

    return RelaxableLimit(
        f"{description}, {site[column]}", most - site[column], relax, lambda plan: used(plan) - site[column]
    )


def _ores_left_limits(case: Case) -> Iterator[RelaxableLimit]:
    """Return a limit for each site that restricts how many ores it may have in stock on the last day."""

    def site_limit(site: Row) -> RelaxableLimit:
        name, last = site["site_id"], case.settings["horizon_end"]

        def count_ores_left(plan: Frames) -> int:
            return plan["stocks"].filter(col("secondary_stock") > 0.005, site_id=name, date=last).height

        ores = case.tables["ores"].filter(site_id=name).height
        return _site_count_limit(
            site, "max_ores_at_end", ores, f"the number of ores that {name} may end with", count_ores_left
        )

    return map(site_limit, case.tables["sites"].drop_nulls("max_ores_at_end").iter_rows(named=True))


def _conveyor_limit(case: Case, site: Row) -> RelaxableLimit:
    """Return the limit that adds conveyors at a site, up to one for each of its ores."""
    ores = case.tables["ores"].filter(site_id=site["site_id"])

    def peak_conveyors(plan: Frames) -> int:
        return int(max(plan["feeds"].join(ores, on="ore_id").group_by("date").len()["len"], default=0))

    return _site_count_limit(
        site, "conveyors", ores.height, f"the number of conveyors at {site['site_id']}", peak_conveyors
    )


def _outage_limits(case: Case) -> Iterator[RelaxableLimit]:
    """Yield a limit for each conveyor outage, which calls it off."""
    for row in case.tables["conveyor_outages"].iter_rows(named=True):
        description = f"the conveyor outage at {row['site_id']} from {TimeGrid(case).format_time(row['start'])}"
        yield relaxations.all_or_nothing_limit(
            description, f"Call off {description}", [Edit("conveyor_outages", row, None)]
        )
