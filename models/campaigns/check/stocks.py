"""Replays every item's stock for the check, batch by batch."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from phosplan.models.campaigns.check.context import CheckContext, Times

Amounts = NDArray[np.float64]
# A stock may be this far below zero without being short.
SLACK = 1e-4


@dataclass(frozen=True)
class Stock:
    """A stock gives, at each time when it changes, all that has come in and all that has gone out so far."""

    times: Times
    supplied: Amounts
    taken: Amounts

    @property
    def levels(self) -> Amounts:
        """The quantity in stock from each of the times on."""
        return self.supplied - self.taken

    def is_below(self, lowest: Amounts) -> NDArray[np.bool_]:
        """Return whether the level is below the lowest allowed, beyond rounding, at each of the times."""
        return self.levels < lowest - SLACK - 1e-12 * self.supplied

    def with_times(self, more: Sequence[int]) -> "Stock":
        """Return the same stock with these times added, at which it need not change."""
        times = np.union1d(self.times, np.array(more, np.int64))
        last = np.searchsorted(self.times, times, side="right")
        return Stock(times, np.append(0.0, self.supplied)[last], np.append(0.0, self.taken)[last])


def lowest_allowed(context: CheckContext, item: str, stock: Stock) -> Amounts:
    """Return 0 for each of a stock's times, or with best_effort the lowest that its movements alone have taken it."""
    moved = np.zeros(len(stock.times))
    if not context.settings["best_effort"]:
        return moved
    for row in context.rows("movements", item_id=item):
        if row["quantity"] and context.start <= row["time"] <= context.end:
            moved[np.searchsorted(stock.times, row["time"])] += row["quantity"]
    opening: float = context.row("inventory", item_id=item).get("quantity", 0.0)
    return np.minimum.accumulate(np.minimum(opening + moved.cumsum(), 0.0))


@lru_cache(maxsize=3)
def replay_stocks(
    context: CheckContext, order_column: str = "time", *, given_only: bool = False
) -> Mapping[str, Stock]:
    """Return each item's stock within the horizon, without the purchases.

    `order_column` says when the orders leave it: at the "time" of their delivery, or when they are "due". With
    `given_only`, the orders and the new campaigns are left out.
    """
    changes: dict[str, list[tuple[Times, float]]] = defaultdict(list)
    for item, times, quantity in _list_changes(context, order_column, given_only):
        changes[item].append((times, quantity))
    stocks = {}
    for item, item_changes in changes.items():
        times = np.concatenate([times for times, _ in item_changes])
        amounts = np.repeat([quantity for _, quantity in item_changes], [len(times) for times, _ in item_changes])
        counts = (times >= context.start) & (times <= context.end) & (amounts != 0)
        moments, index = np.unique(times[counts], return_inverse=True)
        sums = (np.bincount(index, np.maximum(sign * amounts[counts], 0), len(moments)).cumsum() for sign in (1, -1))
        stocks[item] = Stock(moments, *sums)
    return stocks


def _list_changes(context: CheckContext, order_column: str, given_only: bool) -> Iterator[tuple[str, Times, float]]:
    """Yield each source of stock changes: its item, its times, and the quantity that it adds at each."""
    for row in context.input["inventory"]:
        yield row["item_id"], np.array([context.start]), row["quantity"]
    for row in context.input["movements"]:
        yield row["item_id"], np.array([row["time"]]), row["quantity"]
    for order in () if given_only else context.orders:
        if order[order_column] is not None:
            yield order["product_id"], np.array([max(order[order_column], context.start)]), -order["quantity"]
    for campaign in (each for each in context.campaigns if each.fixed or not given_only):
        for row in campaign.recipe:
            times, sign = (campaign.take_times, -1) if row["direction"] == "input" else (campaign.yield_times, 1)
            yield row["product_id"], times, sign * campaign.routing["batch_size"] * row["fraction"]
