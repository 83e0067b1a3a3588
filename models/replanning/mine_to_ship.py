"""Declares the result tables that link the mine's deliveries to the fertilizer orders and the ships, and words them."""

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
        text("plant_id", "The plant that receives it, in a case whose lines have plants.", optional=True),
    ),
)
CHAIN_CARGOES = Table(
    "chain_cargoes",
    "The ships that take what the orders in chain make, first in, first out.",
    (
        text("order_id", "The fertilizer order."),
        text("ship_id", "The ship."),
        text("product_id", "The product."),
        number("tonnes", "t", "Of the order, that the ship takes."),
        instant("start", "When the loading of this cargo starts."),
        instant("end", "When it ends."),
    ),
    key=("order_id", "ship_id"),
)
SHIP_DELAYS = Table(
    "ship_delays",
    "The ships that wait for the orders at risk in chain. The estimates keep the lines, berths and sequences of the "
    "plan before, and only move its work later.",
    (
        text("ship_id", "The ship."),
        text("ore_order_id", "The order of the blending plan that it waits for. Of several, one is named."),
        text("order_id", "The fertilizer order at risk that holds up its cargo, or the ship before it."),
        instant("planned_end", "When its loading would end if the ore were there in time."),
        instant("estimated_end", "When it ends as the ore comes. Empty: after the horizon.", nullable=True),
        number("estimated_delay_hours", "h", "From planned_end to estimated_end, or else to the end of the horizon."),
        number("estimated_demurrage", "", "What that delay adds to its demurrage."),
        instant("replanned_end", "When it ends in this run's plan. Empty: that does not load it.", nullable=True),
        number("replanned_demurrage", "", "What that adds to its demurrage, for whatever reason.", nullable=True),
    ),
    key=("ship_id",),
)
CHAIN_TABLES = (CHAIN, CHAIN_CARGOES, SHIP_DELAYS)
# The columns that describe the receipt itself, and not an order that uses it.
RECEIPT_COLUMNS = [*CHAIN.schema.names()[:6], "plant_id"]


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


def describe_ship_delay(delay: Row, zone: tzinfo | None) -> tuple[str, str]:
    """Word a row of `ship_delays`, as a title with no full stop and sentences that say what it rests on."""
    hours, cost = format_amount(delay["estimated_delay_hours"]), format_amount(delay["estimated_demurrage"])
    about = "about" if delay["estimated_end"] else "at least"
    late = f"about {hours} h later" if delay["estimated_end"] else "only after the horizon"
    is_free = delay["estimated_end"] and not delay["estimated_demurrage"]
    price = "at no cost in demurrage" if is_free else f"for {about} {cost} more in demurrage"
    text = (
        f"Ore order {delay['ore_order_id']} holds up order {delay['order_id']}. "
        "This is an estimate, in which the planned work keeps its sequence and only moves later."
    )
    if end := delay["replanned_end"]:
        change = delay["replanned_demurrage"]
        paid = f"{format_amount(abs(change))} {'less' if change < 0 else 'more'}" if change else "no more"
        text += f" In the new plan it leaves on {format_local_time(end, zone)}, for {paid} in demurrage."
    return f"Ship {delay['ship_id']} would leave {late}, {price}", text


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
    is_here = pl.col("plant_id").eq_missing(pl.lit(lack["plant_id"], pl.String))
    expected = planned.filter(pl.col("received") <= lack["needed"], is_here, material_id=lack["material_id"])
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
