"""Defines the rules that a mixers schedule must obey. Each yields a message for every violation that it finds.

A rule's name and docstring are published in the table `checks`. Numbers in brackets are the paper's equations.
"""

from collections.abc import Iterator
from itertools import pairwise
from math import inf, isclose

from phosplan.models.core.checking import describe_unreadable_table
from phosplan.models.mixers.check.context import CheckContext
from phosplan.models.mixers.result_tables import SCHEDULE

_ROUNDING = 1e-8  # the tolerance, as a share of an order's quantity


def complete_rows(context: CheckContext) -> Iterator[str]:
    """Every row of the schedule says what is loaded, where and when, and its quantity is above zero."""
    if fault := describe_unreadable_table(context.plan, SCHEDULE):
        yield fault
    for load in context.schedule:
        if empty := [column for column, value in load.items() if value is None and column != "bay_position"]:
            yield f"{context.describe_load(load)} has no {' and no '.join(empty)}."
        elif not 0 < load["quantity"] < inf:
            yield f"{context.describe_load(load)} has the impossible quantity {load['quantity']:g}."


def eligibility(context: CheckContext) -> Iterator[str]:
    """Every row loads what the truck ordered, from a mixer that can make it."""
    for load in context.schedule:
        if not context.row("orders", truck_id=load["truck_id"], product_id=load["product_id"]).get("quantity"):
            yield f"{context.describe_load(load)} was not ordered."
        elif not context.rate(load):
            yield f"{context.describe_load(load)} is on a mixer that cannot make it."


def grid(context: CheckContext) -> Iterator[str]:
    """Work starts and ends on period boundaries, within the horizon."""
    clock = context.clock
    for load in (load for load in context.schedule if None not in (load["start"], load["end"])):
        if not clock.start <= load["start"] < load["end"] <= clock.end:
            yield f"{context.describe_load(load)} does not run forwards within the horizon."
        elif any(clock.floor(load[name]) != clock.ceiling(load[name]) for name in ("start", "end")):
            yield f"{context.describe_load(load)} does not start and end on period boundaries."


def quantities(context: CheckContext) -> Iterator[str]:
    """Every truck gets exactly what it ordered (7), or nothing if it is deferred or best_effort puts it off."""
    loads, called = context.loads_by("truck_id", "product_id"), {load["truck_id"] for load in context.schedule}
    for order in context.input["orders"]:
        truck, product = order["truck_id"], order["product_id"]
        loaded = sum(load["quantity"] for load in loads[truck, product])
        is_put_off = truck not in called and context.may_put_off(truck)
        if not is_put_off and not isclose(loaded, order["quantity"], rel_tol=_ROUNDING):
            yield f"Truck {truck} gets {loaded:,.3f} of {product} instead of {order['quantity']:,.3f}."


def rates(context: CheckContext) -> Iterator[str]:
    """A mixer loads at its rate. Only the last period of a row may be partly used."""
    for load in context.schedule:
        output = context.rate(load) * context.settings["period_minutes"]
        most = output * ((load["end"] - load["start"]) // context.clock.period_length)
        slack = _ROUNDING * context.row("orders", truck_id=load["truck_id"], product_id=load["product_id"])["quantity"]
        if load["quantity"] > most + slack:
            yield f"{context.describe_load(load)} is {load['quantity']:,.3f}, and its time allows {most:,.3f}."
        elif load["quantity"] <= most - output:
            yield f"{context.describe_load(load)} leaves its last period unused."


def one_at_a_time(context: CheckContext) -> Iterator[str]:
    """A mixer loads one product into one truck at a time (8)."""
    for loads in context.loads_by("mixer_id").values():
        for earlier, later in pairwise(loads):
            if later["start"] < earlier["end"]:
                yield f"{context.describe_load(later)} starts before that of truck {earlier['truck_id']} has ended."


def neighbours(context: CheckContext) -> Iterator[str]:
    """A truck loads from one mixer, or from two neighbours (9)."""
    for (truck,), loads in context.loads_by_truck.items():
        mixers = sorted({load["mixer_id"] for load in loads}, key=context.position)
        if context.position(mixers[-1]) - context.position(mixers[0]) > 1:
            yield f"Truck {truck} loads from {mixers[0]} and {mixers[-1]}, which are not neighbours."


def arrivals(context: CheckContext) -> Iterator[str]:
    """No truck is loaded before it arrives."""
    for call in context.call_ups:
        if call["time_in"] < call["arrival"]:
            when = context.clock.format_time(call["arrival"])
            yield f"Truck {call['truck_id']} is loaded before it arrives, at {when}."


def stops(context: CheckContext) -> Iterator[str]:
    """A mixer loads in no period that a stop touches."""
    for load in context.schedule:
        if not context.is_working[load["mixer_id"]][context.clock.periods_covered(load["start"], load["end"])].all():
            yield f"{context.describe_load(load)} runs into a stop."


def cleaning_time(context: CheckContext) -> Iterator[str]:
    """Between two products, a mixer has the working time to be cleaned."""
    for cleaning in context.cleanings:
        if cleaning["start"] is None:
            when = context.clock.format_time(cleaning["end"])
            yield f"{cleaning['mixer_id']} has no time to be cleaned before {cleaning['to_product']} starts, at {when}."
