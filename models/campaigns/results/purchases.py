"""Works out what to buy and when, from what a finished plan takes of each raw material that has a supplier."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.core.tables import Case, Row

col = pl.col

# A stock that is less than this below its level needs no purchase.
_NOISE = 1e-4
_SCHEMA = {"item_id": pl.String, "order_by": pl.Int64, "needed": pl.Int64, "quantity": pl.Float64}


def plan_purchases(case: Case, changes: pl.DataFrame) -> pl.DataFrame:
    """Return the item_id, order_by, needed and quantity of each purchase, given all the other changes of stock."""
    suppliers = parameters.suppliers_in_horizon(case)
    if suppliers.is_empty():
        return pl.DataFrame(schema=_SCHEMA)
    suppliers = suppliers.join(case.tables["inventory"].drop("quantity"), on="item_id", how="left")
    # A purchase may be needed at the first time that one can arrive, though nothing else happens then.
    first_arrivals = suppliers.select("item_id", time="lead", quantity=0.0)
    last_batch = pl.when(col("campaign_id").is_not_null()).then(col("time").max().over("item_id", "campaign_id"))
    steps = (
        pl.concat([changes.join(suppliers, on="item_id", how="semi"), first_arrivals], how="diagonal")
        .with_columns(until=pl.coalesce(last_batch, "time"))
        .group_by("item_id", "time")
        .agg(col("quantity").sum(), col("until").max())
        .sort("time")
        .partition_by("item_id", as_dict=True)
    )
    rows = [
        (supplier["item_id"], time - supplier["lead"], time, quantity)
        for supplier in suppliers.iter_rows(named=True)
        for time, quantity in _buy(supplier, steps[supplier["item_id"],])
    ]
    return pl.DataFrame(rows, _SCHEMA, orient="row").sort("order_by", "item_id")


def add_purchases(changes: pl.DataFrame, purchases: pl.DataFrame) -> pl.DataFrame:
    """Return the changes of stock with the arrivals of these purchases."""
    if purchases.is_empty():
        return changes
    arrivals = purchases.select("item_id", "quantity", time="needed")
    return parameters.sort_stock_changes(pl.concat([changes, arrivals], how="diagonal"))


def _buy(supplier: Row, steps: pl.DataFrame) -> Iterator[tuple[int, float]]:
    """Yield the time and the quantity of each purchase of one item.

    A purchase comes when the stock would fall below its safety stock. It lasts `until` the last batch of the campaigns
    that take the item then, as far as the capacity allows.
    """
    times, levels = steps["time"].to_numpy(), steps["quantity"].to_numpy().cumsum()
    ends = np.searchsorted(times, steps["until"].to_numpy(), side="right")
    safety, capacity = supplier["safety_stock"] or 0.0, supplier["capacity"]
    bought = 0.0
    for index in np.flatnonzero((times >= supplier["lead"]) & (levels < safety - _NOISE)):
        if (lack := safety - levels[index] - bought) > _NOISE:
            ahead = levels[index : ends[index]] + bought
            room = np.inf if capacity is None else capacity - ahead.max()
            quantity = round(float(max(min(safety - ahead.min(), room), lack, supplier["min_quantity"])), 6)
            bought += quantity
            yield int(times[index]), quantity
