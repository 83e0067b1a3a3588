"""Cuts a case down to the part that concerns some items, so that the board need not recompute the whole network."""

from collections.abc import Collection
from dataclasses import replace

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.replanning.replanner import DECISION_COLUMNS
from phosplan.models.core.tables import Case

col = pl.col


def is_among(name: str, values: Collection[str]) -> pl.Expr:
    """Return an expression for whether the column of this name has one of these values."""
    return col(name).is_in(list(values))


def restrict_case(
    case: Case, items: Collection[str], campaigns: pl.DataFrame, facilities: Collection[str] = ()
) -> Case:
    """Return the case with only these items' stocks, the rows that these campaigns need, and these facilities."""
    routed = is_among("routing_id", set(campaigns["routing_id"]))
    is_listed = is_among("campaign_id", set(campaigns["campaign_id"]))
    wanted = dict.fromkeys(("recipes", "orders", "frozen_zones"), is_among("product_id", items))
    wanted |= dict.fromkeys(("inventory", "movements"), is_among("item_id", items))
    wanted |= dict.fromkeys(("maintenance", "facilities"), is_among("facility_id", facilities))
    wanted |= {
        "routings": routed,
        "routing_facilities": routed,
        "fixed_campaigns": is_listed,
        "begun_batches": is_listed,
    }
    return replace(case, tables={**case.tables, **{name: case.tables[name].filter(wanted[name]) for name in wanted}})


def campaigns_using(case: Case, campaigns: pl.DataFrame, items: Collection[str]) -> pl.DataFrame:
    """Return the campaigns that make or take one of these items."""
    return campaigns.filter(
        is_among("process_id", set(case.tables["recipes"].filter(is_among("product_id", items))["process_id"]))
    )


def find_affected_items(was: Case, before: pl.DataFrame, now: Case, after: pl.DataFrame) -> set[str]:
    """Return the products of the campaigns, orders and stocks that differ between two cases with their campaigns.

    A campaign's inputs count too, and its raw materials if those hold the plan back.
    """
    same = [*DECISION_COLUMNS, "process_id", "batch_size", "cycle", "flow"]
    both, recipes = pl.concat([before.select(same), after.select(same)]), now.tables["recipes"]
    items = set(recipes.join(both.filter(both.is_unique()), on="process_id", how="semi")["product_id"])
    if now.settings["raw_materials"] != "enforce":
        items &= parameters.made_products(now)
    for table in ("inventory", "movements", "suppliers"):
        items.update(_changed_rows(was, now, table)["item_id"])
    return items | set(_changed_rows(was, now, "orders")["product_id"])


def find_repinned_items(was: Case, now: Case) -> set[str]:
    """Return the limited stocks of the campaigns that are fixed in only one of two cases.

    A fixed campaign may overflow a stock or lack a raw material where a new one may not.
    """
    if (repinned := _changed_rows(was, now, "fixed_campaigns")).is_empty():
        return set()
    flows = repinned.join(now.tables["routings"], on="routing_id").join(now.tables["recipes"], on="process_id")
    items = set(flows["product_id"])
    raw = items - parameters.made_products(now) if now.settings["raw_materials"] == "enforce" else set()
    return raw | items.intersection(parameters.capacities(now))


def _changed_rows(was: Case, now: Case, table: str) -> pl.DataFrame:
    """Return the rows of a table that one case has more often than the other."""
    old, new = was.tables[table], now.tables[table]
    if old is new:
        return old.clear()
    both = pl.concat([old.with_columns(_sign=-1), new.with_columns(_sign=1)])
    return both.filter(col("_sign").sum().over(old.columns) != 0)


def list_item_changes(case: Case, campaigns: pl.DataFrame, items: Collection[str]) -> pl.DataFrame:
    """Return the stock changes of only these items, without deliveries. Times are microseconds."""
    involved = campaigns_using(case, campaigns, items)
    return parameters.list_stock_changes(restrict_case(case, items, involved), involved)
