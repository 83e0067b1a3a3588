"""Declares the result table `chain`, which links the mine's deliveries to the fertilizer orders that use them."""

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
# The columns that describe the receipt itself, and not an order that uses it.
RECEIPT_COLUMNS = CHAIN.schema.names()[:6]


def receipts_in(chain: pl.DataFrame) -> pl.DataFrame | None:
    """Return the distinct receipts in a table `chain`, or None if it is empty."""
    return chain[RECEIPT_COLUMNS].unique(maintain_order=True) if chain.height else None


def describe_orders_at_risk(chain: pl.DataFrame, zone: tzinfo | None) -> Iterator[str]:
    """Yield an alert for each receipt that comes too late for the orders that need it."""
    for (ore, material, received), orders in chain.filter("at_risk").group_by(
        "ore_order_id", "material_id", "received", maintain_order=True
    ):
        names, when = ", ".join(orders["order_id"]), format_local_time(received, zone)
        yield f"The {material} from ore order {ore} comes on {when}, too late for these as planned: {names}."
