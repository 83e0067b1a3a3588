"""Does the plan fit the calendar?"""

from collections.abc import Iterable, Iterator
from datetime import date
from itertools import combinations, product
from math import ceil

from phosplan.models.blending.check.context import Books
from phosplan.models.core.tables import Row


def durations(books: Books) -> Iterator[str]:
    """Blends and treatments last as long as the durations or the rates say."""
    for name, job in books.schedule.items():
        rates = {
            "blend": books.row("sites", site_id=job["site_id"])["blend_tonnes_per_day"],
            "treatment": books.row("routings", routing_id=job["routing_id"])["treatment_tonnes_per_day"],
        }
        for step, rate in rates.items():
            if job[f"{step}_start"] is not None:
                planned = (job[f"{step}_end"] - job[f"{step}_start"]).days + 1
                needed = _given_days(books, job, step) or max(1, ceil(_most_ore(books, job) / rate - 1e-9))
                if planned != needed:
                    yield f"The {step} of order {name} lasts {planned} days instead of {needed}."


def sequence(books: Books) -> Iterator[str]:
    """A treatment starts after its blend has ended, and the order ends with its last step."""
    for name, job in books.schedule.items():
        if job["treatment_start"] is not None and job["treatment_start"] <= job["blend_end"]:
            yield f"The treatment of order {name} starts on {job['treatment_start']}, before its blend is done."
        if job["end"] != (job["treatment_end"] or job["blend_end"]):
            yield f"Order {name} does not end on the last day of its last step."


def windows(books: Books) -> Iterator[str]:
    """Every order ends within its window, and all work lies within the horizon."""
    for name, job in books.schedule.items():
        order = books.row("orders", order_id=name)
        if not (order["earliest_end"] or date.min) <= job["end"] <= (order["latest_end"] or date.max):
            yield f"Order {name} ends on {job['end']}, outside its window."
        if job["blend_start"] < books.days[0] or job["end"] > books.days[-1]:
            yield f"Order {name} runs outside the horizon."
        if job["blend_start"] < (order["earliest_start"] or date.min):
            yield f"Order {name} starts on {job['blend_start']}; the earliest is {order['earliest_start']}."


def pins(books: Books) -> Iterator[str]:
    """A pinned order keeps its first and its last day."""
    for name, job in books.schedule.items():
        for pin, day in (("start", job["blend_start"]), ("end", job["end"])):
            if (pinned := books.row("orders", order_id=name)[f"pinned_{pin}"]) not in (None, day):
                yield f"Order {name} is pinned to {pin} on {pinned}, but {pin}s on {day}."


def linked_orders(books: Books) -> Iterator[str]:
    """A calcined order and the one that receives its co-product end on the same day."""
    for order in books.input["orders"]:
        name, giver = order["order_id"], order["coproduct_of"]
        if giver is not None and books.schedule[name]["end"] != books.schedule[giver]["end"]:
            yield f"The linked orders {giver} and {name} end on different days."


def one_at_a_time(books: Books) -> Iterator[str]:
    """A blending plant or a unit holds one order on any day."""
    planned = list(_bookings(books, books.schedule.values()))
    pairs = [*combinations(planned, 2), *product(planned, _bookings(books, books.input["in_progress"]))]
    for (resource, a, a_first, a_last), (other, b, b_first, b_last) in pairs:
        if resource == other and max(a_first, b_first) <= min(a_last, b_last):
            yield f"{resource} holds orders {a} and {b} on {max(a_first, b_first)}."


def stops(books: Books) -> Iterator[str]:
    """No work runs across a stop."""
    for resource, name, first, last in _bookings(books, books.schedule.values()):
        for stop in books.rows("maintenance", resource_id=resource):
            if max(first, stop["start"]) <= min(last, stop["end"]):
                yield f"Order {name} is on {resource} during its stop from {stop['start']}."


def _bookings(books: Books, jobs: Iterable[Row]) -> Iterator[tuple[str, str, date, date]]:
    for job in jobs:
        yield job["site_id"], job["order_id"], job["blend_start"], job["blend_end"]
        for unit in books.units(job["routing_id"]) if job["treatment_end"] else ():
            yield unit, job["order_id"], job["treatment_start"], job["treatment_end"]


def _given_days(books: Books, job: Row, step: str) -> int | None:
    for site in (job["site_id"], None):
        row = books.row("durations", order_id=job["order_id"], routing_id=job["routing_id"], site_id=site)
        if row.get(f"{step}_days") is not None:
            return int(row[f"{step}_days"])
    return None


def _most_ore(books: Books, job: Row) -> float:
    """The feed with the site's poorest yield, no additive and no fines."""
    order = books.row("orders", order_id=job["order_id"])
    output = order["quantity"]
    if kiln := books.row("calcination", routing_id=job["routing_id"]):
        output /= (1 - kiln["coproduct_share"]) * kiln["calciner_yield"]
    elif order["coproduct_of"] is not None:
        output -= _least_coproduct(books, books.row("orders", order_id=order["coproduct_of"]))
    ores = books.rows("ores", site_id=job["site_id"])
    yields = [books.mass_yield(ore["ore_id"], job["routing_id"]) for ore in ores]
    return float(output / min(yields, default=books.row("routings", routing_id=job["routing_id"])["mass_yield"]))


def _least_coproduct(books: Books, giver: Row) -> float:
    kilns = [
        kiln
        for kiln in books.input["calcination"]
        if books.row("product_routings", product_id=giver["product_id"], routing_id=kiln["routing_id"])
        and giver["routing_id"] in (None, kiln["routing_id"])
    ]
    ratios = [kiln["coproduct_share"] / (1 - kiln["coproduct_share"]) / kiln["calciner_yield"] for kiln in kilns]
    return float(giver["quantity"] * min(ratios))
