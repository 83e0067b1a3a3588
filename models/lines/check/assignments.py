"""Is every order made in full, on a line that may make it?"""

from collections import defaultdict
from collections.abc import Iterator
from math import isclose

from phosplan.models.core.checking import describe_unreadable_table
from phosplan.models.core.tables import Row
from phosplan.models.lines.check.context import DECISIONS, RELATIVE_ROUNDING, ROUNDING, Books

_MOST_TONNES = 1e12  # as in the input


def complete_rows(books: Books) -> Iterator[str]:
    """Every row of the schedule says what is made, where and when, and its quantity is above zero."""
    if fault := describe_unreadable_table(books.plan, DECISIONS):
        yield fault
    for job in books.schedule:
        if empty := [column for column, value in job.items() if value is None]:
            yield f"{books.title(job)} has no {' and no '.join(empty)}."
        elif not 0 < job["quantity"] < _MOST_TONNES:
            yield f"{books.title(job)} has the impossible quantity {job['quantity']:g} t."


def eligibility(books: Books) -> Iterator[str]:
    """Every row makes the product of a known order, on a line whose type has a routing for it."""
    for job in books.schedule:
        line, product = job["line_id"], job["product_id"]
        if not (order := books.row("orders", order_id=job["order_id"])):
            yield f"The plan has an order {job['order_id']} that is not in the order book."
        elif product != order["product_id"]:
            yield f"{books.title(job)} is scheduled for {product}, but {order['product_id']} was ordered."
        elif not books.row("lines", line_id=line):
            yield f"{books.title(job)} is on the unknown line {line}."
        elif not books.routing(line, product):
            yield f"{books.title(job)} is on line {line}, which cannot make {product}."


def quantities(books: Books) -> Iterator[str]:
    """Every order is made in full, and no more."""
    for order, jobs in _by_order(books):
        made = sum(job["quantity"] for job in jobs)
        if not jobs:
            yield f"Order {order['order_id']} is not scheduled."
        elif not isclose(made, order["quantity"], rel_tol=RELATIVE_ROUNDING, abs_tol=ROUNDING):
            yield f"Order {order['order_id']} gets {made:,.3f} t instead of {order['quantity']:,.3f} t."


def splits(books: Books) -> Iterator[str]:
    """Only an order with a min_lot and no pinned start is split, into at most max_lots lots of at least that size."""
    most = books.settings["max_lots"]
    for order, jobs in _by_order(books):
        if len(jobs) < 2:
            continue
        name, least = order["order_id"], order["min_lot"]
        if least is None or order["pinned_start"] is not None:
            reason = "it has no min_lot" if least is None else "its start is pinned"
            yield f"Order {name} is made in {len(jobs)} lots, but may not be split: {reason}."
            continue
        if len(jobs) > most:
            yield f"Order {name} is made in {len(jobs)} lots; the most is {most}."
        for job in jobs:
            if job["quantity"] < least - ROUNDING:
                yield f"{books.title(job)} is {job['quantity']:,.3f} t; the least is {least:,.3f} t."


def lot_numbers(books: Books) -> Iterator[str]:
    """An order's lots are numbered from 1, by start."""
    for order, jobs in _by_order(books):
        numbers = [number for _, number in sorted((job["start"], job["lot"]) for job in jobs)]
        if numbers != list(range(1, len(jobs) + 1)):
            yield f"The lots of order {order['order_id']} are numbered {numbers}, and not from 1 by start."


def pins(books: Books) -> Iterator[str]:
    """A pinned order keeps its line and its start."""
    for order, jobs in _by_order(books):
        for job in jobs:
            if order["line_id"] not in (None, job["line_id"]):
                yield f"{books.title(job)} is pinned to line {order['line_id']}, but is on {job['line_id']}."
            if order["pinned_start"] not in (None, job["start"]):
                pinned, start = books.clock.format_time(order["pinned_start"]), books.clock.format_time(job["start"])
                yield f"{books.title(job)} is pinned to start at {pinned}, but starts at {start}."


def _by_order(books: Books) -> list[tuple[Row, list[Row]]]:
    jobs = defaultdict(list)
    for job in books.schedule:
        jobs[job["order_id"]].append(job)
    return [(order, jobs[order["order_id"]]) for order in books.input["orders"]]
