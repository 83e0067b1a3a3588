"""The check's rules that every order is made in full, on a line that may make it. Each yields its violations."""

from collections import defaultdict
from collections.abc import Iterator
from math import isclose

from phosplan.models.core.checking import describe_unreadable_table
from phosplan.models.core.tables import Row
from phosplan.models.lines.check.context import DECISION_COLUMNS, FIGURE_TOLERANCE, RELATIVE_TOLERANCE, CheckContext
from phosplan.models.lines.check.liberties import may_be_left_out

_MAX_TONNES = 1e12  # as in the input


def complete_rows(context: CheckContext) -> Iterator[str]:
    """Every row of the schedule says what is made, where and when, and its quantity is above zero."""
    if fault := describe_unreadable_table(context.plan, DECISION_COLUMNS):
        yield fault
    for row in context.schedule:
        if empty := [column for column, value in row.items() if value is None and column != "mode_id"]:
            yield f"{context.lot_title(row)} has no {' and no '.join(empty)}."
        elif not 0 < row["quantity"] < _MAX_TONNES:
            yield f"{context.lot_title(row)} has the impossible quantity {row['quantity']:g} t."


def eligibility(context: CheckContext) -> Iterator[str]:
    """Every row makes the product of a known order, by a routing of its line, at a plant that can deliver it."""
    for row in context.schedule:
        line, product = row["line_id"], row["product_id"]
        if not (order := context.row("orders", order_id=row["order_id"])):
            yield f"The plan has an order {row['order_id']} that is not in the order book."
        elif product != order["product_id"]:
            yield f"{context.lot_title(row)} is scheduled for {product}, but {order['product_id']} was ordered."
        elif not context.row("lines", line_id=line):
            yield f"{context.lot_title(row)} is on the unknown line {line}."
        elif not context.routings(line, product):
            yield f"{context.lot_title(row)} is on line {line}, which cannot make {product}."
        elif not context.routing(row):
            mode = "with no mode" if row["mode_id"] is None else f"in the mode {row['mode_id']}"
            yield f"{context.lot_title(row)} is on line {line}, which cannot make {product} {mode}."
        elif context.transfer(line, order) == {}:
            yield f"{context.lot_title(row)} is on line {line}, from which there is no transfer to {order['plant_id']}."


def quantities(context: CheckContext) -> Iterator[str]:
    """Every order is made in full, and no more, unless the case lets it be left out."""
    for order, rows in rows_by_order(context):
        made = sum(row["quantity"] for row in rows)
        if not rows and not may_be_left_out(context, order):
            yield f"Order {order['order_id']} is not scheduled."
        elif rows and not isclose(made, order["quantity"], rel_tol=RELATIVE_TOLERANCE, abs_tol=FIGURE_TOLERANCE):
            yield f"Order {order['order_id']} gets {made:,.3f} t instead of {order['quantity']:,.3f} t."


def splits(context: CheckContext) -> Iterator[str]:
    """Only an order with a min_lot and no pinned start is split, into at most max_lots lots of at least that size."""
    most = context.settings["max_lots"]
    for order, rows in rows_by_order(context):
        if len(rows) < 2:
            continue
        name, least = order["order_id"], order["min_lot"]
        if least is None or order["pinned_start"] is not None:
            reason = "it has no min_lot" if least is None else "its start is pinned"
            yield f"Order {name} is made in {len(rows)} lots, but may not be split: {reason}."
            continue
        if len(rows) > most:
            yield f"Order {name} is made in {len(rows)} lots; the most is {most}."
        for row in rows:
            if row["quantity"] < least - FIGURE_TOLERANCE:
                yield f"{context.lot_title(row)} is {row['quantity']:,.3f} t; the least is {least:,.3f} t."


def lot_numbers(context: CheckContext) -> Iterator[str]:
    """An order's lots are numbered from 1, by start."""
    for order, rows in rows_by_order(context):
        numbers = [number for _, number in sorted((row["start"], row["lot"]) for row in rows)]
        if numbers != list(range(1, len(rows) + 1)):
            yield f"The lots of order {order['order_id']} are numbered {numbers}, and not from 1 by start."


def rows_by_order(context: CheckContext) -> list[tuple[Row, list[Row]]]:
    """Return each order with its rows of the schedule."""
    rows = defaultdict(list)
    for row in context.schedule:
        rows[row["order_id"]].append(row)
    return [(order, rows[order["order_id"]]) for order in context.input["orders"]]
