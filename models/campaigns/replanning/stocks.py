"""Computes the stock curves and the shortages that the board shows of a campaigns draft."""

from collections.abc import Hashable
from datetime import datetime

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.forecasts import net_orders
from phosplan.models.campaigns.replanning.subnetwork import list_item_changes
from phosplan.models.campaigns.results.purchases import add_purchases, plan_purchases
from phosplan.models.core.contract.display import Shortage
from phosplan.models.core.edits import with_tables
from phosplan.models.core.periods import time_zone_of
from phosplan.models.core.tables import Case
from phosplan.models.core.views import format_amount, format_local_time

col = pl.col

_SHORTAGE_PHRASES = {"raw_material": "runs out", "backlog": "is short for its orders"}


def compute_stock_curve(
    case: Case, campaigns: pl.DataFrame, deliveries: pl.DataFrame, item: str
) -> list[tuple[datetime, float]]:
    """Return each time at which an item's stock changes, with its level from then on.

    It reads only the campaigns that make or take the item, since building the whole network's tables takes long.
    """
    served = deliveries.drop_nulls().join(net_orders(case).filter(product_id=item), on="order_id")
    leaving = served.select(parameters.to_offset(case, "time"), -col("quantity"), item_id="product_id")
    changes = pl.concat([list_item_changes(case, campaigns, [item]), leaving], how="diagonal")
    purchases = plan_purchases(with_tables(case, suppliers=case.tables["suppliers"].filter(item_id=item)), changes)
    levels = parameters.stock_levels(add_purchases(changes, purchases))
    moments = levels.select(parameters.to_instant(case, col("time")), "quantity")
    return [(case.settings["horizon_start"], 0.0), *moments.rows()]


def summarise_shortages(case: Case, shortages: pl.DataFrame, routings: pl.DataFrame) -> dict[Hashable, Shortage]:
    """Return a shortage for each kind and item that these routings make or take. Its size is quantity × minutes."""
    items = case.tables["recipes"].join(routings, on="process_id", how="semi")["product_id"].implode()
    length = (col("end").fill_null(case.settings["horizon_end"]) - col("start")).dt.total_minutes()
    grouped = shortages.filter(col("item_id").is_in(items)).group_by("kind", "item_id")
    rows = grouped.agg(
        (col("quantity") * length).sum().alias("weight"), col("quantity").max(), col("start").min()
    ).rows()
    zone = time_zone_of(case)
    return {
        (kind, item): Shortage(
            weight,
            f"{item} {_SHORTAGE_PHRASES[kind]} from {format_local_time(start, zone)}, by up to {format_amount(most)}.",
        )
        for kind, item, weight, most, start in rows
    }
