"""The network's stocks and shortages, as the board shows them."""

from collections.abc import Hashable
from datetime import datetime

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.replanning.judging import changes_of
from phosplan.models.core.contract.display import Shortage
from phosplan.models.core.periods import time_zone_of
from phosplan.models.core.tables import Case
from phosplan.models.core.views import format_amount, format_local_time

col = pl.col

_SHORTAGES = {"raw_material": "runs out", "backlog": "is short for its orders"}


def stock_of(case: Case, campaigns: pl.DataFrame, deliveries: pl.DataFrame, item: str) -> list[tuple[datetime, float]]:
    """From the campaigns that touch the item, since laying out the whole network takes long."""
    moment = parameters.moment(case, col("time")).alias("time")
    changes = changes_of(case, campaigns, [item]).select("item_id", moment, "quantity")
    served = deliveries.drop_nulls().join(case.tables["orders"].filter(product_id=item), on="order_id")
    leaving = served.select(item_id="product_id", time="time", quantity=-col("quantity"))
    levels = parameters.levels(pl.concat([changes, leaving]))
    return [(case.settings["horizon_start"], 0.0), *levels["time", "quantity"].rows()]


def shortages_of(case: Case, shortages: pl.DataFrame, routings: pl.DataFrame) -> dict[Hashable, Shortage]:
    """Of what these routings make or need. A shortage weighs by its size and its length."""
    items = case.tables["recipes"].join(routings, on="process_id", how="semi")["product_id"].implode()
    length = (col("end").fill_null(case.settings["horizon_end"]) - col("start")).dt.total_minutes()
    own = shortages.filter(col("item_id").is_in(items)).group_by("kind", "item_id")
    rows = own.agg((col("quantity") * length).sum().alias("weight"), col("quantity").max(), col("start").min()).rows()
    zone = time_zone_of(case)
    return {
        (kind, item): Shortage(
            weight,
            f"{item} {_SHORTAGES[kind]} from {format_local_time(start, zone)}, by up to {format_amount(most)}.",
        )
        for kind, item, weight, most, start in rows
    }
