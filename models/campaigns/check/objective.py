"""Recomputes the objective (equations 18 to 23) from the check's replay of the plan."""

from collections.abc import Mapping
from functools import lru_cache
from math import exp

import numpy as np

from phosplan.models.campaigns.check.context import CheckContext
from phosplan.models.campaigns.check.stocks import replay_stocks
from phosplan.models.core.check_clock import MICROSECONDS_PER_HOUR
from phosplan.models.core.tables import Row

_DAY = 24 * MICROSECONDS_PER_HOUR
_COVERED = 1e-6  # what may be missing from an order that is ready


def compute_objective(context: CheckContext) -> float:
    """Return the weighted sum of the objective's terms."""
    return float(sum(context.settings[f"weight_{term}"] * amount for term, amount in compute_terms(context).items()))


@lru_cache(maxsize=1)  # one check asks twice: for the objective, and for the table of its terms
def compute_terms(context: CheckContext) -> Mapping[str, float]:
    """Return the amount of each term before it is weighted. All but the makespan are discounted."""

    def discount(time: int) -> float:
        return exp(-max(time - context.start, 0) / _DAY / context.settings["degression_days"])

    campaigns, orders = context.campaigns, context.orders
    earliness = (_earliness(context, order) * order["quantity"] * discount(order["due"]) for order in orders)
    tardiness = (_weighted_lateness(context, order) * order["quantity"] * discount(order["due"]) for order in orders)
    ranks = ((c.routing["priority"] - 1) * c.throughput * discount(c.start) for c in campaigns if not c.fixed)
    return {
        "inventory": _inventory(context),
        "earliness": sum(earliness) / _DAY,
        "tardiness": sum(tardiness) / _DAY,
        "setup": sum(c.setup * len(c.facilities) * discount(c.occupied_from) for c in campaigns) / _DAY,
        "cleanup": sum(c.cleanup * len(c.facilities) * discount(c.occupied_until) for c in campaigns) / _DAY,
        "makespan": max([0, *(c.occupied_until - context.start for c in campaigns)]) / MICROSECONDS_PER_HOUR,
        "priority": float(sum(ranks)),
    }


def _inventory(context: CheckContext) -> float:
    """Sum each level of the made products' stocks, times its holding weight and the discounted days it lasts."""
    days, total = context.settings["degression_days"], 0.0
    for item, stock in replay_stocks(context).items():
        if item in context.made_products:
            discounts = np.exp(-(np.append(stock.times, context.end) - context.start) / _DAY / days)
            levels = stock.levels.clip(0) if context.settings["best_effort"] else stock.levels
            weight = context.row("inventory", item_id=item).get("holding_weight", 1.0)
            total += weight * days * float(levels @ -np.diff(discounts))
    return total


def _earliness(context: CheckContext, order: Row) -> int:
    """Return the microseconds by which an order is ready before it is due, or 0 if the opening stock covers it."""
    if (
        order["time"] is None
        or order["product_id"] not in context.made_products
        or not context.start <= order["time"] <= context.end
    ):
        return 0
    stock = replay_stocks(context)[order["product_id"]]
    taken = stock.taken[np.searchsorted(stock.times, order["time"])]
    ready = int(stock.times[min(int(np.searchsorted(stock.supplied, taken - _COVERED)), len(stock.times) - 1)])
    return int(max(order["due"] - ready, 0)) if ready > context.start else 0


def _weighted_lateness(context: CheckContext, order: Row) -> float:
    """Return the microseconds by which an order is late, times its weight if it is a forecast.

    An order that is not served is late until the horizon ends.
    """
    weight = context.settings["forecast_weight"] if order["kind"] == "forecast" else 1.0
    return float(weight * max((context.end if order["time"] is None else order["time"]) - order["due"], 0))
