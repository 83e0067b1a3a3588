"""Holds the rules that a plan's decisions must obey. Numbers in brackets are the paper's nine conditions.

Each rule yields a message for each violation. Its name and docstring are published in the table `checks`.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from phosplan.models.campaigns.check.context import DELIVERY_DECISIONS, SCHEDULE_DECISIONS, Campaign, CheckContext
from phosplan.models.campaigns.check.displacement import is_allowed_change
from phosplan.models.campaigns.check.stocks import lowest_allowed, replay_stocks
from phosplan.models.core.check_clock import MICROSECONDS_PER_HOUR
from phosplan.models.core.checking import describe_unreadable_table

_MOST_BATCHES = 10**8
# Microseconds by which an end may differ, for each batch, from one that is worked out without rounding.
_ROUNDING = 1


def complete_rows(context: CheckContext) -> Iterator[str]:
    """Every campaign has an id of its own, a routing, times and batches, and every order has one delivery row."""
    yield from filter(
        None, (describe_unreadable_table(context.plan, table) for table in (SCHEDULE_DECISIONS, DELIVERY_DECISIONS))
    )
    for row in context.schedule:
        if empty := [column for column, value in row.items() if value is None]:
            yield f"Campaign {row['campaign_id']} has no {' and no '.join(empty)}."
        elif not 0 < row["batches"] < _MOST_BATCHES:
            yield f"Campaign {row['campaign_id']} has the impossible size {row['batches']}."
    names = Counter(row["campaign_id"] for row in context.schedule)
    yield from (f"There are {count} campaigns {name}." for name, count in names.items() if count > 1)
    listed, ordered = (
        Counter(row["order_id"] for row in rows) for rows in (context.deliveries, context.input["orders"])
    )
    yield from (f"Order {name} is missing from the deliveries." for name in ordered - listed)
    yield from (f"Order {name} is delivered twice, or was not ordered." for name in listed - ordered)


def routings(context: CheckContext) -> Iterator[str]:
    """Every campaign is on a routing of its process (6)."""
    for row in context.schedule:
        if not context.row("routings", routing_id=row["routing_id"]):
            yield f"Campaign {row['campaign_id']} is on the unknown routing {row['routing_id']}."


def fixed_campaigns(context: CheckContext) -> Iterator[str]:
    """The fixed campaigns are in the plan, unchanged (1). With best_effort, an impossible one may give way."""
    planned = {campaign.id: campaign.row for campaign in context.campaigns}
    for given in context.input["fixed_campaigns"]:
        row = planned.get(given["campaign_id"])
        is_changed = row is None or any(row.get(name) != value for name, value in given.items())
        if is_changed and not is_allowed_change(context, given, row):
            yield f"The fixed campaign {given['campaign_id']} is missing, or has changed."


def one_at_a_time(context: CheckContext) -> Iterator[str]:
    """A facility holds one campaign at a time, with its setup and cleanup, and none in a shutdown (2)."""
    for facility, held in context.occupations.items():
        longest = held[0] if held else None
        for each in held[1:]:
            if longest and each.occupied_from < longest.occupied_until and (each.routing_id or longest.routing_id):
                when = context.clock.format_time(each.occupied_from)
                yield f"On {facility}, {each.title} starts at {when}, within {longest.title}."
            longest = each if longest is None or each.occupied_until > longest.occupied_until else longest


def frozen_zones(context: CheckContext) -> Iterator[str]:
    """No new campaign, nor its setup, starts in the frozen zone of a product that it makes (3)."""
    for campaign in _new_campaigns(context):
        for product in campaign.outputs:
            zone = context.row("frozen_zones", product_id=product)
            if campaign.occupied_from < zone.get("until", campaign.occupied_from):
                yield f"Campaign {campaign.id} starts in the frozen zone of {product}."


def availability(context: CheckContext) -> Iterator[str]:
    """No new campaign, nor its setup, starts before its routing is available."""
    for campaign in _new_campaigns(context):
        if (first := campaign.routing["available_from"]) is not None and campaign.occupied_from < first:
            when = context.clock.format_time(first)
            yield f"Campaign {campaign.id} starts before its routing is available, on {when}."


def minimum_sizes(context: CheckContext) -> Iterator[str]:
    """A new campaign has at least its routing's min_batches (4)."""
    for campaign in _new_campaigns(context):
        if campaign.row["batches"] < (least := campaign.routing["min_batches"]):
            yield f"Campaign {campaign.id} has {campaign.row['batches']} batches, and its routing needs {least}."


def durations(context: CheckContext) -> Iterator[str]:
    """The batches of a campaign follow each other without a pause (5)."""
    for campaign in context.campaigns:
        length = campaign.flow + campaign.row["batches"] * campaign.cycle
        if abs(campaign.row["end"] - campaign.start - length) > _ROUNDING * campaign.row["batches"]:
            hours = length / MICROSECONDS_PER_HOUR
            yield f"Campaign {campaign.id} does not take the {hours:g} h that its batches need."


def savings(context: CheckContext) -> Iterator[str]:
    """Cleanup and setup are saved between campaigns of one routing with nothing between them, and only there (8)."""
    pairs = Counter(pair for held in context.occupations.values() for pair in pairwise(held))
    joined = [
        (earlier, later)
        for (earlier, later), count in pairs.items()
        if isinstance(earlier, Campaign) and earlier.routing_id == later.routing_id and count == len(earlier.facilities)
    ]
    for step, saved in (("cleanup", {pair[0] for pair in joined}), ("setup", {pair[1] for pair in joined})):
        for campaign in context.campaigns:
            if campaign.row[step] == (campaign in saved):
                yield f"Campaign {campaign.id} {'could save' if campaign.row[step] else 'cannot save'} its {step}."


def stocks(context: CheckContext) -> Iterator[str]:
    """The stock of a product that some process makes is never below zero, batch by batch, with deliveries (9).

    With best_effort it may be, by no more than its opening stock has fallen short of its movements by then.
    """
    for item, stock in replay_stocks(context).items():
        if item in context.made_products and (short := stock.is_below(lowest_allowed(context, item, stock))).any():
            first = short.argmax()
            when = context.clock.format_time(stock.times[first])
            yield f"The stock of {item} is {stock.levels[first]:,.3f} at {when}."


def horizon(context: CheckContext) -> Iterator[str]:
    """A new campaign starts on a period boundary, and lies within the horizon with its setup and cleanup."""
    for campaign in _new_campaigns(context):
        if campaign.occupied_from < context.start or campaign.occupied_until > context.end:
            yield f"Campaign {campaign.id} is not within the horizon."
        elif context.clock.floor(campaign.start) != context.clock.ceiling(campaign.start):
            yield f"Campaign {campaign.id} does not start on a period boundary."


def deliveries(context: CheckContext) -> Iterator[str]:
    """An order is delivered within the horizon, not before it is due, and a raw material only once it is there."""
    for order in (order for order in context.orders if order["time"] is not None):
        product, time = order["product_id"], order["time"]
        if not max(order["due"], context.start) <= time <= context.end:
            yield f"Order {order['order_id']} is delivered before it is due, or outside the horizon."
        elif product not in context.made_products and not _has_come_in(context, product, time):
            yield f"Order {order['order_id']} is delivered before enough {product} has come in."


def _has_come_in(context: CheckContext, item: str, time: int) -> bool:
    """Return whether a raw material can be bought by this time, or its stock and receipts cover its orders."""
    arrival = context.first_arrival(item)
    return (arrival is not None and arrival <= time) or _stock_without_campaigns(context, item, time) >= -1e-4


def _stock_without_campaigns(context: CheckContext, item: str, time: int) -> float:
    """Return an item's stock at this time, if no campaign took any of it."""
    moved = [row for row in context.rows("movements", item_id=item) if context.start <= row["time"] <= time]
    gone = [
        row for row in context.orders if row["product_id"] == item and row["time"] is not None and row["time"] <= time
    ]
    arrived = [*context.rows("inventory", item_id=item), *moved]
    return float(sum(row["quantity"] for row in arrived) - sum(row["quantity"] for row in gone))


def _new_campaigns(context: CheckContext) -> Iterator[Campaign]:
    return (campaign for campaign in context.campaigns if not campaign.fixed)
