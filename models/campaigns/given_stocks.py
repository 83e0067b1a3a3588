"""Sorts the changes of stock that a case gives into those that stand as they are, and those that need new campaigns."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.problem import StockChange
from phosplan.models.core.tables import Case

# A shortfall up to this, as from rounded fractions, is topped up and needs no campaign. The check allows more.
_ROUNDING = 5e-5


class GivenChanges(NamedTuple):
    """These are the given changes of stock, by what the plan must do about them. The last two are sorted by time."""

    kept: list[StockChange]  # they leave no made product below zero
    withdrawals: list[StockChange]  # new campaigns must cover them in time
    backlogs: list[StockChange]  # with best_effort, what movements lack; new campaigns make it up as soon as they can


def split_given_changes(case: Case, changes: pl.DataFrame, products: Mapping[str, int]) -> GivenChanges:
    """Split the changes, which are in order for each item.

    A backlog is only what the opening stock and the movements lack by themselves. So it never feeds a fixed campaign.
    """
    made, is_enforced = (
        parameters.made_products(case),
        pl.col("item_id").is_in(list(parameters.enforced_raw_materials(case))),
    )
    given, may_owe = GivenChanges([], [], []), case.settings["best_effort"]
    given.kept.extend(list_usable_changes(changes.filter(is_enforced), products))
    changes = changes.filter(~is_enforced)
    levels, topped_up, without_campaigns, deepest, owed = (defaultdict[str, float](float) for _ in range(5))
    for item, time, quantity, campaign, _ in changes.filter(pl.col("item_id").is_in(list(products))).iter_rows():
        if may_owe and campaign is None and item in made:
            without_campaigns[item] += quantity
            deepest[item] = max(deepest[item], -without_campaigns[item])
            backlog = min(-(levels[item] + quantity), deepest[item] - owed[item], -quantity)
            if backlog > _ROUNDING:
                given.backlogs.append(StockChange(products[item], time, -backlog))
                owed[item] += backlog
                quantity += backlog
        missing = -(levels[item] + quantity) if item in made else 0.0
        if missing > _ROUNDING:
            given.withdrawals.append(StockChange(products[item], time, quantity))
        elif item in made or campaign is None:  # an order for a raw material does not give way to campaigns
            kept = quantity + max(missing - topped_up[item], 0.0)
            given.kept.extend([StockChange(products[item], time, kept)] if quantity else [])
            levels[item], topped_up[item] = levels[item] + quantity, max(topped_up[item], missing)
    given.withdrawals.sort(key=lambda change: change.time)
    given.backlogs.sort(key=lambda change: change.time)
    return given


def list_usable_changes(changes: pl.DataFrame, products: Mapping[str, int]) -> Iterator[StockChange]:
    """Yield the changes of what raw materials have above zero, so that none can be taken while one is short.

    Changes of +10, -30 and +50 become +10, -10 and +30.
    """
    net = changes.group_by("item_id", "time").agg(pl.col("quantity").sum()).sort("item_id", "time")
    usable = pl.col("quantity").cum_sum().clip(0)
    net = net.with_columns((usable - usable.shift(fill_value=0)).over("item_id"))
    return (StockChange(products[item], time, quantity) for item, time, quantity in net.iter_rows() if quantity)
