"""Replays the purchases of raw materials for the check, and the stocks that they leave."""

from collections.abc import Iterator, Mapping
from functools import lru_cache

import numpy as np

from phosplan.models.campaigns.check.context import CheckContext
from phosplan.models.campaigns.check.stocks import SLACK, Stock, replay_stocks
from phosplan.models.core.tables import Row

_NO_STOCK = Stock(np.zeros(0, np.int64), np.zeros(0), np.zeros(0))


@lru_cache(maxsize=1)
def replay_purchases(context: CheckContext) -> Mapping[str, list[Row]]:
    """Return the rows of the table `purchases` for each item that has a supplier."""
    return {row["item_id"]: list(_buy(context, row)) for row in context.input["suppliers"]}


def stocks_with_purchases(context: CheckContext) -> dict[str, Stock]:
    """Return each item's stock within the horizon, with what is bought of it."""
    stocks = dict(replay_stocks(context))
    for item, purchases in replay_purchases(context).items():
        if purchases:
            arrivals = [row["needed"] for row in purchases]
            stock = stocks.get(item, _NO_STOCK).with_times(arrivals)
            bought = np.zeros(len(stock.times))
            bought[np.searchsorted(stock.times, arrivals)] = [row["quantity"] for row in purchases]
            stocks[item] = Stock(stock.times, stock.supplied + bought.cumsum(), stock.taken)
    return stocks


def _buy(context: CheckContext, supplier: Row) -> Iterator[Row]:
    """Yield a purchase whenever the stock would be below its safety stock, from the time that one can arrive."""
    item = supplier["item_id"]
    arrival, limits = context.first_arrival(item), context.row("inventory", item_id=item)
    if arrival is None or arrival > context.end:
        return
    stock, last_batches = (
        replay_stocks(context).get(item, _NO_STOCK).with_times([arrival]),
        _last_batches(context, item),
    )
    least, levels = limits.get("safety_stock") or 0.0, stock.levels
    for index, time in enumerate(stock.times.tolist()):
        if time >= arrival and levels[index] < least - SLACK:
            covered = levels[(stock.times >= time) & (stock.times <= last_batches.get(time, time))]
            quantity = least - covered.min()
            if limits.get("capacity") is not None:
                quantity = min(quantity, limits["capacity"] - covered.max())
            quantity = float(max(quantity, least - levels[index], supplier["min_quantity"]))
            levels[index:] += quantity
            yield {"item_id": item, "order_by": time - (arrival - context.start), "needed": time, "quantity": quantity}


def _last_batches(context: CheckContext, item: str) -> dict[int, int]:
    """Return, for each time at which campaigns take an item, when the last batch of any of them starts."""
    takers = {row["process_id"] for row in context.rows("recipes", product_id=item, direction="input")}
    last: dict[int, int] = {}
    for campaign in (each for each in context.campaigns if each.routing["process_id"] in takers):
        times = campaign.take_times[campaign.take_times <= context.end].tolist()
        last |= {time: max(last.get(time, time), times[-1]) for time in times}
    return last
