"""Works out each plant's opening stocks for the next horizon, with the goods in transit and the ships' cargoes."""

from collections import defaultdict
from dataclasses import replace
from datetime import datetime

import polars as pl

from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.contract.rollover import CarriedCase, RolloverInput, StockKey
from phosplan.models.core.tables import Case
from phosplan.models.lines.replanning.ships_rollover import ShipRoller
from phosplan.models.lines.replanning.transit import Transit, find_transit, with_transit, without_carried_receipts
from phosplan.models.replanning.stocks import (
    Levels,
    StockFinder,
    inventory_levels,
    net_movements,
    opening_levels,
    stock_of_item,
    with_opening_stocks,
)

col = pl.col


def carry_stocks_and_ships_over(case: Case, past: RolloverInput) -> CarriedCase:
    """Set the opening stocks, add the goods in transit, and take what is loaded off the ships' cargoes."""
    stock_of, transit = _stock_finder(case, past.last.case), find_transit(case, past)
    past, corrections = without_carried_receipts(past), _stock_corrections(past, transit, stock_of)
    ships = ShipRoller(case, past, stock_of)

    def as_planned(time: datetime) -> dict[StockKey, float]:
        return _stocks_without_movements(past.last, time, stock_of)

    def with_true_loadings(time: datetime) -> Levels:
        levels = as_planned(time)
        return levels | {stock: levels.get(stock, 0.0) + each for stock, each in ships.tonnes_not_loaded(time).items()}

    if case.tables["ships"].height:
        with_and_without_count = (past, replace(past, actual_tables=()))
        ships.compare_with_stocks(
            *(opening_levels(case, each, as_planned, corrections, stock_of) for each in with_and_without_count)
        )
    levels = opening_levels(case, past, with_true_loadings, corrections, stock_of)
    return ships.carry_over(with_transit(with_opening_stocks(case, past.last.case, levels, stock_of), transit))


def _stock_finder(case: Case, last: Case) -> StockFinder:
    """Return what finds a row's stock in the new case. An empty plant_id stands for the only plant of either case."""
    plants, before = (each.tables["lines"]["plant_id"].drop_nulls().unique().to_list() for each in (case, last))
    only = next((each[0] for each in (plants, before) if len(each) == 1), None)
    return (lambda item, plant: (item, plant or only)) if plants else stock_of_item


def _stock_corrections(past: RolloverInput, transit: Transit, stock_of: StockFinder) -> Levels:
    """Return the products that are missing and the materials that are left, for the tonnes that were not made."""
    tables, corrections = past.last.case.tables, defaultdict[StockKey, float](float)
    lots = past.last.plan["schedule"].unique("order_id", keep="first").join(tables["lines"], on="line_id")
    for lot in lots.sort("order_id").iter_rows(named=True):
        if not (unmade := past.unmade.get((lot["order_id"],), 0.0)):
            continue
        missing = unmade - transit.unmade.get(lot["order_id"], 0.0)
        corrections[stock_of(lot["product_id"], lot["to_plant"] or lot["plant_id"])] -= missing
        uses = tables["consumption"].filter(line_type=lot["line_type"], product_id=lot["product_id"]).to_dicts()
        # A mode's own row replaces the common one.
        own = {use["material_id"]: use for mode in (None, lot["mode_id"]) for use in uses if use["mode_id"] == mode}
        for material, use in own.items():
            corrections[stock_of(material, lot["plant_id"])] += use["per_tonne"] * unmade
    return corrections


def _stocks_without_movements(last: PlannedCase, start: datetime, stock_of: StockFinder) -> dict[StockKey, float]:
    """Return each stock at `start` by the last plan, leaving out the receipts and shipments until then."""
    stocks, first = last.plan["stocks"], last.case.settings["horizon_start"]
    reached = max(stocks.filter(col("time") <= start)["time"].unique(), default=first)
    levels = {stock_of(*stock): 0.0 for stock in stocks["item_id", "plant_id"].unique().iter_rows()}
    for item, plant, quantity in stocks.filter(time=reached)["item_id", "plant_id", "quantity"].iter_rows():
        levels[stock_of(item, plant)] += quantity
    if reached == first:
        levels |= inventory_levels(last.case, stock_of)
    moved = net_movements(last.case, first, reached, stock_of)
    return {stock: level - moved.get(stock, 0.0) for stock, level in levels.items()}
