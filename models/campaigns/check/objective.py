"""The objective (18) to (23), from the replay."""

from math import exp

import numpy as np

from phosplan.models.campaigns.check.context import Books
from phosplan.models.campaigns.check.stocks import stocks_of
from phosplan.models.core.check_clock import MICROSECONDS_PER_HOUR
from phosplan.models.core.tables import Row

_DAY = 24 * MICROSECONDS_PER_HOUR
_COVERED = 1e-6  # what may be missing from an order that is ready


def objective(books: Books) -> float:
    return float(sum(books.settings[f"weight_{term}"] * amount for term, amount in amounts(books).items()))


def amounts(books: Books) -> dict[str, float]:
    def discount(time: int) -> float:
        return exp(-max(time - books.start, 0) / _DAY / books.settings["degression_days"])

    campaigns, orders = books.campaigns, books.orders
    ranks = ((c.routing["priority"] - 1) * c.throughput * discount(c.start) for c in campaigns if not c.fixed)
    return {
        "inventory": _inventory(books),
        "earliness": sum(_early(books, order) * order["quantity"] * discount(order["due"]) for order in orders) / _DAY,
        "tardiness": sum(_late(books, order) * order["quantity"] * discount(order["due"]) for order in orders) / _DAY,
        "setup": sum(c.setup * len(c.facilities) * discount(c.opens) for c in campaigns) / _DAY,
        "cleanup": sum(c.cleanup * len(c.facilities) * discount(c.closes) for c in campaigns) / _DAY,
        "makespan": max([0, *(c.closes - books.start for c in campaigns)]) / MICROSECONDS_PER_HOUR,
        "priority": float(sum(ranks)),
    }


def _inventory(books: Books) -> float:
    """Each level, times the integral of the discount over the time for which it lasts."""
    days, total = books.settings["degression_days"], 0.0
    for item, stock in stocks_of(books).items():
        if item in books.made:
            discounts = np.exp(-(np.append(stock.times, books.end) - books.start) / _DAY / days)
            total += days * float(stock.levels @ -np.diff(discounts))
    return total


def _early(books: Books, order: Row) -> int:
    if order["time"] is None or order["product_id"] not in books.made or not books.start <= order["time"] <= books.end:
        return 0
    stock = stocks_of(books)[order["product_id"]]
    taken = stock.taken[np.searchsorted(stock.times, order["time"])]
    ready = int(stock.times[min(int(np.searchsorted(stock.supplied, taken - _COVERED)), len(stock.times) - 1)])
    return int(max(order["due"] - ready, 0)) if ready > books.start else 0


def _late(books: Books, order: Row) -> float:
    """Weighted. One that is not served is late until the horizon ends."""
    weight = books.settings["forecast_weight"] if order["kind"] == "forecast" else 1.0
    return float(weight * max((books.end if order["time"] is None else order["time"]) - order["due"], 0))
