"""Holds the rules that compare the published tables with the check's own replay of the plan.

Each rule yields a message for each difference. Its name and docstring are published in the table `checks`.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count, groupby

import numpy as np
import polars as pl

from phosplan.models.campaigns import result_tables as results
from phosplan.models.campaigns.check.context import Campaign, CheckContext
from phosplan.models.campaigns.check.forecasts import replay_forecasts
from phosplan.models.campaigns.check.objective import compute_terms
from phosplan.models.campaigns.check.purchases import replay_purchases, stocks_with_purchases
from phosplan.models.campaigns.check.stocks import SLACK, Stock, replay_stocks
from phosplan.models.core.check_clock import MICROSECONDS_PER_HOUR, instants_to_microseconds
from phosplan.models.core.checking import compare_with_replay, describe_unreadable_table
from phosplan.models.core.tables import Row, Table


def published_occupation(context: CheckContext) -> Iterator[str]:
    """A campaign holds all the facilities of its routing, for the same time (7)."""
    plants = {row["facility_id"]: row["plant_id"] for row in context.input["facilities"]}
    rows = [
        (facility, plants.get(facility), each.id, each.occupied_from, each.occupied_until)
        for each in context.campaigns
        for facility in each.facilities
    ]
    replayed = _to_frame(rows, results.OCCUPATION, "facility_id", "plant_id", "campaign_id", "start", "end")
    return compare_with_replay(context.plan, results.OCCUPATION, replayed)


def published_schedule(context: CheckContext) -> Iterator[str]:
    """The schedule names each campaign's process, plant, product and quantity."""
    return compare_with_replay(
        context.plan, results.SCHEDULE, (_expected_schedule_row(context, campaign) for campaign in context.campaigns)
    )


def published_deliveries(context: CheckContext) -> Iterator[str]:
    """Each order has its lateness, or the reason why it is not served."""
    late = [
        None if order["time"] is None else (order["time"] - order["due"]) / MICROSECONDS_PER_HOUR
        for order in context.orders
    ]
    rows = (order | {"late_hours": hours} for order, hours in zip(context.orders, late, strict=True))
    published = ({name: row[name] for name in results.DELIVERIES.schema if name in row} for row in rows)
    yield from compare_with_replay(context.plan, results.DELIVERIES, published)
    for row in context.result_rows(results.DELIVERIES):
        if (row["time"] is None) != bool(row["reason"]):
            yield f"Order {row['order_id']} needs a reason if it is not served, and only then."


def published_batches(context: CheckContext) -> Iterator[str]:
    """Every batch is listed, and a process's batches that have not begun are numbered on, by their starts."""
    every = sorted(
        (each.routing["process_id"], start, each.id, batch, start + each.flow + each.cycle, each.routing["batch_size"])
        for each in context.campaigns
        for batch, start in enumerate(each.take_times.tolist(), 1)
    )
    rows = []
    for process, batches in groupby(every, key=lambda batch: batch[0]):
        begun = {
            (row["campaign_id"], row["batch"]): row["number"]
            for row in context.rows("begun_batches", process_id=process)
        }
        numbers = count(max(begun.values(), default=0) + 1)
        rows += [(*batch, begun.get(batch[2:4]) or next(numbers)) for batch in batches]
    replayed = _to_frame(rows, results.BATCHES, "process_id", "start", "campaign_id", "batch", "end", "size", "number")
    return compare_with_replay(context.plan, results.BATCHES, replayed)


def published_stocks(context: CheckContext) -> Iterator[str]:
    """The projected stocks are those of the replay."""
    rows = [
        (item, time, level)
        for item, stock in stocks_with_purchases(context).items()
        for time, level in zip(stock.times.tolist(), stock.levels.tolist(), strict=True)
    ]
    replayed = _to_frame(rows, results.STOCKS, "item_id", "time", "quantity")
    return compare_with_replay(context.plan, results.STOCKS, replayed)


def published_shortages(context: CheckContext) -> Iterator[str]:
    """Every shortage of a raw material and every backlog is listed, with its size."""
    raw = (
        ("raw_material", item, stock)
        for item, stock in stocks_with_purchases(context).items()
        if item not in context.made_products
    )
    due = (
        ("backlog", item, stock)
        for item, stock in replay_stocks(context, "due").items()
        if item in context.made_products
    )
    rows = (
        {"kind": kind, "item_id": item, **shortage}
        for kind, item, stock in (*raw, *due)
        for shortage in _find_shortages(stock)
    )
    return compare_with_replay(context.plan, results.SHORTAGES, rows)


def published_purchases(context: CheckContext) -> Iterator[str]:
    """What is bought keeps each raw material at its safety stock from the lead time on, and is ordered in time."""
    rows = (row for purchases in replay_purchases(context).values() for row in purchases)
    return compare_with_replay(context.plan, results.PURCHASES, rows)


def published_safety_stocks(context: CheckContext) -> Iterator[str]:
    """Each safety stock is listed, with how far and how long the stock is below it."""
    stocks = stocks_with_purchases(context)
    wanted = (row for row in context.input["inventory"] if row["safety_stock"])
    rows = (_expected_safety_stock_row(context, row, stocks[row["item_id"]]) for row in wanted)
    return compare_with_replay(context.plan, results.SAFETY_STOCKS, rows)


def published_forecasts(context: CheckContext) -> Iterator[str]:
    """The table forecasts shows how much of each forecast the firm orders of its product and period use up."""
    return compare_with_replay(context.plan, results.FORECASTS, replay_forecasts(context))


def published_objective(context: CheckContext) -> Iterator[str]:
    """The terms of the objective are those of the replay."""
    weights = {term: context.settings[f"weight_{term}"] for term in results.TERMS}
    rows = (
        {"term": t, "amount": a, "weight": weights[t], "value": a * weights[t]}
        for t, a in compute_terms(context).items()
    )
    return compare_with_replay(context.plan, results.OBJECTIVE, rows)


def published_pegging(context: CheckContext) -> Iterator[str]:
    """A campaign serves only orders that are delivered after its first yield, and with no more than it makes."""
    if fault := describe_unreadable_table(context.plan, results.PEGGING):
        yield fault
    campaigns = {each.id: each for each in context.campaigns}
    times = {row["order_id"]: row["time"] for row in context.orders}
    given, direct = defaultdict[tuple[str, str], float](float), defaultdict[str, float](float)
    for row in context.result_rows(results.PEGGING):
        campaign, time = campaigns.get(row["campaign_id"]), times.get(row["order_id"])
        if campaign is None or time is None or time < campaign.start + campaign.flow + campaign.cycle:
            yield f"Campaign {row['campaign_id']} cannot serve order {row['order_id']}."
        else:
            given[campaign.id, row["product_id"]] += row["quantity"]
            direct[row["order_id"]] += row["quantity"] * (row["level"] == 0)
    for (name, product), quantity in given.items():
        if quantity > campaigns[name].throughput * campaigns[name].outputs.get(product, 0) * (1 + 1e-9) + 0.01:
            yield f"Campaign {name} serves orders with more {product} than it makes."
    asked = {row["order_id"]: row["quantity"] for row in context.orders}
    for name, quantity in direct.items():
        if quantity > asked[name] * (1 + 1e-9) + 0.01:
            yield f"Order {name} is served with more than it asks for."


def _to_frame(rows: Sequence[tuple[object, ...]], table: Table, *columns: str) -> pl.DataFrame:
    """Return replayed rows as a frame with these columns of a result table. Instants stay microseconds."""
    return pl.DataFrame(rows, instants_to_microseconds(table.frame([])).select(columns).schema, orient="row")


def _expected_schedule_row(context: CheckContext, campaign: Campaign) -> Row:
    """Return the columns of a campaign's row in the schedule that follow from its routing and size."""
    product = min(campaign.outputs, key=lambda name: (-campaign.outputs[name], name))
    return {
        "campaign_id": campaign.id,
        "process_id": campaign.routing["process_id"],
        "plant_id": context.row("facilities", facility_id=campaign.facilities[0])["plant_id"],
        "product_id": product,
        "quantity": campaign.throughput * campaign.outputs[product],
        "fixed": campaign.fixed,
    }


def _expected_safety_stock_row(context: CheckContext, given: Row, stock: Stock) -> Row:
    """Return an item's row in `safety_stocks`, given its row in `inventory`."""
    stock, wanted = stock.with_times([context.start]), given["safety_stock"]
    spans = list(_find_shortages(Stock(stock.times, stock.supplied - wanted, stock.taken)))
    below = sum((context.end if span["end"] is None else span["end"]) - span["start"] for span in spans)
    return {
        "item_id": given["item_id"],
        "safety_stock": wanted,
        "lowest": float(stock.levels.min()),
        "closing": float(stock.levels[-1]),
        "below_from": spans[0]["start"] if spans else None,
        "restored": spans[-1]["end"] if spans else None,
        "hours_below": below / MICROSECONDS_PER_HOUR,
    }


def _find_shortages(stock: Stock) -> Iterator[Row]:
    """Yield the start, the end and the worst quantity of each unbroken time in which a stock is below zero."""
    times, levels = stock.times, stock.levels
    edges = np.flatnonzero(np.diff(levels < -SLACK, prepend=False, append=False))
    for first, after in edges.reshape(-1, 2).tolist():
        end = int(times[after]) if after < len(times) else None
        yield {"start": int(times[first]), "end": end, "quantity": -float(levels[first:after].min())}
