"""The table that links the mine's deliveries to the orders that use them. The planner that takes them fills it."""

from collections.abc import Iterator
from datetime import tzinfo

import polars as pl

from phosplan.models.core.tables import Table, boolean, day, instant, number, text
from phosplan.models.core.views import format_local_time

CHAIN = Table(
    "chain",
    "Each receipt that comes from the mine, with the orders that use it or that lack it. Empty without conversions.",
    (
        text("ore_order_id", "The order of the blending plan."),
        text("ore_product_id", "Its product."),
        day("delivered", "Its last day."),
        text("material_id", "What it is converted to."),
        instant("received", "When the lines can use that."),
        number("received_tonnes", "t", "How much."),
        text("order_id", "The fertilizer order. Empty: no order uses this receipt.", nullable=True),
        number("tonnes", "t", "Of the material, that the order takes from this receipt or lacks.", nullable=True),
        instant("needed", "When it first does.", nullable=True),
        number("slack_hours", "h", "From received to needed. Below zero: the receipt is too late.", nullable=True),
        boolean("at_risk", "The order would lack the material if it were made as planned before."),
    ),
)
RECEIPT_COLUMNS = CHAIN.schema.names()[:6]


def receipts_in(chain: pl.DataFrame) -> pl.DataFrame | None:
    return chain[RECEIPT_COLUMNS].unique(maintain_order=True) if chain.height else None


def describe_orders_at_risk(chain: pl.DataFrame, zone: tzinfo | None) -> Iterator[str]:
    for (ore, material, received), orders in chain.filter("at_risk").group_by(
        "ore_order_id", "material_id", "received", maintain_order=True
    ):
        names, when = ", ".join(orders["order_id"]), format_local_time(received, zone)
        yield f"The {material} from ore order {ore} comes on {when}, too late for these as planned: {names}."
