"""Carries stocks over to the next horizon, for the planners that have `inventory` and `movements`."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from datetime import datetime

import polars as pl

from phosplan.models.core.contract.rollover import CarriedCase, RolloverInput
from phosplan.models.core.edits import with_rows, with_tables
from phosplan.models.core.tables import Case

col = pl.col

_STOCK_TOLERANCE = 0.01


def net_movements(case: Case, start: datetime, end: datetime) -> dict[str, float]:
    """Return the sum of each item's receipts and shipments from `start` up to but not including `end`."""
    within = case.tables["movements"].filter(col("time") >= start, col("time") < end)
    return dict(within.group_by("item_id").agg(col("quantity").sort().sum()).iter_rows())


def drop_past_rows(case: Case, **columns: str) -> Case:
    """Drop the rows that are over before the horizon starts. Each keyword names a table and its end column."""
    start = case.settings["horizon_start"]
    tables = {name: case.tables[name].filter((col(end) >= start).fill_null(True)) for name, end in columns.items()}
    return with_tables(case, **tables)


def carry_stocks_over(
    case: Case,
    past: RolloverInput,
    planned_levels: Callable[[datetime], Mapping[str, float]],
    corrections: Mapping[str, float],
) -> CarriedCase:
    """Set each item's opening stock for the new horizon, and drop the movements that are past.

    `planned_levels` gives each stock at a time according to the last plan, had there been no movements. If the last
    plan shipped 200 t more than it had, the new plan opens with no stock and a shipment of 200 t, which is its backlog.
    `corrections` are added to stocks that the export does not give, for the work that has not gone as planned.
    """
    last, start, levels = past.last.case, case.settings["horizon_start"], defaultdict[str, float](float)
    for sign, changes in _stock_terms(case, past, planned_levels):
        for item, quantity in changes.items():
            levels[item] += sign * quantity
    for item in () if "inventory" in past.actual_tables else corrections.keys() & levels.keys():
        levels[item] += corrections[item]
    rows = {row["item_id"]: row for each in (last, case) for row in each.tables["inventory"].iter_rows(named=True)}
    items = dict.fromkeys([*case.tables["inventory"]["item_id"], *sorted(levels)])
    stocks = [rows.get(item, {}) | {"item_id": item, "quantity": max(round(levels[item], 9), 0.0)} for item in items]
    backlog_by_item = {item: -level for item, level in levels.items() if level < -_STOCK_TOLERANCE}
    backlog = [{"item_id": item, "time": start, "quantity": -quantity} for item, quantity in backlog_by_item.items()]
    case = drop_past_rows(case, movements="time")
    inventory = with_rows(case.tables["inventory"].clear(), stocks)
    return CarriedCase(
        with_tables(case, inventory=inventory, movements=with_rows(case.tables["movements"], backlog)), backlog_by_item
    )


def _stock_terms(
    case: Case, past: RolloverInput, planned_levels: Callable[[datetime], Mapping[str, float]]
) -> list[tuple[int, Mapping[str, float]]]:
    """Return the quantities by item that add up to the opening stocks, each with its sign."""
    last, start = past.last.case, case.settings["horizon_start"]
    if "inventory" in past.actual_tables:
        counted = past.stock_count_time(start)
        stocks = dict(case.tables["inventory"]["item_id", "quantity"].iter_rows())
        since_then = [
            (1, planned_levels(start)),
            (-1, planned_levels(counted)),
            (1, net_movements(case, counted, start)),
        ]
        return [(1, stocks), *(since_then if counted < start else ())]
    first = last.settings["horizon_start"]
    since = min(max(past.export_start, first), start)
    # The last case has its backlog as a movement at its very start, and the export does not.
    old_backlog = past.backlog if since == first else {}
    return [
        (1, planned_levels(start)),
        (1, net_movements(last, first, since)),
        (1, net_movements(case, since, start)),
        (-1, old_backlog),
    ]


def lowest_level_from(stocks: pl.DataFrame, item: str, time: datetime) -> float:
    """Return the lowest level that an item's stock has from this time on, and at least 0."""
    own = stocks.filter(item_id=item).sort("time")
    held = own.filter(col("time") <= time)["quantity"]
    return max(min([held[-1] if len(held) else 0.0, *own.filter(col("time") > time)["quantity"]]), 0.0)
