"""Holds the rules on the capacities of stocks and on raw materials.

Each rule yields a message for each violation. Its name and docstring are published in the table `checks`.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from phosplan.models.campaigns.check.context import CheckContext
from phosplan.models.campaigns.check.stocks import SLACK, Amounts, Stock, replay_stocks


def capacities(context: CheckContext) -> Iterator[str]:
    """The stock of a product that some process makes never rises above its capacity, once an instant is over.

    With best_effort it may, through a receipt or a fixed campaign, and no higher than those alone would take it.
    """
    for row in context.input["inventory"]:
        item, capacity = row["item_id"], row["capacity"]
        if capacity is None or item not in context.made_products:
            continue
        stock = replay_stocks(context)[item]
        levels, slack = stock.levels, SLACK + 1e-12 * stock.supplied
        overflows = (levels > capacity + slack) & (np.diff(levels, prepend=row["quantity"]) > slack)
        if context.settings["best_effort"] and overflows.any():
            is_forced = levels <= _floored_levels(_given_changes(context, item, stock)) + slack
            overflows &= ~is_forced | _has_new_yield(context, item, stock)
        if overflows.any():
            first = overflows.argmax()
            level, when = round(levels[first], 4), context.clock.format_time(stock.times[first])
            yield f"The stock of {item} rises to {level:,.10g} at {when}, and its capacity is {capacity:,.10g}."


def raw_materials(context: CheckContext) -> Iterator[str]:
    """If raw_materials is enforce, new campaigns and orders take only what is in stock or can be bought in time."""
    if context.settings["raw_materials"] != "enforce":
        return
    for item, stock in replay_stocks(context).items():
        if item in context.made_products or not stock.is_below(np.zeros(len(stock.times))).any():
            continue
        short = stock.is_below(np.minimum(_given_changes(context, item, stock).cumsum(), 0.0))
        if (arrival := context.first_arrival(item)) is not None:
            short &= stock.times < arrival
        if short.any():
            first = short.argmax()
            lack, when = round(-stock.levels[first], 4), context.clock.format_time(stock.times[first])
            wait = "" if arrival is None else f" No purchase can arrive before {context.clock.format_time(arrival)}."
            yield f"The raw material {item} is short by {lack:,.10g} at {when}.{wait}"


def _given_changes(context: CheckContext, item: str, stock: Stock) -> Amounts:
    """Return what the opening stock, the movements and the fixed campaigns add at each of a stock's times."""
    given = replay_stocks(context, given_only=True).get(item)
    changes = np.zeros(len(stock.times))
    if given is not None:
        changes[np.searchsorted(stock.times, given.times)] = np.diff(given.levels, prepend=0.0)
    return changes


def _floored_levels(changes: Amounts) -> Amounts:
    """Return the running sum of changes that is put back to 0 whenever it falls below."""
    levels = changes.cumsum()
    floored: Amounts = levels - np.minimum.accumulate(np.minimum(levels, 0.0))
    return floored


def _has_new_yield(context: CheckContext, item: str, stock: Stock) -> NDArray[np.bool_]:
    """Return whether a new campaign yields the item, at each of its stock's times."""
    makers = (each for each in context.campaigns if item in each.outputs and not each.fixed)
    return np.isin(stock.times, [time for each in makers for time in each.yield_times])
