"""Carries stocks over to the next horizon, for the planners that have `inventory` and `movements`."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from datetime import datetime
from math import fsum

import polars as pl

from phosplan.models.core.contract.rollover import CarriedCase, RolloverInput, StockKey
from phosplan.models.core.edits import with_rows, with_tables
from phosplan.models.core.tables import Case, Row

col = pl.col

_STOCK_TOLERANCE = 0.01

Levels = Mapping[StockKey, float]
# Gives the stock that a row belongs to, from its item and its plant_id.
StockFinder = Callable[[str, str | None], StockKey]


def stock_of_item(item: str, plant: str | None = None) -> StockKey:
    """Return an item's stock in a case that has no stocks by plant."""
    return item, None


def net_movements(
    case: Case, start: datetime, end: datetime, stock_of: StockFinder = stock_of_item
) -> dict[StockKey, float]:
    """Return the sum of each stock's receipts and shipments from `start` up to but not including `end`.

    A movement that is spread over time counts with its share of that span.
    """
    parts = defaultdict[StockKey, list[float]](list)
    for row in case.tables["movements"].filter(col("time") < end, _is_not_over(case, start)).iter_rows(named=True):
        first, last = row["time"], row.get("end") or row["time"]
        share = (min(last, end) - max(first, start)) / (last - first) if last > first else 1.0
        parts[stock_of(row["item_id"], row.get("plant_id"))].append(share * row["quantity"])
    return {stock: fsum(quantities) for stock, quantities in parts.items()}


def _is_not_over(case: Case, time: datetime) -> pl.Expr:
    """Return whether some of a movement happens at this time or later."""
    goes_on = (col("end") > time).fill_null(False) if "end" in case.tables["movements"].columns else pl.lit(False)
    return (col("time") >= time) | goes_on


def drop_past_movements(case: Case) -> Case:
    """Drop the movements that are over when the horizon starts. One that is spread across that time stays whole."""
    return with_tables(
        case, movements=case.tables["movements"].filter(_is_not_over(case, case.settings["horizon_start"]))
    )


def drop_past_rows(case: Case, **columns: str) -> Case:
    """Drop the rows that are over before the horizon starts. Each keyword names a table and its end column."""
    start = case.settings["horizon_start"]
    tables = {name: case.tables[name].filter((col(end) >= start).fill_null(True)) for name, end in columns.items()}
    return with_tables(case, **tables)


def opening_levels(
    case: Case,
    past: RolloverInput,
    planned_levels: Callable[[datetime], Levels],
    corrections: Levels,
    stock_of: StockFinder = stock_of_item,
) -> dict[StockKey, float]:
    """Return each stock's level when the new horizon starts, which is below zero for a backlog.

    `planned_levels` gives each stock at a time according to the last plan, had there been no movements. `corrections`
    are added to stocks that the export does not give, for the work that has not gone as planned.
    """
    levels = defaultdict[StockKey, float](float)
    for sign, changes in _stock_terms(case, past, planned_levels, stock_of):
        for stock, quantity in changes.items():
            levels[stock] += sign * quantity
    for stock in () if "inventory" in past.actual_tables else corrections.keys() & levels.keys():
        levels[stock] += corrections[stock]
    return dict(levels)


def with_opening_stocks(case: Case, last: Case, levels: Levels, stock_of: StockFinder = stock_of_item) -> CarriedCase:
    """Set the opening stocks of the new horizon to these levels, and drop the movements that are past.

    If the last plan shipped 200 t more than it had, the new plan opens with no stock and a shipment of 200 t, which is
    its backlog.
    """
    given, earlier = _rows_by_stock(case, stock_of), _rows_by_stock(last, stock_of)
    stocks, start = [], case.settings["horizon_start"]
    for stock in dict.fromkeys([*given, *sorted(levels, key=lambda each: (each[0], each[1] or ""))]):
        place = {"item_id": stock[0], "plant_id": stock[1]}
        first, *others = given.get(stock) or [row | place for row in earlier.get(stock, [{}])[:1]]
        # Several rows are one stock if they name plants in a case that has none. They stay, for their capacities.
        stocks += [first | {"quantity": max(round(levels.get(stock, 0.0), 9), 0.0)}]
        stocks += [row | {"quantity": 0.0} for row in others]
    backlog = {stock: -level for stock, level in levels.items() if level < -_STOCK_TOLERANCE}
    owed = [
        {"item_id": item, "plant_id": plant, "time": start, "quantity": -each}
        for (item, plant), each in backlog.items()
    ]
    inventory = with_rows(case.tables["inventory"].clear(), stocks)
    movements = with_rows(drop_past_movements(case).tables["movements"], owed)
    return CarriedCase(with_tables(case, inventory=inventory, movements=movements), backlog)


def inventory_levels(case: Case, stock_of: StockFinder = stock_of_item) -> dict[StockKey, float]:
    """Return the quantity of each stock that a case has in `inventory`."""
    return {stock: fsum(row["quantity"] for row in rows) for stock, rows in _rows_by_stock(case, stock_of).items()}


def _rows_by_stock(case: Case, stock_of: StockFinder) -> dict[StockKey, list[Row]]:
    rows = defaultdict[StockKey, list[Row]](list)
    for row in case.tables["inventory"].iter_rows(named=True):
        rows[stock_of(row["item_id"], row.get("plant_id"))].append(row)
    return dict(rows)


def _stock_terms(
    case: Case, past: RolloverInput, planned_levels: Callable[[datetime], Levels], stock_of: StockFinder
) -> list[tuple[int, Levels]]:
    """Return the quantities by stock that add up to the opening stocks, each with its sign."""
    last, start = past.last.case, case.settings["horizon_start"]
    if "inventory" in past.actual_tables:
        counted = past.stock_count_time(start)
        since_then = [
            (1, planned_levels(start)),
            (-1, planned_levels(counted)),
            (1, net_movements(case, counted, start, stock_of)),
        ]
        return [(1, inventory_levels(case, stock_of)), *(since_then if counted < start else ())]
    first = last.settings["horizon_start"]
    since = min(max(past.export_start, first), start)
    # The last case has its backlog as a movement at its very start, and the export does not.
    old_backlog = {stock_of(*stock): quantity for stock, quantity in past.backlog.items()} if since == first else {}
    return [
        (1, planned_levels(start)),
        (1, net_movements(last, first, since, stock_of)),
        (1, net_movements(case, since, start, stock_of)),
        (-1, old_backlog),
    ]


def lowest_level_from(stocks: pl.DataFrame, item: str, time: datetime) -> float:
    """Return the lowest level that an item's stock has from this time on, and at least 0."""
    own = stocks.filter(item_id=item).sort("time")
    held = own.filter(col("time") <= time)["quantity"]
    return max(min([held[-1] if len(held) else 0.0, *own.filter(col("time") > time)["quantity"]]), 0.0)
