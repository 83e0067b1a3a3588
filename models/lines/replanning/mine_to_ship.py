"""From the mine to the lines: ore deliveries become receipts of a material, which orders use first in, first out."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

from phosplan.models.core.edits import with_rows, with_tables
from phosplan.models.core.tables import Case, Row
from phosplan.models.lines.derive import derive
from phosplan.models.lines.plan import Lot
from phosplan.models.lines.problem import Problem, Stock
from phosplan.models.lines.replanning.replanner import Layout
from phosplan.models.replanning.horizons import as_instant
from phosplan.models.replanning.mine_to_ship import CHAIN, RECEIPT_COLUMNS

col = pl.col

_NOTICED = 0.01


class _Use(NamedTuple):
    period: int
    order: str | None
    tonnes: float


def receipts(case: Case, deliveries: pl.DataFrame) -> pl.DataFrame:
    """`deliveries` has order_id, product_id, quantity and `end`. Ore is there once that day is over."""
    converted = deliveries["order_id", "product_id", "quantity", "end"].join(
        case.tables["conversions"], on="product_id"
    )
    rows = []
    for name, product, quantity, end, material, share, lag in converted.iter_rows():
        received = as_instant(case, end + timedelta(days=1)) + timedelta(hours=lag)
        rows.append(dict(zip(RECEIPT_COLUMNS, (name, product, end, material, received, quantity * share), strict=True)))
    return CHAIN.frame(rows)[RECEIPT_COLUMNS].sort("received", "ore_order_id")


def with_receipts(case: Case, received: pl.DataFrame, since: datetime) -> Case:
    """A material that the mine supplies is limited, even if none of it comes in time."""
    within = received.filter(col("received").is_between(since, case.settings["horizon_end"], "left"))
    moves = within.select(item_id="material_id", time="received", quantity="received_tonnes")
    absent = sorted(set(case.tables["conversions"]["material_id"]) - set(case.tables["inventory"]["item_id"]))
    inventory = with_rows(case.tables["inventory"], ({"item_id": name, "quantity": 0.0} for name in absent))
    return with_tables(case, movements=pl.concat([case.tables["movements"], moves]), inventory=inventory)


def chain_table(
    case: Case, received: pl.DataFrame, now: pl.DataFrame | None, before: pl.DataFrame | None
) -> pl.DataFrame:
    """`now` is the schedule, if there is one, and `before` the one that it would have been."""
    problem = derive(case)
    rows = [] if now is None else list(_links(problem, received, now))
    listed = {(row["ore_order_id"], row["order_id"]) for row in rows if row["at_risk"]}
    earlier = [] if before is None else _links(problem, received, before)
    rows += [row for row in earlier if row["at_risk"] and (row["ore_order_id"], row["order_id"]) not in listed]
    used = {(row["ore_order_id"], row["material_id"]) for row in rows}
    idle = [
        row | {"at_risk": False} for row in received.to_dicts() if (row["ore_order_id"], row["material_id"]) not in used
    ]
    return CHAIN.frame(rows + idle).sort("received", "ore_order_id", ~col("at_risk"), "needed", "order_id")


def _links(problem: Problem, received: pl.DataFrame, schedule: pl.DataFrame) -> Iterator[Row]:
    lots = [lot for _, lot in Layout(problem).possible_lots(schedule) if lot]
    for stock in problem.stocks:
        own = received.filter(col("received") >= problem.start, material_id=stock.flow.name).to_dicts()
        for (index, order, at_risk), uses in _pegged(problem, stock, lots, own).items() if own else ():
            needed, receipt = problem.moment(uses[0].period), own[index]
            slack = (needed - problem.moment(_period(problem, receipt))) / timedelta(hours=1)
            link = {"order_id": order, "tonnes": sum(use.tonnes for use in uses), "needed": needed}
            yield receipt | link | {"slack_hours": slack, "at_risk": at_risk}


def _period(problem: Problem, receipt: Row) -> int:
    return int((receipt["received"] - problem.start) // problem.period)


def _pegged(problem: Problem, stock: Stock, lots: list[Lot], own: list[Row]) -> dict[tuple[int, str, bool], list[_Use]]:
    """By receipt, order, and whether the stock is then out. A lack is put down to the next receipt from the mine."""
    periods, others = [_period(problem, receipt) for receipt in own], stock.flow.fixed.copy()
    for period, receipt in zip(periods, own, strict=True):
        others[period : period + 1] -= receipt["received_tonnes"]
    supplied = np.cumsum(stock.flow.fixed - others + others.clip(0))
    # Each receipt's stretch of all that comes in. Within a period, the other supplies go first.
    tops = (
        np.cumsum([each["received_tonnes"] for each in own])
        + np.cumsum(others.clip(0))[np.minimum(periods, problem.horizon - 1)]
    )
    pegged, taken = defaultdict(list), 0.0
    for use in sorted(
        [*(_Use(at, None, -each) for at, each in enumerate(others) if each < 0), *_uses(stock, lots)],
        key=lambda use: use.period,
    ):
        before, taken = taken, taken + use.tonnes
        if use.order is None:
            continue
        there = min(taken, supplied[use.period])
        for index, top in enumerate(tops):
            if (share := min(there, top) - max(before, top - own[index]["received_tonnes"])) > _NOTICED:
                pegged[index, use.order, False].append(use._replace(tonnes=share))
        late = next((index for index, period in enumerate(periods) if period > use.period), None)
        if late is not None and (lack := taken - max(there, before)) > _NOTICED:
            pegged[late, use.order, True].append(use._replace(tonnes=lack))
    return pegged


def _uses(stock: Stock, lots: list[Lot]) -> Iterator[_Use]:
    for lot in lots:
        if (factor := -stock.flow.factor(lot.mode)) > 0:
            periods = lot.mode.line.periods[lot.start : lot.end].tolist()
            yield from (
                _Use(at, lot.mode.order.name, factor * made)
                for at, made in zip(periods, lot.output().tolist(), strict=True)
            )
