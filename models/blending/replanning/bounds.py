"""The limits on grades and stocks, as levers. Repairs and savings both pull them."""

from collections.abc import Iterator

import polars as pl

from phosplan.models.core.contract.relaxations import RelaxableLimit
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.replanning.relaxations import column_limit

col = pl.col


def charter_limits(case: Case) -> Iterator[RelaxableLimit]:
    units = dict(case.tables["components"]["component_id", "unit"].iter_rows())
    ordered = case.tables["charters"].join(case.tables["orders"], on="product_id", how="semi", maintain_order="left")
    for row in ordered.iter_rows(named=True):
        richest = max(case.tables["assays"].filter(component_id=row["component_id"])["value"], default=0.0)
        unit = " ppm" if units[row["component_id"]] == "ppm" else " %"
        if row["min"]:
            yield _charter(row, "min", -row["min"], unit)
        if row["max"] is not None:
            yield _charter(row, "max", max(2 * richest, row["max"]), unit)


def grades(plan: Frames, row: Row) -> pl.Series:
    """Of the orders that a charter's row is for."""
    orders = plan["schedule"].filter(product_id=row["product_id"])
    return plan["quality"].filter(component_id=row["component_id"]).join(orders, on="order_id", how="semi")["value"]


def _charter(row: Row, side: str, most: float, unit: str) -> RelaxableLimit:
    def need(plan: Frames) -> float:
        return float(
            max(((grade - row[side]) * (1 if side == "max" else -1) for grade in grades(plan, row)), default=0)
        )

    what = f"the {'highest' if side == 'max' else 'lowest'} {row['component_id']} of {row['product_id']}"
    return column_limit(what, "charters", row, side, most, unit, need)


def site_stocks(plan: Frames, site: str) -> pl.Series:
    return plan["stocks"].filter(site_id=site).group_by("date").agg(col("secondary_stock").sum())["secondary_stock"]


def stock_limits(case: Case) -> Iterator[RelaxableLimit]:
    """`need` is how far a plan's stock is beyond the limit, and below zero how far it stays inside."""
    tables = case.tables
    all_ore = tables["inventory"].select(pl.sum_horizontal("primary_stock", "secondary_stock").sum()).item()
    most = float(all_ore + tables["extraction"]["quantity"].sum())
    for site in tables["sites"].iter_rows(named=True):
        yield from _site_limits(site, most)
    yield from (_ore_limit(ore, most) for ore in tables["ores"].drop_nulls("stock_max").iter_rows(named=True))


def _site_limits(site: Row, most: float) -> Iterator[RelaxableLimit]:
    name, lowest, highest = site["site_id"], site["stock_min"], site["stock_max"]
    if lowest:
        what = f"the least stock at {name}"
        yield column_limit(
            what, "sites", site, "stock_min", -lowest, " t", lambda p: lowest - min(site_stocks(p, name), default=0)
        )
    if highest is not None:
        what = f"the most stock at {name}"
        yield column_limit(
            what, "sites", site, "stock_max", most, " t", lambda p: max(site_stocks(p, name), default=0) - highest
        )


def _ore_limit(ore: Row, most: float) -> RelaxableLimit:
    def need(plan: Frames) -> float:
        return float(max(plan["stocks"].filter(ore_id=ore["ore_id"])["secondary_stock"]) - ore["stock_max"])

    return column_limit(f"the most stock of {ore['ore_id']}", "ores", ore, "stock_max", most, " t", need)
