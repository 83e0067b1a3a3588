"""Computes the parameters of the paper's models from the input tables, as Polars frames.

Calendar time counts periods from the start of the horizon. Relative time (π) counts only those in which a line works.
"""

from datetime import UTC, timedelta

import polars as pl

from phosplan.models.core.edits import with_tables
from phosplan.models.core.periods import (
    expand_period_ranges,
    expand_spans_to_periods,
    merge_overlapping_spans,
    period_count,
    period_hours,
    periods_since_start,
    time_zone_of,
)
from phosplan.models.core.tables import Case
from phosplan.models.lines.problem import ROUNDING
from phosplan.models.lines.tables import WEEKDAYS

col = pl.col


def calendar(case: Case) -> pl.DataFrame:
    """Return a row for each line_id and calendar period, which says whether and how fast the line or berth works.

    `works` is 1 − ψ, `factor` is the share of the full rate, and `relative` is the relative time π at the period's
    start. `running` is the share of a full period's output that the order in progress makes.
    """
    tables = case.tables
    key = ["line_id", "period"]
    stopped = expand_spans_to_periods(case, tables["maintenance"], whole=False).select(*key, stopped=True).unique()
    slowed = expand_spans_to_periods(case, tables["reduced_rates"], whole=False).group_by(key).agg(col("factor").min())
    shifts = _shift_spans(case)
    on_shift = expand_spans_to_periods(case, merge_overlapping_spans(shifts, "line_id"), whole=True).select(
        *key, on_shift=True
    )
    busy = tables["in_progress"].select("line_id", busy_until=periods_since_start(case, "end"))
    has_shifts = col("line_id").is_in(_shift_pattern(case)["line_id"].implode())
    return (
        pl.concat([tables["lines"].select("line_id"), tables["berths"].select(line_id="berth_id")])
        .join(pl.select(period=pl.int_range(period_count(case))), how="cross")
        .join(stopped, on=key, how="left")
        .join(slowed, on=key, how="left")
        .join(on_shift, on=key, how="left")
        .join(busy, on="line_id", how="left")
        .sort(key)
        .with_columns(works=col("stopped").is_null() & (col("on_shift").is_not_null() | ~has_shifts))
        .with_columns(factor=col("factor").fill_null(1.0) * col("works"))
        .select(
            *key,
            "works",
            "factor",
            relative=(col("works").cum_sum().over("line_id") - col("works")).cast(pl.Int64),
            running=col("factor") * (col("busy_until").fill_null(0) - col("period")).clip(0, 1),
        )
    )


def orders(case: Case) -> pl.DataFrame:
    """Return the orders that are for more than 0, sorted by id, with the fields of `problem.Order`."""
    by_cost = case.settings["objective"] == "cost"
    is_priced = col("latest_end").is_not_null() & by_cost
    most_lots = (col("quantity") / col("min_lot") + 1e-9).floor().clip(1, case.settings["max_lots"]).cast(pl.Int64)
    return (
        case.tables["orders"]
        .filter(col("quantity") > 0)
        .with_columns(
            is_deferred=is_deferred(case),
            can_wait=can_wait(case),
            unserved_cost=pl.when(~is_deferred(case) & by_cost).then("unserved_cost"),
            due=periods_since_start(case, "latest_end").fill_null(period_count(case)),
            late_price=pl.when(is_priced).then(col("late_cost_per_hour") * period_hours(case)),
            early_price=pl.when(is_priced).then(col("early_cost_per_hour") * period_hours(case)).fill_null(0),
            max_lots=pl.when(col("pinned_start").is_null()).then(most_lots).fill_null(1),
        )
        .with_columns(min_lot=pl.when(col("max_lots") > 1).then("min_lot").otherwise("quantity"))
        .sort("order_id")
    )


def is_deferred(case: Case) -> pl.Expr:
    """Return whether an order's earliest dates put it after the horizon."""
    end = pl.lit(case.settings["horizon_end"].astimezone(UTC))
    is_later = (col("earliest_start") >= end) | (col("earliest_end") > end)
    return is_later.fill_null(False) & col("pinned_start").is_null()


def can_wait(case: Case) -> pl.Expr:
    """Return whether best_effort may leave an order to a later horizon, because it is due after this one."""
    is_due_later: pl.Expr = col("latest_end") > case.settings["horizon_end"]
    return is_due_later.fill_null(False) & pl.lit(case.settings["best_effort"])


def unpinned_modes(case: Case, line_calendar: pl.DataFrame) -> pl.DataFrame:
    """Return the rows of `modes` that the pinned orders would have without their pins.

    A pin on the mode gives way only with that on the start.
    """
    pins = col("line_id", "pinned_start")
    pinned = case.tables["orders"].filter(pl.any_horizontal(pins.is_not_null()))
    freed = pinned.with_columns(pl.when(False).then(pins), pl.when(col("pinned_start").is_null()).then("mode_id"))
    return modes(with_tables(case, orders=freed), line_calendar)


def modes(case: Case, line_calendar: pl.DataFrame) -> pl.DataFrame:
    """Return a row for each order, each line that may make it (β), and each mode of that routing.

    It has the order's periods (φ) and cost on that line, and its windows in relative time, as `problem.Mode` has them.
    `plant_id` is that of the line, and `to_plant` is null unless the order is wanted at another.
    """
    last, hours = period_count(case), period_hours(case)
    free = line_calendar.group_by("line_id").agg(
        free=(col("running") > 0).sum().cast(pl.Int64), working=col("works").sum()
    )
    pairs = (
        orders(case)
        .rename({"line_id": "pinned_line", "mode_id": "pinned_mode", "plant_id": "to_plant"})
        .join(case.tables["routings"], on="product_id")
        .join(case.tables["lines"], on="line_type")
        .filter(col("pinned_line").is_null() | (col("pinned_line") == col("line_id")))
        .filter(col("pinned_mode").is_null() | (col("pinned_mode") == col("mode_id")))
        .with_columns(to_plant=pl.when(col("to_plant") != col("plant_id")).then("to_plant"))
        .join(case.tables["transfers"].rename({"from_plant": "plant_id"}), on=["plant_id", "to_plant"], how="left")
        .filter(col("to_plant").is_null() | col("hours").is_not_null())
        .join(free, on="line_id")
        .with_columns(
            rate=col("tonnes_per_hour") * hours,
            period_cost=col("cost_per_hour") * hours,
            transfer_periods=_hours_to_periods(case, col("hours").fill_null(0)),
            tonne_cost=col("cost_per_tonne").fill_null(0),
        )
    )

    def end_to_arrive_at(time: pl.Expr) -> pl.Expr:
        return pl.when(col("transfer_periods") > 0).then((time - col("transfer_periods")).round(9)).otherwise(time)

    before_earliest = end_to_arrive_at(periods_since_start(case, "earliest_end")).ceil() - 1
    moments = {
        "released": periods_since_start(case, "earliest_start").ceil().fill_null(0),
        "too_early": before_earliest.fill_null(0),
        "due_end": end_to_arrive_at(col("due").clip(None, last)).floor(),
        "closing": end_to_arrive_at(pl.lit(last)).floor(),
        "pin": periods_since_start(case, "pinned_start").round(),
        "after_pin": periods_since_start(case, "pinned_start").round() + 1,
    }
    for name, moment in moments.items():
        relative = line_calendar.select("line_id", col("period").alias("moment"), col("relative").alias(name))
        pairs = pairs.with_columns(moment=moment.clip(0, last).cast(pl.Int64))
        pairs = pairs.join(relative, on=["line_id", "moment"], how="left")
        pairs = pairs.with_columns(pl.when(col("moment") == last).then("working").otherwise(name).alias(name))
    periods = (col("quantity") / col("rate") - ROUNDING).ceil().clip(1).cast(pl.Int64)
    return pairs.select(
        "order_id",
        "line_id",
        "line_type",
        "product_id",
        "rate",
        "period_cost",
        "due_end",
        *("mode_id", "early_price", "plant_id", "to_plant", "transfer_periods", "tonne_cost"),
        periods=periods,
        cost=periods * col("period_cost"),
        first_start=pl.max_horizontal("free", "released", "pin"),
        # A pin on a period in which the line stands leaves no start at all.
        last_start=pl.coalesce(col("after_pin") - 1, "working"),
        first_end=pl.when(before_earliest >= 0).then(col("too_early") + 1).otherwise(0),
        last_end=pl.when(col("late_price").is_null()).then("due_end").otherwise("closing"),
    ).sort("order_id", "line_id", "mode_id")


def _hours_to_periods(case: Case, hours: pl.Expr) -> pl.Expr:
    """Express hours as periods, with their fraction. They count to the microsecond, as instants do."""
    microseconds, length = (hours * 3.6e9).round().cast(pl.Int64), int(case.settings["period_minutes"]) * 60_000_000
    return microseconds // length + (microseconds % length) / length


def changeovers(case: Case) -> pl.DataFrame:
    """Return the allowed changeovers: line_type, from_product, to_product, setup_periods (λ) and setup_cost (Λ)."""
    tables, settings = case.tables, case.settings
    used = pl.concat([tables["orders"].select("product_id"), tables["in_progress"].select("product_id")])
    made = tables["routings"].select("line_type", "product_id").unique().join(used, on="product_id", how="semi")
    made = made.join(tables["products"], on="product_id", how="left")
    before = made.select("line_type", from_product="product_id", from_family="family_id")
    after = made.select("line_type", to_product="product_id", to_family="family_id")
    pair, forbidden = ["from_product", "to_product"], tables["forbidden_changeovers"]
    same = col("from_product") == col("to_product")

    def first_given(name: str) -> pl.Expr:
        """Take the hours or the cost from the products' row, or else the families', or else the default."""
        default = pl.lit(settings[f"default_changeover_{name}"], pl.Float64)
        return pl.when(same).then(0.0).otherwise(pl.coalesce(name, f"{name}_family", default))

    forbidden = forbidden.filter(~same)
    return (
        before.join(after, on="line_type")
        .join(forbidden, on=["line_type", *pair], how="anti")
        .join(forbidden.filter(col("line_type").is_null()), on=pair, how="anti")
        .join(tables["changeovers"], on=["line_type", *pair], how="left")
        .join(tables["family_changeovers"], on=["line_type", "from_family", "to_family"], how="left", suffix="_family")
        .select(
            "line_type",
            *pair,
            setup_periods=(first_given("hours") / period_hours(case) - ROUNDING).ceil().cast(pl.Int64),
            setup_cost=first_given("cost"),
        )
        .drop_nulls()
    )


def successions(case: Case, order_modes: pl.DataFrame, allowed_changeovers: pl.DataFrame) -> pl.LazyFrame:
    """Return each way in which an order can directly follow another on a line.

    The columns are line_id, before, order_id, and the order's periods (θ) and cost (γ) with its changeover. `before` is
    null for a line's first new order. The frame is lazy, because it grows with the square of the orders and only model
    1 needs it.
    """
    opening = case.tables["lines"].join(case.tables["in_progress"], on="line_id", how="left")
    earlier = pl.concat(
        [
            opening.select("line_id", before=pl.lit(None, pl.String), from_product="product_id"),
            order_modes.select("line_id", before="order_id", from_product="product_id"),
        ]
    )
    return (
        order_modes.lazy()
        .rename({"product_id": "to_product"})
        .join(earlier.lazy(), on="line_id")
        .join(allowed_changeovers.lazy(), on=["line_type", "from_product", "to_product"], how="left")
        .filter(col("before").ne_missing(col("order_id")))
        .filter(col("from_product").is_null() | col("setup_periods").is_not_null())
        .select(
            "line_id",
            "before",
            "order_id",
            periods=col("periods") + col("setup_periods").fill_null(0),
            cost=col("cost") + col("setup_cost").fill_null(0),
        )
        .sort("line_id", "before", "order_id")
    )


def movements(case: Case) -> pl.DataFrame:
    """Return the plant_id, item_id, period and signed quantity of the receipts and shipments within the horizon.

    A movement that is spread over time has a row for each period that it touches, with that period's share.
    """
    last, is_spread = period_count(case), (col("end") > col("time")).fill_null(False)
    given = case.tables["movements"].with_columns(
        first=periods_since_start(case, "time"), after=periods_since_start(case, "end")
    )
    at_once = given.filter(~is_spread).with_columns(period=col("first").floor().cast(pl.Int64))
    spread = expand_period_ranges(given.filter(is_spread), col("first").floor(), col("after").ceil(), last)
    overlap = pl.min_horizontal("after", col("period") + 1) - pl.max_horizontal("first", "period")
    spread = spread.with_columns(col("quantity") * overlap / (col("after") - col("first")))
    within = pl.concat([at_once.filter(col("period").is_between(0, last - 1)), spread])
    return within.select("plant_id", "item_id", "period", "quantity")


def storage_room(case: Case) -> pl.DataFrame:
    """Repeat each row of storage_areas for each `period` at whose end the area holds its family."""
    last = period_count(case)
    first, after = periods_since_start(case, "start").fill_null(0), periods_since_start(case, "end").fill_null(last)
    return expand_period_ranges(case.tables["storage_areas"], first.floor(), after.floor(), last)


def _shift_pattern(case: Case) -> pl.DataFrame:
    """Return the weekly shifts of each line: its own, or else the plant's."""
    shifts = case.tables["shifts"]
    others = case.tables["lines"].select("line_id").join(shifts, on="line_id", how="anti")
    common = others.join(shifts.filter(col("line_id").is_null()).drop("line_id"), how="cross")
    return pl.concat([shifts.drop_nulls("line_id"), common])


def _shift_spans(case: Case) -> pl.DataFrame:
    """Return the line_id, start and end of every shift in or near the horizon."""
    settings, margin, zone = case.settings, timedelta(days=2), time_zone_of(case)
    dates = pl.date_range((settings["horizon_start"] - margin).date(), (settings["horizon_end"] + margin).date())
    days = pl.select(date=dates).with_columns(weekday=pl.lit(pl.Series(WEEKDAYS)).gather(col("date").dt.weekday() - 1))

    def instant(local: pl.Expr) -> pl.Expr:
        # By Python's zone rules, as all other input is: those built into Polars may be older.
        return local.map_elements(lambda time: time.replace(tzinfo=zone).astimezone(UTC), pl.Datetime("us", "UTC"))

    last_day = col("date") + pl.duration(days=(col("end") <= col("start")).cast(pl.Int64))
    return (
        _shift_pattern(case)
        .join(days, on="weekday")
        .select(
            "line_id", start=instant(col("date").dt.combine(col("start"))), end=instant(last_day.dt.combine(col("end")))
        )
    )
