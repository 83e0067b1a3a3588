"""Is every order made once, in a way that is allowed? The other rules rely on these."""

from collections import Counter
from collections.abc import Iterator
from math import isfinite

from phosplan.models.blending.check.context import Books
from phosplan.models.core.tables import Row


def every_order_once(books: Books) -> Iterator[str]:
    """Every order is planned exactly once, for its product and quantity."""
    times = Counter(row["order_id"] for row in books.plan["schedule"])
    for order in books.input["orders"]:
        name = order["order_id"]
        if times[name] != 1:
            yield f"Order {name} is scheduled {times[name]} times."
        elif any(books.schedule[name][column] != order[column] for column in ("product_id", "quantity")):
            yield f"Order {name} is scheduled for another product or quantity than was ordered."
    for name in dict.fromkeys([*times, *books.blends, *books.additions]):
        if not books.row("orders", order_id=name):
            yield f"The plan has an order {name} that is not in the order book."


def allowed_modes(books: Books) -> Iterator[str]:
    """Sites and routings are allowed for the order, and a blend takes ore of its own site only."""
    for order in books.input["orders"]:
        if job := books.schedule.get(order["order_id"]):
            for fault in _mode_faults(books, order, job):
                yield f"Order {order['order_id']} {fault}."


def _mode_faults(books: Books, order: Row, job: Row) -> Iterator[str]:
    if not books.row("sites", site_id=job["site_id"]):
        yield f"is at the unknown site {job['site_id']}"
    if not books.row("product_routings", product_id=order["product_id"], routing_id=job["routing_id"]):
        yield f"takes routing {job['routing_id']}, which cannot make {order['product_id']}"
    for column in ("site_id", "routing_id"):
        if order[column] not in (None, job[column]):
            yield f"is fixed to {order[column]} but takes {job[column]}"
    for ore in books.blends[order["order_id"]]:
        if books.row("ores", ore_id=ore).get("site_id") != job["site_id"]:
            yield f"takes {ore}, which is not an ore of {job['site_id']}"
    calcined = bool(books.row("calcination", routing_id=job["routing_id"]))
    if calcined != (order["order_id"] in books.additions):
        yield "must have a calcination row if it is calcined, and only then"
    if books.rows("orders", coproduct_of=order["order_id"]) and not calcined:
        yield "owes a co-product but is not calcined"
    if order["coproduct_of"] is not None and calcined:
        yield "receives a co-product but is calcined itself"


def complete_rows(books: Books) -> Iterator[str]:
    """Every row has its dates, and no mass is negative."""
    for job in books.plan["schedule"]:
        treated = bool(books.units(job["routing_id"]))
        if None in (job["blend_start"], job["blend_end"], job["end"]):
            yield f"Order {job['order_id']} lacks a date."
        if any((job[column] is not None) != treated for column in ("treatment_start", "treatment_end")):
            yield f"Order {job['order_id']} must have treatment dates if its routing has units, and only then."
    if len(books.additions) != len(books.plan["calcination"]):
        yield "An order has two calcination rows."
    for table in ("blends", "feeds", "calcination"):
        for row in books.plan[table]:
            masses = [value for value in row.values() if isinstance(value, float)]
            if None in row.values() or not all(isfinite(mass) and mass >= 0 for mass in masses):
                yield f"A row of {table} is incomplete or negative: {row}."
