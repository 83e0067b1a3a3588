"""What a plan must obey. Numbers in brackets are the paper's nine conditions."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from phosplan.models.campaigns.check.context import CAMPAIGNS, DELIVERED, Books, Campaign
from phosplan.models.campaigns.check.stocks import stocks_of
from phosplan.models.core.check_clock import MICROSECONDS_PER_HOUR
from phosplan.models.core.checking import describe_unreadable_table

_MOST_BATCHES = 10**8
# Microseconds by which an end may differ, for each batch, from one that is worked out without rounding.
_ROUNDING = 1


def complete_rows(books: Books) -> Iterator[str]:
    """Every campaign has an id of its own, a routing, times and batches, and every order has one delivery row."""
    yield from filter(None, (describe_unreadable_table(books.plan, table) for table in (CAMPAIGNS, DELIVERED)))
    for row in books.schedule:
        if empty := [column for column, value in row.items() if value is None]:
            yield f"Campaign {row['campaign_id']} has no {' and no '.join(empty)}."
        elif not 0 < row["batches"] < _MOST_BATCHES:
            yield f"Campaign {row['campaign_id']} has the impossible size {row['batches']}."
    names = Counter(row["campaign_id"] for row in books.schedule)
    yield from (f"There are {count} campaigns {name}." for name, count in names.items() if count > 1)
    listed, ordered = (Counter(row["order_id"] for row in rows) for rows in (books.deliveries, books.input["orders"]))
    yield from (f"Order {name} is missing from the deliveries." for name in ordered - listed)
    yield from (f"Order {name} is delivered twice, or was not ordered." for name in listed - ordered)


def routings(books: Books) -> Iterator[str]:
    """Every campaign is on a routing of its process (6)."""
    for row in books.schedule:
        if not books.row("routings", routing_id=row["routing_id"]):
            yield f"Campaign {row['campaign_id']} is on the unknown routing {row['routing_id']}."


def fixed_campaigns(books: Books) -> Iterator[str]:
    """The fixed campaigns are in the plan, unchanged (1)."""
    planned = {campaign.id: campaign.row for campaign in books.campaigns}
    for given in books.input["fixed_campaigns"]:
        if any(planned.get(given["campaign_id"], {}).get(name) != value for name, value in given.items()):
            yield f"The fixed campaign {given['campaign_id']} is missing, or has changed."


def one_at_a_time(books: Books) -> Iterator[str]:
    """A facility holds one campaign at a time, with its setup and cleanup, and none in a shutdown (2)."""
    for facility, held in books.occupations.items():
        longest = held[0] if held else None
        for each in held[1:]:
            if longest and each.opens < longest.closes and (each.routing_id or longest.routing_id):
                yield (
                    f"On {facility}, {each.title} starts at {books.clock.format_time(each.opens)}, within "
                    f"{longest.title}."
                )
            longest = each if longest is None or each.closes > longest.closes else longest


def frozen_zones(books: Books) -> Iterator[str]:
    """No new campaign, nor its setup, starts in the frozen zone of a product that it makes (3)."""
    for campaign in _new(books):
        for product in campaign.outputs:
            if campaign.opens < books.row("frozen_zones", product_id=product).get("until", campaign.opens):
                yield f"Campaign {campaign.id} starts in the frozen zone of {product}."


def availability(books: Books) -> Iterator[str]:
    """No new campaign, nor its setup, starts before its routing is available."""
    for campaign in _new(books):
        if (first := campaign.routing["available_from"]) is not None and campaign.opens < first:
            yield f"Campaign {campaign.id} starts before its routing is available, on {books.clock.format_time(first)}."


def minimum_sizes(books: Books) -> Iterator[str]:
    """A new campaign has at least its routing's min_batches (4)."""
    for campaign in _new(books):
        if campaign.row["batches"] < (least := campaign.routing["min_batches"]):
            yield f"Campaign {campaign.id} has {campaign.row['batches']} batches, and its routing needs {least}."


def durations(books: Books) -> Iterator[str]:
    """The batches of a campaign follow each other without a pause (5)."""
    for campaign in books.campaigns:
        length = campaign.flow + campaign.row["batches"] * campaign.cycle
        if abs(campaign.row["end"] - campaign.start - length) > _ROUNDING * campaign.row["batches"]:
            yield (
                f"Campaign {campaign.id} does not take the {length / MICROSECONDS_PER_HOUR:g} h that its batches need."
            )


def savings(books: Books) -> Iterator[str]:
    """Cleanup and setup are saved between campaigns of one routing with nothing between them, and only there (8)."""
    pairs = Counter(pair for held in books.occupations.values() for pair in pairwise(held))
    joined = [
        (earlier, later)
        for (earlier, later), count in pairs.items()
        if isinstance(earlier, Campaign) and earlier.routing_id == later.routing_id and count == len(earlier.facilities)
    ]
    for step, saved in (("cleanup", {pair[0] for pair in joined}), ("setup", {pair[1] for pair in joined})):
        for campaign in books.campaigns:
            if campaign.row[step] == (campaign in saved):
                yield f"Campaign {campaign.id} {'could save' if campaign.row[step] else 'cannot save'} its {step}."


def stocks(books: Books) -> Iterator[str]:
    """The stock of a product that some process makes is never below zero, batch by batch, with deliveries (9)."""
    for item, stock in stocks_of(books).items():
        if item in books.made and stock.short.any():
            first = stock.short.argmax()
            yield f"The stock of {item} is {stock.levels[first]:,.3f} at {books.clock.format_time(stock.times[first])}."


def horizon(books: Books) -> Iterator[str]:
    """A new campaign starts on a period boundary, and lies within the horizon with its setup and cleanup."""
    for campaign in _new(books):
        if campaign.opens < books.start or campaign.closes > books.end:
            yield f"Campaign {campaign.id} is not within the horizon."
        elif books.clock.floor(campaign.start) != books.clock.ceiling(campaign.start):
            yield f"Campaign {campaign.id} does not start on a period boundary."


def deliveries(books: Books) -> Iterator[str]:
    """An order is delivered within the horizon, not before it is due, and a raw material only from its receipts."""
    for order in (order for order in books.orders if order["time"] is not None):
        product, time = order["product_id"], order["time"]
        if not max(order["due"], books.start) <= time <= books.end:
            yield f"Order {order['order_id']} is delivered before it is due, or outside the horizon."
        elif product not in books.made and _bought(books, product, time) < -1e-4:
            yield f"Order {order['order_id']} is delivered before enough {product} has come in."


def _bought(books: Books, item: str, time: int) -> float:
    """The stock by then, if no campaign took any."""
    moved = [row for row in books.rows("movements", item_id=item) if books.start <= row["time"] <= time]
    gone = [
        row for row in books.orders if row["product_id"] == item and row["time"] is not None and row["time"] <= time
    ]
    arrived = [*books.rows("inventory", item_id=item), *moved]
    return float(sum(row["quantity"] for row in arrived) - sum(row["quantity"] for row in gone))


def _new(books: Books) -> Iterator[Campaign]:
    return (campaign for campaign in books.campaigns if not campaign.fixed)
