"""Works out when a draft's orders are delivered, after a change to its campaigns or orders."""

from collections.abc import Collection, Iterator

import numpy as np
import polars as pl
from numpy.typing import NDArray

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.replanning.replanner import STOCK_SLACK
from phosplan.models.campaigns.replanning.subnetwork import is_among, list_item_changes
from phosplan.models.core.tables import Case

col = pl.col


def reschedule_deliveries(
    case: Case, campaigns: pl.DataFrame, deliveries: pl.DataFrame, items: Collection[str]
) -> pl.DataFrame:
    """Return every order_id with its delivery time, after serving the orders for these items again from the stock.

    An order that can keep its time has the first claim on the stock. The time is null if an order is not served.
    """
    orders = parameters.orders(case).join(
        deliveries.with_columns(parameters.to_offset(case, "time")), on="order_id", how="left"
    )
    affected = orders.filter(
        is_among("product_id", items), col("due") <= parameters.horizon_length(case), col("quantity") > 0
    ).with_columns(col("due").clip(0))
    affected = affected.with_columns(
        time=pl.when(is_among("order_id", set(deliveries["order_id"]))).then("time").otherwise("due")
    )
    changes = _list_supply(case, campaigns, set(affected["product_id"])) if affected.height else None
    times = {
        name: time
        for (product,), rows in affected.sort("time", "due", "order_id", nulls_last=True).group_by("product_id")
        if changes is not None
        for name, time in _serve_orders(changes.filter(item_id=product), rows)
    }
    served = pl.DataFrame(list(times.items()), {"order_id": pl.String, "time": pl.Int64}, orient="row")
    every = orders.select("order_id", time=pl.when(~is_among("order_id", times)).then("time")).update(
        served, on="order_id"
    )
    return every.with_columns(parameters.to_instant(case, col("time")).alias("time"))


def _list_supply(case: Case, campaigns: pl.DataFrame, items: Collection[str]) -> pl.DataFrame:
    """Return the changes of these stocks that their orders can count on. What can be bought is unlimited from then.

    An order for a raw material gives way to the campaigns only if raw materials hold the plan back.
    """
    changes = list_item_changes(case, campaigns, items)
    if case.settings["raw_materials"] != "enforce":
        changes = changes.filter(is_among("item_id", parameters.made_products(case)) | col("campaign_id").is_null())
    suppliers = parameters.suppliers_in_horizon(case)
    return pl.concat([changes, suppliers.select("item_id", time="lead", quantity=np.inf)], how="diagonal")


def _serve_orders(changes: pl.DataFrame, orders: pl.DataFrame) -> Iterator[tuple[str, int | None]]:
    """Yield each order for one product with its earliest delivery, or None.

    Stock is first reserved for the orders that can keep their time, so that no other order makes them later.
    """
    times = np.unique(np.concatenate([changes["time"], orders["due"], orders["time"].drop_nulls()]))
    levels = (
        np.bincount(np.searchsorted(times, changes["time"]), changes["quantity"], len(times)).astype(float).cumsum()
    )
    rows, reserved = orders["order_id", "quantity", "due", "time"].rows(), dict[str, int]()
    for name, quantity, due, time in rows:
        if (
            time is not None
            and time >= due
            and _first_index_with_surplus(levels, quantity, at := int(np.searchsorted(times, time))) == at
        ):
            reserved[name] = at
            levels[at:] -= quantity
    for name, quantity, due, _ in rows:
        levels[reserved.get(name, len(levels)) :] += quantity
        at = _first_index_with_surplus(levels, quantity, int(np.searchsorted(times, due)))
        levels[at:] -= quantity
        yield name, int(times[at]) if at < len(times) else None


def _first_index_with_surplus(levels: NDArray[np.float64], quantity: float, first: int) -> int:
    """Return the first index, from `first` on, from which every level has this quantity to spare."""
    short = np.flatnonzero(levels < quantity - STOCK_SLACK)
    return max(first, int(short[-1]) + 1 if len(short) else 0)
