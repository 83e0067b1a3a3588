"""Declares the result table `chain`, which links the mine's deliveries to the fertilizer orders that use them."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import tzinfo

import polars as pl

from phosplan.models.core.tables import Row, Table, boolean, day, instant, number, text
from phosplan.models.core.views import format_amount, format_local_time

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


@dataclass(frozen=True)
class OrderAtRisk:
    """A fertilizer order that would lack a material if it were made as planned, given the mine's latest plan."""

    order: str
    material: str
    tonnes: float  # that it would lack
    ore_order: str  # whose delivery it waits for
    reason: str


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


def explain_risks(
    chain: pl.DataFrame, planned: pl.DataFrame, current: pl.DataFrame, zone: tzinfo
) -> Iterator[OrderAtRisk]:
    """Yield each order that lacks a material in a chain, the soonest first.

    `planned` are the receipts that its plan counted on, and `current` those that the mine now plans.
    """
    at_risk = chain.filter("at_risk").sort("needed", "order_id")
    for (order, material), rows in at_risk.group_by("order_id", "material_id", maintain_order=True):
        first = rows.row(0, named=True)
        ore_order, cause = _find_cause(first, planned, current, zone)
        reason = f"It runs short on {format_local_time(first['needed'], zone)}. Ore order {ore_order} {cause}."
        yield OrderAtRisk(str(order), str(material), float(rows["tonnes"].sum()), ore_order, reason)


def _find_cause(lack: Row, planned: pl.DataFrame, current: pl.DataFrame, zone: tzinfo) -> tuple[str, str]:
    """Return the last ore order that should have come before a lack and has changed, with words for that change.

    If none has changed, it is the ore order that the order has to wait for.
    """
    expected = planned.filter(pl.col("received") <= lack["needed"], material_id=lack["material_id"])
    for was in expected.sort("received", descending=True).iter_rows(named=True):
        name = was["ore_order_id"]
        if (same := current.filter(ore_order_id=name, material_id=was["material_id"])).is_empty():
            return name, "is no longer delivered in the mine's plan"
        now = same.row(0, named=True)
        if now["received"] > lack["needed"]:
            comes, before = (format_local_time(each["received"], zone) for each in (now, was))
            return name, f"now arrives on {comes}, and was expected on {before}"
        if now["received_tonnes"] < 0.999 * was["received_tonnes"]:
            gives, before = (format_amount(each["received_tonnes"]) for each in (now, was))
            return name, f"now gives {gives} t, and {before} t were expected"
    if lack["delivered"] is None:
        return lack["ore_order_id"], "gives less than was expected"
    return lack["ore_order_id"], f"is the next to arrive, on {format_local_time(lack['received'], zone)}"
