"""The check's rules that every order is planned once, completely, and at an allowed site and routing.

The other rules rely on these. Each rule yields a message for every violation, and its docstring is published.
"""

from collections import Counter
from collections.abc import Iterator
from math import isfinite

from phosplan.models.blending.check.context import CheckContext
from phosplan.models.core.tables import Row

# The other columns of these tables follow from these, and are compared with the replay.
_DECISIONS = {
    "blends": ("order_id", "ore_id", "tonnes"),
    "feeds": ("ore_id", "date", "tonnes"),
    "calcination": ("order_id", "additive_in_feed", "fines", "additive_in_coproduct"),
}


def every_order_once(context: CheckContext) -> Iterator[str]:
    """Every order is planned exactly once, for its product and quantity, unless the case lets it be left out."""
    counts = Counter(row["order_id"] for row in context.plan["schedule"])
    for order in context.input["orders"]:
        name = order["order_id"]
        if not counts[name] and _may_be_left_out(context, order):
            if name in context.blends or name in context.additions:
                yield f"Order {name} is not scheduled, but takes ore or additions."
        elif counts[name] != 1:
            yield f"Order {name} is scheduled {counts[name]} times."
        elif context.needs_no_plan(order):
            yield f"Order {name} is scheduled, though it is for nothing or belongs after the horizon."
        elif any(context.schedule[name][column] != order[column] for column in ("product_id", "quantity")):
            yield f"Order {name} is scheduled for another product or quantity than was ordered."
    for name in dict.fromkeys([*counts, *context.blends, *context.additions]):
        if not context.row("orders", order_id=name):
            yield f"The plan has an order {name} that is not in the order book."


def _may_be_left_out(context: CheckContext, order: Row) -> bool:
    """Return whether a plan may leave an order out. A price does not release it from a pin."""
    has_price = order["unserved_cost"] is not None and not (order["pinned_start"] or order["pinned_end"])
    return context.best_effort or has_price or context.is_overdue(order) or context.needs_no_plan(order)


def allowed_modes(context: CheckContext) -> Iterator[str]:
    """Sites and routings are allowed for the order, and a blend takes ore of its own site only."""
    for order in context.input["orders"]:
        if planned := context.schedule.get(order["order_id"]):
            for fault in _describe_mode_faults(context, order, planned):
                yield f"Order {order['order_id']} {fault}."


def _describe_mode_faults(context: CheckContext, order: Row, planned: Row) -> Iterator[str]:
    """Yield what is wrong with an order's site, routing and ores, as phrases that follow the order's name."""
    if not context.row("sites", site_id=planned["site_id"]):
        yield f"is at the unknown site {planned['site_id']}"
    if not context.row("product_routings", product_id=order["product_id"], routing_id=planned["routing_id"]):
        yield f"takes routing {planned['routing_id']}, which cannot make {order['product_id']}"
    for column in ("site_id", "routing_id"):
        if order[column] not in (None, planned[column]):
            yield f"is fixed to {order[column]} but takes {planned[column]}"
    for ore in context.blends[order["order_id"]]:
        if context.row("ores", ore_id=ore).get("site_id") != planned["site_id"]:
            yield f"takes {ore}, which is not an ore of {planned['site_id']}"
    calcined = bool(context.row("calcination", routing_id=planned["routing_id"]))
    if calcined != (order["order_id"] in context.additions):
        yield "must have a calcination row if it is calcined, and only then"
    if context.rows("orders", coproduct_of=order["order_id"]) and not calcined:
        yield "owes a co-product but is not calcined"
    if order["coproduct_of"] is not None and calcined:
        yield "receives a co-product but is calcined itself"


def complete_rows(context: CheckContext) -> Iterator[str]:
    """Every row has its dates, and no mass is negative."""
    for planned in context.plan["schedule"]:
        treated = bool(context.units(planned["routing_id"]))
        if None in (planned["blend_start"], planned["blend_end"], planned["end"]):
            yield f"Order {planned['order_id']} lacks a date."
        if any((planned[column] is not None) != treated for column in ("treatment_start", "treatment_end")):
            yield f"Order {planned['order_id']} must have treatment dates if its routing has units, and only then."
    if len(context.additions) != len(context.plan["calcination"]):
        yield "An order has two calcination rows."
    for table, columns in _DECISIONS.items():
        for row in ({name: whole[name] for name in columns} for whole in context.plan[table]):
            masses = [value for value in row.values() if isinstance(value, float)]
            if None in row.values() or not all(isfinite(mass) and mass >= 0 for mass in masses):
                yield f"A row of {table} is incomplete or negative: {row}."
