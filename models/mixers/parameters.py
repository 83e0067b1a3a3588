"""Computes the model's parameters from the input tables, as frames. Time counts periods from the horizon's start."""

import polars as pl

from phosplan.models.core.periods import expand_spans_to_periods, period_count, periods_since_start
from phosplan.models.core.tables import Case

col = pl.col

# A cleaning that exceeds whole periods by less than this share of a period gets no further period.
_ROUNDING = 1e-6


def mixers(case: Case) -> pl.DataFrame:
    """Return the mixers by position, with their working `periods` and whether each is `next_to` the one before."""
    stopped = expand_spans_to_periods(case, case.tables["maintenance"], whole=False)
    working = (
        case.tables["mixers"]
        .join(pl.select(period=pl.int_range(period_count(case))), how="cross")
        .join(stopped, on=["mixer_id", "period"], how="anti")
        .group_by("mixer_id")
        .agg(periods=col("period").sort())
    )
    return (
        case.tables["mixers"]
        .join(working, on="mixer_id", how="left")
        .sort("position")
        .with_columns(col("periods").fill_null([]), next_to=(col("position").diff() == 1).fill_null(False))
    )


def orders(case: Case) -> pl.DataFrame:
    """Return all orders, each with its truck's `arrival` and `priority`, and whether that truck `is_deferred`."""
    return (
        case.tables["orders"]
        .with_columns(
            col("arrival").max().over("truck_id").fill_null(case.settings["horizon_start"]),
            col("priority").max().over("truck_id").fill_null(1.0),
        )
        .with_columns(is_deferred=col("arrival") >= case.settings["horizon_end"])
    )


def orders_to_plan(case: Case) -> pl.DataFrame:
    """Return the orders as `orders` does, without those for a quantity of 0 and those of deferred trucks."""
    return orders(case).filter(col("quantity") > 0, ~col("is_deferred"))


def trucks(case: Case) -> pl.DataFrame:
    """Return one row for each truck to plan, with its `arrival`, `priority`, `products`, `quantities` and `release`.

    `release` is the first period in which it can be loaded. The rows are in the order of arrival, and then of `orders`.
    """
    return (
        orders_to_plan(case)
        .group_by("truck_id", maintain_order=True)
        .agg(col("arrival", "priority").first(), products=col("product_id"), quantities=col("quantity"))
        .with_columns(release=periods_since_start(case, "arrival").ceil().clip(0, period_count(case)).cast(pl.Int64))
        .sort("arrival", maintain_order=True)
    )


def pinned_loads(case: Case) -> pl.DataFrame:
    """Return the pins of the orders to plan, each from the first period that it touches to the `end` of the last."""
    return (
        case.tables["pinned_loads"]
        .join(orders_to_plan(case), on=["truck_id", "product_id"], how="semi", maintain_order="left")
        .with_columns(
            start=periods_since_start(case, "start").floor().cast(pl.Int64),
            end=periods_since_start(case, "end").ceil().cast(pl.Int64),
        )
        .filter(col("end") > 0)
    )


def outputs(case: Case) -> pl.DataFrame:
    """Return the `output` of one period (u × r) for each mixer and each ordered product that it can make."""
    return (
        case.tables["rates"]
        .join(orders_to_plan(case), on="product_id", how="semi")
        .filter(col("quantity_per_minute") > 0)
        .select("mixer_id", "product_id", output=col("quantity_per_minute") * case.settings["period_minutes"])
    )


def cleanings(case: Case) -> pl.DataFrame:
    """Return the `periods` and the `cost` of every change of product that could occur on each mixer."""
    settings, made = case.settings, outputs(case).drop("output")
    held = case.tables["mixers"].select("mixer_id", product_id="current_product").drop_nulls()
    minutes = col("minutes").fill_null(settings["default_cleaning_minutes"])
    periods = (minutes / settings["period_minutes"] - _ROUNDING).ceil().clip(0, period_count(case))
    return (
        pl.concat([made, held])
        .unique()
        .rename({"product_id": "from_product"})
        .join(made.rename({"product_id": "to_product"}), on="mixer_id")
        .filter(col("from_product") != col("to_product"))
        .join(case.tables["cleanings"], on=["mixer_id", "from_product", "to_product"], how="left")
        .select(
            "mixer_id",
            "from_product",
            "to_product",
            periods=periods.cast(pl.Int64),
            cost=pl.coalesce("cost", pl.lit(settings["default_cleaning_cost"], pl.Float64)),
        )
    )
