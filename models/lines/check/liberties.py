"""Says for the check what a case lets an order give up: its date, or being made at all."""

from phosplan.models.core.check_clock import to_microseconds
from phosplan.models.core.tables import Row
from phosplan.models.lines.check.context import CheckContext


def gives_way(context: CheckContext, order: Row) -> bool:
    """Return whether an order may be late at no price: with best_effort, or because it is overdue already."""
    is_overdue = order["latest_end"] is not None and order["latest_end"] <= context.clock.start
    return bool(context.settings["best_effort"] or is_overdue)


def is_deferred(context: CheckContext, order: Row) -> bool:
    """Return whether an order's earliest dates put it after the horizon."""
    end, start_from, end_from = (
        to_microseconds(context.settings["horizon_end"]),
        order["earliest_start"],
        order["earliest_end"],
    )
    is_later = (start_from is not None and start_from >= end) or (end_from is not None and end_from > end)
    return bool(is_later and order["pinned_start"] is None)


def unserved_price(context: CheckContext, order: Row) -> float | None:
    """Return what leaving an order out adds to the cost, or None if that has no price."""
    counts = context.settings["objective"] == "cost" and order["quantity"] > 0 and not is_deferred(context, order)
    return order["unserved_cost"] if counts else None


def may_be_left_out(context: CheckContext, order: Row) -> bool:
    """Return whether a plan may lack an order. Without best_effort, one with a pinned start must be there."""
    if order["quantity"] == 0 or context.settings["best_effort"] or is_deferred(context, order):
        return True
    return order["pinned_start"] is None and (gives_way(context, order) or unserved_price(context, order) is not None)


def unserved_costs(context: CheckContext) -> dict[str, float]:
    """Return the price of each order that has one and is not in the schedule, by its id."""
    made = {row["order_id"] for row in context.schedule}
    prices = {order["order_id"]: unserved_price(context, order) for order in context.input["orders"]}
    return {name: price for name, price in prices.items() if price is not None and name not in made}
