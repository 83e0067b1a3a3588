"""The check's rules on dates: durations, sequence, windows, pins, shared resources and stops.

Each rule yields a message for every violation, and its docstring is published.
"""

from collections.abc import Iterable, Iterator
from datetime import date
from itertools import combinations, product
from math import ceil

from phosplan.models.blending.check.context import CheckContext
from phosplan.models.core.check_clock import format_day
from phosplan.models.core.tables import Row


def durations(context: CheckContext) -> Iterator[str]:
    """Blends and treatments last as long as the durations or the rates say."""
    for name, planned in context.schedule.items():
        rates = {
            "blend": context.row("sites", site_id=planned["site_id"])["blend_tonnes_per_day"],
            "treatment": context.row("routings", routing_id=planned["routing_id"])["treatment_tonnes_per_day"],
        }
        for step, rate in rates.items():
            if planned[f"{step}_start"] is not None:
                days = (planned[f"{step}_end"] - planned[f"{step}_start"]).days + 1
                given = _given_days(context, planned, step)
                needed = given or max(1, ceil(_max_ore_tonnes(context, planned) / rate - 1e-9))
                if days != needed:
                    yield f"The {step} of order {name} lasts {days} days instead of {needed}."


def sequence(context: CheckContext) -> Iterator[str]:
    """A treatment starts after its blend has ended, and the order ends with its last step."""
    for name, planned in context.schedule.items():
        if planned["treatment_start"] is not None and planned["treatment_start"] <= planned["blend_end"]:
            start = format_day(planned["treatment_start"])
            yield f"The treatment of order {name} starts on {start}, before its blend is done."
        if planned["end"] != (planned["treatment_end"] or planned["blend_end"]):
            yield f"Order {name} does not end on the last day of its last step."


def windows(context: CheckContext) -> Iterator[str]:
    """Every order ends within its window, or after it if it may be late, and all work lies within the horizon."""
    for name, planned in context.schedule.items():
        order = context.row("orders", order_id=name)
        may_be_late = context.best_effort or context.is_overdue(order) or order["late_cost_per_day"] is not None
        latest = date.max if may_be_late else order["latest_end"] or date.max
        if not (order["earliest_end"] or date.min) <= planned["end"] <= latest:
            yield f"Order {name} ends on {format_day(planned['end'])}, outside its window."
        if planned["blend_start"] < context.days[0] or planned["end"] > context.days[-1]:
            yield f"Order {name} runs outside the horizon."
        if planned["blend_start"] < (order["earliest_start"] or date.min):
            start, earliest = format_day(planned["blend_start"]), format_day(order["earliest_start"])
            yield f"Order {name} starts on {start}; the earliest is {earliest}."


def pins(context: CheckContext) -> Iterator[str]:
    """A pinned order keeps its first and its last day. With best_effort it may move, which is an alert."""
    if context.best_effort:
        return
    for name, planned in context.schedule.items():
        for pin, day in (("start", planned["blend_start"]), ("end", planned["end"])):
            if (pinned := context.row("orders", order_id=name)[f"pinned_{pin}"]) not in (None, day):
                yield f"Order {name} is pinned to {pin} on {format_day(pinned)}, but {pin}s on {format_day(day)}."


def linked_orders(context: CheckContext) -> Iterator[str]:
    """A calcined order and the one that receives its co-product end on the same day, if both are made."""
    for name, planned in context.schedule.items():
        if (giver := context.giver_of(name)) is not None and planned["end"] != context.schedule[giver]["end"]:
            yield f"The linked orders {giver} and {name} end on different days."


def one_at_a_time(context: CheckContext) -> Iterator[str]:
    """A blending plant or a unit holds one order on any day."""
    occupancies = list(_list_occupancies(context, context.schedule.values()))
    pairs = [
        *combinations(occupancies, 2),
        *product(occupancies, _list_occupancies(context, context.input["in_progress"])),
    ]
    for (resource, a, a_first, a_last), (other, b, b_first, b_last) in pairs:
        if resource == other and max(a_first, b_first) <= min(a_last, b_last):
            yield f"{resource} holds orders {a} and {b} on {format_day(max(a_first, b_first))}."


def stops(context: CheckContext) -> Iterator[str]:
    """No work runs across a stop."""
    for resource, name, first, last in _list_occupancies(context, context.schedule.values()):
        for stop in context.rows("maintenance", resource_id=resource):
            if max(first, stop["start"]) <= min(last, stop["end"]):
                yield f"Order {name} is on {resource} during its stop from {format_day(stop['start'])}."


def _list_occupancies(context: CheckContext, rows: Iterable[Row]) -> Iterator[tuple[str, str, date, date]]:
    """Yield the resource, the order, the first day and the last day of each use of a blending plant or a unit."""
    for planned in rows:
        yield planned["site_id"], planned["order_id"], planned["blend_start"], planned["blend_end"]
        for unit in context.units(planned["routing_id"]) if planned["treatment_end"] else ():
            yield unit, planned["order_id"], planned["treatment_start"], planned["treatment_end"]


def _given_days(context: CheckContext, planned: Row, step: str) -> int | None:
    """Return the days that the table `durations` gives for the "blend" or the "treatment", if it gives any."""
    for site in (planned["site_id"], None):
        row = context.row("durations", order_id=planned["order_id"], routing_id=planned["routing_id"], site_id=site)
        if row.get(f"{step}_days") is not None:
            return int(row[f"{step}_days"])
    return None


def _max_ore_tonnes(context: CheckContext, planned: Row) -> float:
    """Return the most ore that an order can need: with the site's poorest yield, no additive and no fines."""
    order = context.row("orders", order_id=planned["order_id"])
    output = order["quantity"]
    if calcination := context.row("calcination", routing_id=planned["routing_id"]):
        output /= (1 - calcination["coproduct_share"]) * calcination["calciner_yield"]
    elif (giver := context.giver_of(order["order_id"])) is not None:
        output -= _min_coproduct_tonnes(context, context.row("orders", order_id=giver))
    ores = context.rows("ores", site_id=planned["site_id"])
    yields = [context.mass_yield(ore["ore_id"], planned["routing_id"]) for ore in ores]
    return float(output / min(yields, default=context.row("routings", routing_id=planned["routing_id"])["mass_yield"]))


def _min_coproduct_tonnes(context: CheckContext, giver: Row) -> float:
    """Return the least co-product that a calcined order gives, over the routings that it may take."""
    calcinations = [
        calcination
        for calcination in context.input["calcination"]
        if context.row("product_routings", product_id=giver["product_id"], routing_id=calcination["routing_id"])
        and giver["routing_id"] in (None, calcination["routing_id"])
    ]
    ratios = [
        calcination["coproduct_share"] / (1 - calcination["coproduct_share"]) / calcination["calciner_yield"]
        for calcination in calcinations
    ]
    return float(giver["quantity"] * min(ratios))
