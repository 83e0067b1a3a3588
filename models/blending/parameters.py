"""The model's parameters, derived from the input tables as frames."""

import polars as pl

from phosplan.models.core.tables import Case

col = pl.col
# Keeps 12000 / 4000 from rounding to 2 or 4 loads after a sum of decimals.
_SLACK = 1e-9


def calendar(case: Case) -> pl.DataFrame:
    """date, day."""
    dates = pl.date_range(case.settings["horizon_start"], case.settings["horizon_end"], eager=True)
    return pl.DataFrame({"date": dates}).with_columns(day=pl.int_range(pl.len()))


def compositions(case: Case) -> pl.DataFrame:
    """ore_id, routing_id, component_id, mass_yield (η) and content (α·η·γ)."""
    tables = case.tables
    return (
        yields(case)
        .join(tables["assays"], on="ore_id")
        .join(tables["distortions"], on=["routing_id", "component_id"], how="left")
        .join(tables["ore_distortions"], on=["ore_id", "routing_id", "component_id"], how="left", suffix="_ore")
        .with_columns(content=col("value") * col("mass_yield") * pl.coalesce("factor_ore", "factor", 1.0))
        .select("ore_id", "routing_id", "component_id", "mass_yield", "content")
        .sort("ore_id", "routing_id", "component_id")
    )


def yields(case: Case) -> pl.DataFrame:
    """site_id, ore_id, routing_id, mass_yield."""
    tables = case.tables
    return (
        tables["ores"]
        .join(tables["routings"], how="cross")
        .join(tables["ore_yields"], on=["ore_id", "routing_id"], how="left", suffix="_ore")
        .select("site_id", "ore_id", "routing_id", mass_yield=pl.coalesce("mass_yield_ore", "mass_yield"))
    )


def availability(case: Case) -> pl.DataFrame:
    """ore_id, day, available (B), the most (20) and least (21) loads conveyed by the end of that day, and `committed`.

    That is what the orders in progress draw on the day.
    """
    tables = case.tables
    committed = draws(tables["in_progress"], tables["in_progress_blends"])
    extracted = tables["extraction"].group_by("ore_id", "date").agg(col("quantity").sum())
    load = col("conveyor_tonnes_per_day")
    to_remove = (col("available") - col("max_primary_stock")) / load
    return (
        tables["ores"]
        .join(tables["sites"], on="site_id")
        .join(tables["inventory"], on="ore_id", how="left")
        .join(calendar(case), how="cross")
        .join(extracted, on=["ore_id", "date"], how="left")
        .join(tables["removals"], on=["ore_id", "date"], how="left")
        .join(committed, on=["ore_id", "date"], how="left")
        .sort("ore_id", "day")
        .with_columns(
            available=col("primary_stock").fill_null(0) + col("quantity").fill_null(0).cum_sum().over("ore_id")
        )
        .select(
            "ore_id",
            "day",
            "available",
            committed=col("tonnes").fill_null(0),
            most_loads=(col("available") / load + _SLACK).floor().cast(pl.Int64),
            least_loads=(to_remove - _SLACK).ceil().fill_null(0).clip(0).cum_max().over("ore_id").cast(pl.Int64),
        )
    )


def draws(orders: pl.DataFrame, blends: pl.DataFrame) -> pl.DataFrame:
    """ore_id, date and tonnes."""
    return (
        blends.join(orders.select("order_id", date=pl.date_ranges("blend_start", "blend_end")), on="order_id")
        .with_columns(col("tonnes") / col("date").list.len())
        .explode("date")
        .group_by("ore_id", "date")
        .agg(col("tonnes").sort().sum())
    )


def taken_days(case: Case) -> pl.DataFrame:
    """resource_id, start and end of the stops, and of what the orders in progress hold."""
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
    """site_id, day, conveyors in service (R) and stock_min."""
    tables = case.tables
    out = (
        _by_day(case, tables["conveyor_outages"])
        .join(tables["sites"], on="site_id", suffix="_all")
        .group_by("site_id", "day")
        .agg(out=pl.coalesce("conveyors", "conveyors_all").sum())
    )
    minimums = _by_day(case, tables["stock_minimums"]).group_by("site_id", "day").agg(dated=col("stock_min").max())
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


def durations(case: Case) -> pl.DataFrame:
    """order_id, site_id, routing_id, blend_days (v) and treatment_days (u), for every allowed mode.

    A row for the site comes first, then one for all sites, then the rate.
    """
    tables = case.tables
    given = tables["durations"]
    feed = col("ore_output") / col("lowest_yield")
    treated = col("routing_id").is_in(tables["routing_units"]["routing_id"].implode())
    lowest = yields(case).group_by("site_id", "routing_id").agg(lowest_yield=col("mass_yield").min())

    def days(column: str, rate: str) -> pl.Expr:
        at_rate = (feed / col(rate) - _SLACK).ceil().clip(1).cast(pl.Int64)
        return pl.coalesce(column, f"{column}_all", at_rate)

    return (
        _ore_outputs(case)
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
            blend_days=days("blend_days", "blend_tonnes_per_day"),
            treatment_days=pl.when(treated).then(days("treatment_days", "treatment_tonnes_per_day")).otherwise(0),
        )
        .sort("order_id", "site_id", "routing_id")
    )


def _ore_outputs(case: Case) -> pl.DataFrame:
    """order_id, fixed_site, routing_id, and ore_output: the most that its ore may have to yield.

    That is with no additive and no fines, so a duration derived from it never exceeds the plant's rate.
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
        ore_output=pl.coalesce("warmed", col("quantity") - col("coproduct").fill_null(0)),
    )


def possible_dates(case: Case) -> pl.DataFrame:
    """The durations, with the days on which the blend can end (blend_ends) and the order can end (ends).

    These are the predicates P1 to P3, less the dates that would run across a stop.
    """
    mode = ["order_id", "site_id", "routing_id"]
    modes = durations(case)
    windows = case.tables["orders"].select(
        "order_id", "earliest_end", "latest_end", "earliest_start", "pinned_start", "pinned_end"
    )
    days = modes.join(windows, on="order_id").join(calendar(case), how="cross")
    stops = _by_day(case, taken_days(case)).select("resource_id", stop="day")
    unit_stops = stops.join(case.tables["routing_units"], left_on="resource_id", right_on="unit_id")

    def clear_of(stopped: pl.DataFrame, resource: str, length: str) -> pl.DataFrame:
        hit = days.join(stopped, on=resource).filter(col("stop").is_between(col("day") - col(length) + 1, "day"))
        return days.join(hit, on=[*mode, "day"], how="anti").filter(col("day") + 1 >= col(length))

    def within(day: pl.Expr, first: str, last: str) -> pl.Expr:
        return (day >= col(first)).fill_null(True) & (day <= col(last)).fill_null(True)

    in_window = within(col("date"), "earliest_end", "latest_end") & within(col("date"), "pinned_end", "pinned_end")
    start = col("date") - pl.duration(days=col("blend_days") - 1)
    may_start = within(start, "earliest_start", "date") & within(start, "pinned_start", "pinned_start")
    dry = col("treatment_days") == 0
    blends = clear_of(stops.rename({"resource_id": "site_id"}), "site_id", "blend_days").filter(may_start)
    first_blends = blends.group_by(mode).agg(first_blend=col("day").min())
    treatments = (
        clear_of(unit_stops, "routing_id", "treatment_days")
        .join(first_blends, on=mode)
        .filter(~dry, col("day") - col("treatment_days") >= col("first_blend"))
        .drop("first_blend")
    )
    ends = pl.concat([blends.filter(dry), treatments]).filter(in_window).group_by(mode).agg(ends=col("day").sort())
    blend_ends = (
        blends.join(ends, on=mode)
        .filter(col("day") + col("treatment_days") <= col("ends").list.max(), in_window | ~dry)
        .group_by(mode)
        .agg(blend_ends=col("day").sort())
    )
    return modes.join(blend_ends, on=mode).join(ends, on=mode).sort(mode)


def _by_day(case: Case, spans: pl.DataFrame) -> pl.DataFrame:
    """One row for each day of the horizon from a row's start to its end."""
    return spans.join(calendar(case), how="cross").filter(col("date").is_between("start", "end"))


def resources(case: Case) -> list[str]:
    """The blending plants, then the treatment units."""
    return [*case.tables["sites"]["site_id"], *case.tables["routing_units"]["unit_id"].unique(maintain_order=True)]


def with_linked(case: Case, orders: set[str]) -> set[str]:
    """These orders, and those that give them a co-product or take one from them."""
    pairs = case.tables["orders"]["order_id", "coproduct_of"].drop_nulls().rows()
    return orders.union(*(pair for pair in pairs if not orders.isdisjoint(pair)))
