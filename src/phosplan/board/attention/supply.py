"""Finds the orders that the mine's latest plan puts at risk. The users at both ends of the chain see them."""

from collections.abc import Iterator
from pathlib import Path

from phosplan.board.attention.entries import Entry, Kind, Link
from phosplan.models.core.views import format_amount
from phosplan.tasks.mine_to_ship import CONSUMER, SUPPLIER, find_orders_at_risk


def list_risks(out: Path, planners: list[str]) -> Iterator[Entry]:
    """Yield an entry for each order at risk, with links to those `planners` of the chain that the user has."""
    for risk in find_orders_at_risk(out):
        links = {
            CONSUMER: Link("Show the order", CONSUMER, "plan", {"order": risk.order}),
            SUPPLIER: Link("Show the ore order", SUPPLIER, "plan", {"order": risk.ore_order}),
        }
        title = f"Fertilizer order {risk.order} would lack {format_amount(risk.tonnes)} t of {risk.material}"
        yield Entry(Kind.AT_RISK, planners, title, risk.reason, [links[name] for name in planners], order=risk.order)
