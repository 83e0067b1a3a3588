"""Carries stocks over to the next horizon, for the planners that have `inventory` and `movements`."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from datetime import datetime

import polars as pl

from phosplan.models.core.contract.rollover import CarriedCase, RolloverInput
from phosplan.models.core.edits import with_rows, with_tables
from phosplan.models.core.tables import Case

col = pl.col

_ROUNDING = 0.01


def net_movements(case: Case, start: datetime, end: datetime) -> dict[str, float]:
    within = case.tables["movements"].filter(col("time") >= start, col("time") < end)
    return dict(within.group_by("item_id").agg(col("quantity").sort().sum()).iter_rows())


def drop_past_rows(case: Case, **columns: str) -> Case:
    """Drops the rows of these tables that are over, by the column that says when."""
    start = case.settings["horizon_start"]
    tables = {name: case.tables[name].filter((col(end) >= start).fill_null(True)) for name, end in columns.items()}
    return with_tables(case, **tables)


def carry_stocks_over(
    case: Case, handover: RolloverInput, planned: Callable[[datetime], Mapping[str, float]]
) -> CarriedCase:
    """`planned` gives each stock at a time, by the last plan, had there been no movements."""
    last, start, levels = handover.last.case, case.settings["horizon_start"], defaultdict[str, float](float)
    for sign, changes in _stock_terms(case, handover, planned):
        for item, quantity in changes.items():
            levels[item] += sign * quantity
    rows = {row["item_id"]: row for each in (last, case) for row in each.tables["inventory"].iter_rows(named=True)}
    items = dict.fromkeys([*case.tables["inventory"]["item_id"], *sorted(levels)])
    stocks = [rows.get(item, {}) | {"item_id": item, "quantity": max(round(levels[item], 9), 0.0)} for item in items]
    owing = {item: -level for item, level in levels.items() if level < -_ROUNDING}
    backlog = [{"item_id": item, "time": start, "quantity": -quantity} for item, quantity in owing.items()]
    case = drop_past_rows(case, movements="time")
    inventory = with_rows(case.tables["inventory"].clear(), stocks)
    return CarriedCase(
        with_tables(case, inventory=inventory, movements=with_rows(case.tables["movements"], backlog)), owing
    )


def _stock_terms(
    case: Case, handover: RolloverInput, planned: Callable[[datetime], Mapping[str, float]]
) -> list[tuple[int, Mapping[str, float]]]:
    last, start = handover.last.case, case.settings["horizon_start"]
    if "inventory" in handover.actual_tables:
        counted, stocks = (
            handover.stock_count_time(start),
            dict(case.tables["inventory"]["item_id", "quantity"].iter_rows()),
        )
        since_then = [(1, planned(start)), (-1, planned(counted)), (1, net_movements(case, counted, start))]
        return [(1, stocks), *(since_then if counted < start else ())]
    first = last.settings["horizon_start"]
    since = min(max(handover.export_start, first), start)
    # What was owed is a movement of the last case, at its very start.
    owed = handover.backlog if since == first else {}
    return [
        (1, planned(start)),
        (1, net_movements(last, first, since)),
        (1, net_movements(case, since, start)),
        (-1, owed),
    ]


def lowest_level_from(stocks: pl.DataFrame, item: str, time: datetime) -> float:
    """The lowest of an item's levels from the one that holds at this time on."""
    own = stocks.filter(item_id=item).sort("time")
    held = own.filter(col("time") <= time)["quantity"]
    return max(min([held[-1] if len(held) else 0.0, *own.filter(col("time") > time)["quantity"]]), 0.0)
