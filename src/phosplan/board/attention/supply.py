"""Finds the orders and the ships that the mine's latest plan puts at risk. Both ends of the chain see them."""

from collections.abc import Iterator
from pathlib import Path

from phosplan.board.attention.entries import Entry, Kind, Link
from phosplan.models.core.views import format_amount
from phosplan.tasks.mine_to_ship import CONSUMER, SUPPLIER, find_delayed_ships, find_orders_at_risk


def list_risks(out: Path, planners: list[str]) -> Iterator[Entry]:
    """Yield an entry for each order at risk, and then for each ship that would wait for one."""
    for risk in find_orders_at_risk(out):
        title = f"Fertilizer order {risk.order} would lack {format_amount(risk.tonnes)} t of {risk.material}"
        links = _links(planners, risk.order, risk.ore_order)
        yield Entry(Kind.AT_RISK, planners, title, risk.reason, links, order=risk.order)
    for ship in find_delayed_ships(out):
        yield Entry(Kind.AT_RISK, planners, ship.title, ship.reason, _links(planners, ship.order, ship.ore_order))


def _links(planners: list[str], order: str, ore_order: str) -> list[Link]:
    """Return the links to those `planners` of the chain that the user has."""
    links = {
        CONSUMER: Link("Show the order", CONSUMER, "plan", {"order": order}),
        SUPPLIER: Link("Show the ore order", SUPPLIER, "plan", {"order": ore_order}),
    }
    return [links[name] for name in planners]
