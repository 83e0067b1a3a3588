"""Lists the limits on grades and stocks that can be relaxed. Both repairs and savings use them.

Each limit can measure how far a plan goes beyond it. That is negative if the plan stays inside.
"""

from collections.abc import Iterator

import polars as pl

from phosplan.models.blending import parameters
from phosplan.models.core.contract.relaxations import RelaxableLimit
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.replanning.relaxations import column_limit

col = pl.col


def charter_limits(case: Case) -> Iterator[RelaxableLimit]:
    """Yield a relaxable limit for each lowest and highest grade in the charter of a product that is ordered."""
    units = dict(case.tables["components"]["component_id", "unit"].iter_rows())
    assays = parameters.assay_ranges(case)
    ordered = case.tables["charters"].join(case.tables["orders"], on="product_id", how="semi", maintain_order="left")
    for row in ordered.iter_rows(named=True):
        richest = max(assays.filter(component_id=row["component_id"])["highest"], default=0.0)
        unit = " ppm" if units[row["component_id"]] == "ppm" else " %"
        if row["min"]:
            yield _charter_limit(row, "min", -row["min"], unit)
        if row["max"] is not None:
            yield _charter_limit(row, "max", max(2 * richest, row["max"]), unit)


def _planned_grades(plan: Frames, row: Row, side: str) -> pl.Series:
    """Return the grades of a charter row's component that are worst for its "min" or "max", one for each order."""
    orders = plan["schedule"].filter(product_id=row["product_id"])
    grades = plan["quality"].filter(component_id=row["component_id"]).join(orders, on="order_id", how="semi")
    # A run that was stored before there were margins has only the value.
    return grades["highest" if side == "max" else "lowest"].fill_null(grades["value"])


def _charter_limit(row: Row, side: str, max_change: float, unit: str) -> RelaxableLimit:
    """Return the limit for the "min" or the "max" of a charter row. `max_change` is negative for a minimum."""

    def excess(plan: Frames) -> float:
        return float(max((_planned_grades(plan, row, side) - row[side]) * (1 if side == "max" else -1), default=0))

    description = f"the {'highest' if side == 'max' else 'lowest'} {row['component_id']} of {row['product_id']}"
    return column_limit(description, "charters", row, side, max_change, unit, excess)


def _daily_site_stocks(plan: Frames, site: str) -> pl.Series:
    """Return a site's secondary stock of all ores together, for each day in no particular order."""
    return plan["stocks"].filter(site_id=site).group_by("date").agg(col("secondary_stock").sum())["secondary_stock"]


def stock_limits(case: Case) -> Iterator[RelaxableLimit]:
    """Yield a relaxable limit for each site's least and most secondary stock, and for each ore's most."""
    tables = case.tables
    all_ore = tables["inventory"].select(pl.sum_horizontal("primary_stock", "secondary_stock").sum()).item()
    max_change = float(all_ore + tables["extraction"]["quantity"].sum())
    for site in tables["sites"].iter_rows(named=True):
        yield from _site_limits(site, max_change)
    yield from (_ore_limit(ore, max_change) for ore in tables["ores"].drop_nulls("stock_max").iter_rows(named=True))


def _site_limits(site: Row, max_change: float) -> Iterator[RelaxableLimit]:
    name, lowest, highest = site["site_id"], site["stock_min"], site["stock_max"]

    def shortfall(plan: Frames) -> float:
        return float(lowest - min(_daily_site_stocks(plan, name), default=0))

    def excess(plan: Frames) -> float:
        return float(max(_daily_site_stocks(plan, name), default=0) - highest)

    if lowest:
        yield column_limit(f"the least stock at {name}", "sites", site, "stock_min", -lowest, " t", shortfall)
    if highest is not None:
        yield column_limit(f"the most stock at {name}", "sites", site, "stock_max", max_change, " t", excess)


def _ore_limit(ore: Row, max_change: float) -> RelaxableLimit:
    def excess(plan: Frames) -> float:
        return float(max(plan["stocks"].filter(ore_id=ore["ore_id"])["secondary_stock"]) - ore["stock_max"])

    return column_limit(f"the most stock of {ore['ore_id']}", "ores", ore, "stock_max", max_change, " t", excess)
