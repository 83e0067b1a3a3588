"""Keeps what is delivered of the firm orders, so that the forecasts that they have used up do not come back."""

from collections.abc import Sequence

import polars as pl

from phosplan.models.campaigns.forecasts import period_of
from phosplan.models.core.contract.rollover import OrderHistory
from phosplan.models.core.edits import with_rows, with_tables
from phosplan.models.core.tables import Case

col = pl.col


def with_past_orders(case: Case, history: Sequence[OrderHistory], last: Case | None) -> Case:
    """Fill in `past_orders`. The export's own rows come first, then what `history` says, and then the last case's."""
    if case.settings["forecasts"] != "consume":
        return case
    given, start = case.tables["past_orders"], case.settings["horizon_start"]
    found = with_rows(given.clear(), (each.order | {"quantity": _past_quantity(case, each)} for each in history))
    every = pl.concat([given, found, *([last.tables["past_orders"]] if last else [])])
    period = period_of(case, col("due")).alias("period")
    forecast = case.tables["orders"].filter(kind="forecast").select("product_id", period, has_forecast=True).unique()
    kept = (
        every.unique("order_id", keep="first", maintain_order=True)
        .with_columns(period)
        .join(forecast, on=["product_id", "period"], how="left", maintain_order="left")
        .filter(col("quantity") > 0, col("has_forecast") | (col("period") >= period_of(case, pl.lit(start))))
    )
    return with_tables(case, past_orders=kept.select(given.columns))


def _past_quantity(case: Case, history: OrderHistory) -> float:
    """Return what is delivered of a firm order, or what was not of a forecast that has passed and left the export.

    Firm orders go on using that up first. Otherwise they would move on to the next forecast, and count twice.
    """
    if history.order["kind"] != "forecast":
        return history.made or history.ordered * (history.state == "closed")
    has_passed = history.state in ("closed", "unlisted") and history.order["due"] <= case.settings["horizon_start"]
    return (history.ordered - history.made) * has_passed
