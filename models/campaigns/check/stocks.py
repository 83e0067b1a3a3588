"""Every item's stock, replayed batch by batch."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from phosplan.models.campaigns.check.context import Books, Times

Amounts = NDArray[np.float64]
SLACK = 1e-4  # by which a stock may be below zero


@dataclass(frozen=True)
class Stock:
    """At each time when it changes: all that has come in, and all that has gone out."""

    times: Times
    supplied: Amounts
    taken: Amounts

    @property
    def levels(self) -> Amounts:
        return self.supplied - self.taken

    @property
    def short(self) -> NDArray[np.bool_]:
        return self.levels < -SLACK - 1e-12 * self.supplied


@lru_cache(maxsize=2)
def stocks_of(books: Books, leaving: str = "time") -> Mapping[str, Stock]:
    """With the orders leaving at their `time`, or else when they are `due`."""
    changes: dict[str, list[tuple[Times, float]]] = defaultdict(list)
    for item, times, quantity in _changes(books, leaving):
        changes[item].append((times, quantity))
    stocks = {}
    for item, own in changes.items():
        times = np.concatenate([times for times, _ in own])
        amounts = np.repeat([quantity for _, quantity in own], [len(times) for times, _ in own])
        counts = (times >= books.start) & (times <= books.end) & (amounts != 0)
        moments, index = np.unique(times[counts], return_inverse=True)
        sums = (np.bincount(index, np.maximum(sign * amounts[counts], 0), len(moments)).cumsum() for sign in (1, -1))
        stocks[item] = Stock(moments, *sums)
    return stocks


def _changes(books: Books, leaving: str) -> Iterator[tuple[str, Times, float]]:
    for row in books.input["inventory"]:
        yield row["item_id"], np.array([books.start]), row["quantity"]
    for row in books.input["movements"]:
        yield row["item_id"], np.array([row["time"]]), row["quantity"]
    for order in books.orders:
        if order[leaving] is not None:
            yield order["product_id"], np.array([max(order[leaving], books.start)]), -order["quantity"]
    for campaign in books.campaigns:
        for row in campaign.recipe:
            times, sign = (campaign.takes, -1) if row["direction"] == "input" else (campaign.yields, 1)
            yield row["product_id"], times, sign * campaign.routing["batch_size"] * row["fraction"]
