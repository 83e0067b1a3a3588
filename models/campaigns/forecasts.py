"""Works out how much of each forecast the firm orders use up."""

import polars as pl

from phosplan.models.core.edits import with_settings, with_tables
from phosplan.models.core.tables import Case

col = pl.col

USED_UP_REASON = "Firm orders have used up this forecast."
_PERIOD_LENGTHS = {"day": "1d", "week": "1w", "month": "1mo"}


def period_of(case: Case, due: pl.Expr) -> pl.Expr:
    """Return the first day of the forecast period in which a due time lies.

    A date alone is read as the midnight that ends that day. So midnight belongs to the day before, unless the setting
    `midnight_due` says that it starts a day.
    """
    if case.settings["midnight_due"] != "day_start":
        due -= pl.duration(microseconds=1)
    day = due.dt.convert_time_zone(case.settings["timezone"]).dt.date()
    return day.dt.truncate(_PERIOD_LENGTHS[case.settings["forecast_period"]])


def consume_forecasts(case: Case) -> pl.DataFrame:
    """Return the forecasts with their `period`, what firm orders have `used` of each, and what is left to be `planned`.

    Forecasts of 100 and 50 in a period with firm orders for 120 leave 0 and 30. There are no rows with forecasts=add.
    """
    past, is_forecast = case.tables["past_orders"], col("kind") == "forecast"
    every = pl.concat(
        [past.with_columns(is_open=False), case.tables["orders"].select(*past.columns, is_open=True)]
    ).sort("due", "order_id", "is_open")
    firm, earlier = (col("quantity") * ~is_forecast).sum(), (col("quantity") * is_forecast).cum_sum() - col("quantity")
    return (
        (every if case.settings["forecasts"] == "consume" else every.clear())
        .with_columns(period=period_of(case, col("due")))
        .with_columns(left=(firm - earlier).over("product_id", "period").round(6).clip(0))
        .filter(is_forecast, "is_open")
        .with_columns(
            planned=pl.when(left=0).then("quantity").otherwise((col("quantity") - col("left")).round(6).clip(0))
        )
        .with_columns(used=col("quantity") - col("planned"))
    )


def net_orders(case: Case) -> pl.DataFrame:
    """Return the table `orders`, in which each forecast has only the quantity that firm orders leave of it."""
    if case.settings["forecasts"] == "add":
        return case.tables["orders"]
    return case.tables["orders"].update(consume_forecasts(case).select("order_id", quantity="planned"), on="order_id")


def with_net_forecasts(case: Case) -> Case:
    """Return a case of the same demand, from which a firm order can be taken out without its forecast coming back."""
    if case.settings["forecasts"] == "add":
        return case
    return with_settings(with_tables(case, orders=net_orders(case)), forecasts="add")
