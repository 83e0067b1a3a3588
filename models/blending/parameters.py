"""Computes the model's parameters from the input tables, as Polars frames.

Symbols and equation numbers are those of Hilali et al. (2023).
"""

import polars as pl

from phosplan.models.core.tables import Case

col = pl.col
# Keeps 12000 / 4000 from rounding to 2 or 4 loads after a sum of decimals.
_ROUNDING_TOLERANCE = 1e-9


def calendar(case: Case) -> pl.DataFrame:
    """Return a row for each day of the horizon, with its `date` and its number `day`, which counts from 0."""
    dates = pl.date_range(case.settings["horizon_start"], case.settings["horizon_end"], eager=True)
    return pl.DataFrame({"date": dates}).with_columns(day=pl.int_range(pl.len()))


def assay_ranges(case: Case) -> pl.DataFrame:
    """Return the table `assays`, with the `lowest` and the `highest` grade that each margin allows."""
    margin = col("margin").fill_null(0)
    return case.tables["assays"].with_columns(lowest=(col("value") - margin).clip(0), highest=col("value") + margin)


def has_margins(case: Case) -> bool:
    """Return whether any assay has a margin."""
    return bool((case.tables["assays"]["margin"] > 0).any())


def compositions(case: Case) -> pl.DataFrame:
    """Return what a tonne of each ore gives on each routing, by component.

    The columns are ore_id, routing_id, component_id, mass_yield (η) and content, which is grade × tonnes out (α·η·γ).
    The content at either end of the assay's margin is in lowest_content and highest_content.
    """
    tables = case.tables
    grades = {"content": "value", "lowest_content": "lowest", "highest_content": "highest"}
    factor = pl.coalesce("factor_ore", "factor", 1.0)
    return (
        yields(case)
        .join(assay_ranges(case), on="ore_id")
        .join(tables["distortions"], on=["routing_id", "component_id"], how="left")
        .join(tables["ore_distortions"], on=["ore_id", "routing_id", "component_id"], how="left", suffix="_ore")
        .with_columns((col(grade) * col("mass_yield") * factor).alias(name) for name, grade in grades.items())
        .select("ore_id", "routing_id", "component_id", "mass_yield", *grades)
        .sort("ore_id", "routing_id", "component_id")
    )


def yields(case: Case) -> pl.DataFrame:
    """Return the tonnes out per tonne fed, for each ore and routing, as site_id, ore_id, routing_id and mass_yield."""
    tables = case.tables
    return (
        tables["ores"]
        .join(tables["routings"], how="cross")
        .join(tables["ore_yields"], on=["ore_id", "routing_id"], how="left", suffix="_ore")
        .select("site_id", "ore_id", "routing_id", mass_yield=pl.coalesce("mass_yield_ore", "mass_yield"))
    )


def availability(case: Case) -> pl.DataFrame:
    """Return the supply of each ore on each day, and the limits on conveying it.

    Besides ore_id and day, the columns are cumulative_supply (the tonnes at the mine if nothing were conveyed, B),
    in_progress_draws (the tonnes that orders in progress draw on the day), and max_cumulative_loads and
    min_cumulative_loads (the loads conveyed by the end of the day, equations 20 and 21).
    """
    tables = case.tables
    in_progress_draws = draws(tables["in_progress"], tables["in_progress_blends"])
    extracted = tables["extraction"].group_by("ore_id", "date").agg(col("quantity").sum())
    load = col("conveyor_tonnes_per_day")
    to_remove = (col("cumulative_supply") - col("max_primary_stock")) / load
    loads_to_remove = (to_remove - _ROUNDING_TOLERANCE).ceil().fill_null(0).clip(0)
    return (
        tables["ores"]
        .join(tables["sites"], on="site_id")
        .join(tables["inventory"], on="ore_id", how="left")
        .join(calendar(case), how="cross")
        .join(extracted, on=["ore_id", "date"], how="left")
        .join(tables["removals"], on=["ore_id", "date"], how="left")
        .join(in_progress_draws, on=["ore_id", "date"], how="left")
        .sort("ore_id", "day")
        .with_columns(
            cumulative_supply=col("primary_stock").fill_null(0) + col("quantity").fill_null(0).cum_sum().over("ore_id")
        )
        .select(
            "ore_id",
            "day",
            "cumulative_supply",
            in_progress_draws=col("tonnes").fill_null(0),
            max_cumulative_loads=(col("cumulative_supply") / load + _ROUNDING_TOLERANCE).floor().cast(pl.Int64),
            min_cumulative_loads=loads_to_remove.cum_max().over("ore_id").cast(pl.Int64),
        )
    )


def draws(orders: pl.DataFrame, blends: pl.DataFrame) -> pl.DataFrame:
    """Spread each blend evenly over its order's blending days, and return the totals as ore_id, date and tonnes."""
    return (
        blends.join(orders.select("order_id", date=pl.date_ranges("blend_start", "blend_end")), on="order_id")
        .with_columns(col("tonnes") / col("date").list.len())
        .explode("date")
        .group_by("ore_id", "date")
        .agg(col("tonnes").sort().sum())
    )


def unavailable_spans(case: Case) -> pl.DataFrame:
    """Return when blending plants and units cannot take new work, as resource_id, start and end.

    The stops come first, and then the days that the orders in progress occupy.
    """
    running = case.tables["in_progress"]
    treated = running.join(case.tables["routing_units"], on="routing_id").drop_nulls("treatment_end")
    return pl.concat(
        [
            case.tables["maintenance"],
            running.select(resource_id="site_id", start="blend_start", end="blend_end"),
            treated.select(resource_id="unit_id", start="treatment_start", end="treatment_end"),
        ]
    )


def site_days(case: Case) -> pl.DataFrame:
    """Return a row for each site_id and day, with the `conveyors` in service (R) and the `stock_min` that holds."""
    tables = case.tables
    out = (
        _expand_to_days(case, tables["conveyor_outages"])
        .join(tables["sites"], on="site_id", suffix="_all")
        .group_by("site_id", "day")
        .agg(out=pl.coalesce("conveyors", "conveyors_all").sum())
    )
    minimums = (
        _expand_to_days(case, tables["stock_minimums"]).group_by("site_id", "day").agg(dated=col("stock_min").max())
    )
    return (
        tables["sites"]
        .join(calendar(case), how="cross")
        .join(out, on=["site_id", "day"], how="left")
        .join(minimums, on=["site_id", "day"], how="left")
        .select(
            "site_id",
            "day",
            conveyors=(col("conveyors") - col("out").fill_null(0)).clip(0),
            stock_min=pl.coalesce("dated", "stock_min", 0.0),
        )
        .sort("site_id", "day")
    )


def order_terms(case: Case) -> pl.DataFrame:
    """Return the table `orders`, with the columns that say what a plan may do with each order.

    An order is_out_of_reach if it is for nothing, or if its dates put it after the horizon. It can_wait if it is due
    after the horizon or its dates put it there. The others are may_be_late and may_be_left_out.
    """
    first, last = case.settings["horizon_start"], case.settings["horizon_end"]
    best_effort = pl.lit(case.settings["best_effort"])
    is_overdue = (col("latest_end") < first).fill_null(False)
    is_later = (pl.max_horizontal("earliest_start", "earliest_end", "pinned_start", "pinned_end") > last).fill_null(
        False
    )
    is_out_of_reach = is_later | (col("quantity") == 0)
    is_unpinned = col("pinned_start").is_null() & col("pinned_end").is_null()
    return case.tables["orders"].with_columns(
        is_out_of_reach=is_out_of_reach,
        can_wait=is_later | (col("latest_end") > last).fill_null(False),
        may_be_late=best_effort | is_overdue | col("late_cost_per_day").is_not_null(),
        may_be_left_out=best_effort | is_overdue | is_out_of_reach | (col("unserved_cost").is_not_null() & is_unpinned),
    )


def durations(case: Case, *, unlinked: bool = False) -> pl.DataFrame:
    """Return how many days each order takes at every allowed site and routing.

    The columns are order_id, site_id, routing_id, blend_days (v) and treatment_days (u). A row of the input table
    `durations` for the site comes first, then one for all sites, and otherwise the days follow from the rate.
    With `unlinked`, an order that would receive a co-product makes all of its quantity itself.
    """
    tables = case.tables
    given = tables["durations"]
    feed = col("ore_output") / col("lowest_yield")
    treated = col("routing_id").is_in(tables["routing_units"]["routing_id"].implode())
    lowest = yields(case).group_by("site_id", "routing_id").agg(lowest_yield=col("mass_yield").min())

    def duration_days(column: str, rate: str) -> pl.Expr:
        at_rate = (feed / col(rate) - _ROUNDING_TOLERANCE).ceil().clip(1).cast(pl.Int64)
        return pl.coalesce(column, f"{column}_all", at_rate)

    return (
        _max_ore_outputs(case, unlinked)
        .join(tables["sites"], how="cross")
        .filter(col("fixed_site").is_null() | (col("fixed_site") == col("site_id")))
        .join(tables["routings"], on="routing_id")
        .join(lowest, on=["site_id", "routing_id"], how="left")
        .with_columns(col("lowest_yield").fill_null(col("mass_yield")))
        .join(given, on=["order_id", "routing_id", "site_id"], how="left")
        .join(given.filter(col("site_id").is_null()), on=["order_id", "routing_id"], how="left", suffix="_all")
        .select(
            "order_id",
            "site_id",
            "routing_id",
            blend_days=duration_days("blend_days", "blend_tonnes_per_day"),
            treatment_days=pl.when(treated)
            .then(duration_days("treatment_days", "treatment_tonnes_per_day"))
            .otherwise(0),
        )
        .sort("order_id", "site_id", "routing_id")
    )


def _max_ore_outputs(case: Case, unlinked: bool) -> pl.DataFrame:
    """Return the most tonnes that each order's own ore may have to yield, on each allowed routing.

    The columns are order_id, fixed_site, routing_id and ore_output. It assumes no additive and no fines, so a duration
    computed from it never exceeds the plant's rate.
    """
    tables = case.tables
    orders = tables["orders"].rename({"site_id": "fixed_site", "routing_id": "fixed_routing"})
    calcines = col("calciner_yield").is_not_null()
    gives = col("order_id").is_in(orders["coproduct_of"].drop_nulls().implode())
    allowed = (
        orders.join(tables["product_routings"], on="product_id")
        .join(tables["calcination"], on="routing_id", how="left")
        .filter(
            col("fixed_routing").is_null() | (col("fixed_routing") == col("routing_id")),
            calcines | ~gives,
            ~calcines | col("coproduct_of").is_null(),
        )
        .with_columns(warmed=col("quantity") / ((1 - col("coproduct_share")) * col("calciner_yield")))
    )
    coproducts = allowed.group_by(coproduct_of="order_id").agg(coproduct=(col("warmed") * col("coproduct_share")).min())
    return allowed.join(coproducts, on="coproduct_of", how="left").select(
        "order_id",
        "fixed_site",
        "routing_id",
        ore_output=pl.coalesce("warmed", col("quantity") - (0 if unlinked else col("coproduct").fill_null(0))),
    )


def possible_dates(case: Case, *, unlinked: bool = False) -> pl.DataFrame:
    """Return the rows of `durations` with the days on which the blend and the whole order can end.

    The lists possible_blend_ends and possible_ends respect windows, pins, stops and the orders in progress. They are
    the paper's predicates P1 to P3, less the dates that would run across a stop. A site and routing with no such days
    is left out. The due date does not bind an order that may be late, and with `best_effort` neither do pins.
    """
    mode_key = ["order_id", "site_id", "routing_id"]
    modes = durations(case, unlinked=unlinked)
    windows = (
        order_terms(case)
        .filter(~col("is_out_of_reach"))
        .select(
            "order_id",
            "earliest_end",
            "earliest_start",
            pl.when(~col("may_be_late")).then("latest_end"),
            *(pl.when(not case.settings["best_effort"]).then(pin) for pin in ("pinned_start", "pinned_end")),
        )
    )
    days = modes.join(windows, on="order_id").join(calendar(case), how="cross")
    stops = _expand_to_days(case, unavailable_spans(case)).select("resource_id", stop="day")
    unit_stops = stops.join(case.tables["routing_units"], left_on="resource_id", right_on="unit_id")

    def end_days_clear_of_stops(stopped: pl.DataFrame, resource: str, length: str) -> pl.DataFrame:
        interrupted = days.join(stopped, on=resource).filter(
            col("stop").is_between(col("day") - col(length) + 1, "day")
        )
        return days.join(interrupted, on=[*mode_key, "day"], how="anti").filter(col("day") + 1 >= col(length))

    def is_within(day: pl.Expr, first: str, last: str) -> pl.Expr:
        return (day >= col(first)).fill_null(True) & (day <= col(last)).fill_null(True)

    in_window = is_within(col("date"), "earliest_end", "latest_end") & is_within(
        col("date"), "pinned_end", "pinned_end"
    )
    start = col("date") - pl.duration(days=col("blend_days") - 1)
    may_start = is_within(start, "earliest_start", "date") & is_within(start, "pinned_start", "pinned_start")
    is_untreated = col("treatment_days") == 0
    blends = end_days_clear_of_stops(stops.rename({"resource_id": "site_id"}), "site_id", "blend_days").filter(
        may_start
    )
    first_blends = blends.group_by(mode_key).agg(first_blend=col("day").min())
    treatments = (
        end_days_clear_of_stops(unit_stops, "routing_id", "treatment_days")
        .join(first_blends, on=mode_key)
        .filter(~is_untreated, col("day") - col("treatment_days") >= col("first_blend"))
        .drop("first_blend")
    )
    ends = (
        pl.concat([blends.filter(is_untreated), treatments])
        .filter(in_window)
        .group_by(mode_key)
        .agg(possible_ends=col("day").sort())
    )
    blend_ends = (
        blends.join(ends, on=mode_key)
        .filter(col("day") + col("treatment_days") <= col("possible_ends").list.max(), in_window | ~is_untreated)
        .group_by(mode_key)
        .agg(possible_blend_ends=col("day").sort())
    )
    return modes.join(blend_ends, on=mode_key).join(ends, on=mode_key).sort(mode_key)


def _expand_to_days(case: Case, spans: pl.DataFrame) -> pl.DataFrame:
    """Repeat each row for every day of the horizon from its start to its end."""
    return spans.join(calendar(case), how="cross").filter(col("date").is_between("start", "end"))


def resources(case: Case) -> list[str]:
    """Return the ids of the sites, which stand for their blending plants, and then those of the treatment units."""
    return [*case.tables["sites"]["site_id"], *case.tables["routing_units"]["unit_id"].unique(maintain_order=True)]


def with_linked_orders(case: Case, orders: set[str]) -> set[str]:
    """Return these order ids, with those of the orders that give them a co-product or receive one from them."""
    pairs = case.tables["orders"]["order_id", "coproduct_of"].drop_nulls().rows()
    return orders.union(*(pair for pair in pairs if not orders.isdisjoint(pair)))
