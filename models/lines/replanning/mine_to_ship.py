"""Links the mine to the lines: ore deliveries become receipts of a material, which orders use first in, first out."""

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
from phosplan.models.lines.plants import with_plants_filled_in
from phosplan.models.lines.problem import Problem
from phosplan.models.lines.replanning.schedule_reader import ScheduleReader
from phosplan.models.lines.stock_flows import Stock
from phosplan.models.replanning.horizons import as_instant
from phosplan.models.replanning.mine_to_ship import CHAIN, RECEIPT_COLUMNS

col = pl.col

_TONNES_TOLERANCE = 0.01


class _Use(NamedTuple):
    """The tonnes of a material that leave its stock in one calendar period."""

    period: int
    order: str | None  # None for what does not depend on the plan, such as a shipment
    tonnes: float


def receipts(case: Case, deliveries: pl.DataFrame) -> pl.DataFrame:
    """Convert the mine's deliveries into receipts of materials, by the yields and lags in `conversions`.

    `deliveries` has order_id, product_id, quantity and `end`. The ore is delivered once that day is over.
    """
    conversions = with_plants_filled_in(case).tables["conversions"]
    converted = deliveries["order_id", "product_id", "quantity", "end"].join(conversions, on="product_id")
    rows = []
    for name, product, quantity, end, material, share, lag, plant in converted.iter_rows():
        received = as_instant(case, end + timedelta(days=1)) + timedelta(hours=lag)
        values = (name, product, end, material, received, quantity * share, plant)
        rows.append(dict(zip(RECEIPT_COLUMNS, values, strict=True)))
    return CHAIN.frame(rows)[RECEIPT_COLUMNS].sort("received", "ore_order_id")


def at_current_plants(case: Case, received: pl.DataFrame) -> pl.DataFrame:
    """Give the receipts of an earlier run the plants that the case's conversions have for them now."""
    conversions = with_plants_filled_in(case).tables["conversions"]
    plants = conversions.select("material_id", "plant_id", ore_product_id="product_id")
    known = received.drop("plant_id").join(plants, on=["ore_product_id", "material_id"], maintain_order="left")
    return known[RECEIPT_COLUMNS]


def with_receipts(case: Case, received: pl.DataFrame, since: datetime) -> Case:
    """Return the case with the receipts from `since` to the end of the horizon added to its movements.

    A material that the mine supplies gets a row in `inventory`, so it is limited even if none of it comes in time.
    """
    within = received.filter(col("received").is_between(since, case.settings["horizon_end"], "left"))
    moves = within.select(item_id="material_id", time="received", quantity="received_tonnes", plant_id="plant_id")
    tables, stock = with_plants_filled_in(case).tables, ["item_id", "plant_id"]
    supplied = tables["conversions"].select(item_id="material_id", plant_id="plant_id", quantity=0.0).unique()
    absent = supplied.join(tables["inventory"], on=stock, how="anti", nulls_equal=True).sort(stock)
    inventory = with_rows(case.tables["inventory"], absent.to_dicts())
    return with_tables(
        case, movements=pl.concat([case.tables["movements"], moves], how="diagonal"), inventory=inventory
    )


def chain_table(
    case: Case, received: pl.DataFrame, schedule: pl.DataFrame | None, earlier_schedule: pl.DataFrame | None
) -> pl.DataFrame:
    """Build the table `chain`, which says which orders use each receipt from the mine, and which are at risk.

    `schedule` is the new plan's, if there is one. `earlier_schedule` is what it would have been, and adds only the
    orders that are at risk in it. A receipt that no order uses gets a row without an order.
    """
    problem = derive(case)
    rows = [] if schedule is None else list(_chain_rows(problem, received, schedule))
    listed = {(row["ore_order_id"], row["order_id"]) for row in rows if row["at_risk"]}
    earlier = [] if earlier_schedule is None else _chain_rows(problem, received, earlier_schedule)
    rows += [row for row in earlier if row["at_risk"] and (row["ore_order_id"], row["order_id"]) not in listed]
    used = {(row["ore_order_id"], row["material_id"]) for row in rows}
    unused = [
        row | {"at_risk": False} for row in received.to_dicts() if (row["ore_order_id"], row["material_id"]) not in used
    ]
    return CHAIN.frame(rows + unused).sort("received", "ore_order_id", ~col("at_risk"), "needed", "order_id")


def with_other_receipts(case: Case, planned: pl.DataFrame, current: pl.DataFrame) -> Case:
    """Return a case whose movements have the `planned` receipts, with the `current` ones in their place."""
    start, difference = (
        case.settings["horizon_start"],
        pl.concat([planned.with_columns(-col("received_tonnes")), current]),
    )
    # What came before the horizon is in the opening stock, so a change in it counts from the start.
    return with_receipts(case, difference.with_columns(pl.max_horizontal("received", pl.lit(start))), start)


def chain_with_lost_receipts(
    case: Case, schedule: pl.DataFrame, planned: pl.DataFrame, current: pl.DataFrame
) -> pl.DataFrame:
    """Build the table `chain` for a schedule that counted on the `planned` receipts, when the `current` ones come.

    The case's movements have the current receipts. What will no longer come at all is listed as a receipt at the end of
    the horizon with no day `delivered`, so that the orders that lack it have a row too.
    """
    end, tonnes = case.settings["horizon_end"], col("received_tonnes")
    difference = pl.concat([planned.with_columns(-tonnes), current])
    lost = (
        difference.group_by("ore_order_id", "ore_product_id", "material_id", "plant_id", maintain_order=True)
        .agg(-tonnes.sum())
        .filter(tonnes > _TONNES_TOLERANCE)
    )
    never = CHAIN.frame([row | {"received": end} for row in lost.to_dicts()])[RECEIPT_COLUMNS]
    return chain_table(case, pl.concat([current, never]).sort("received", "ore_order_id"), schedule, None)


def _chain_rows(problem: Problem, received: pl.DataFrame, schedule: pl.DataFrame) -> Iterator[Row]:
    """Yield a row for each receipt and each order of this schedule that uses it, or has to wait for it."""
    lots = [lot for _, lot in ScheduleReader(problem).try_read_lots(schedule) if lot]
    for stock in problem.stocks:
        is_here = col("plant_id").eq_missing(pl.lit(stock.flow.plant, pl.String))
        ore_receipts = received.filter(
            col("received") >= problem.start, is_here, material_id=stock.flow.name
        ).to_dicts()
        allocated = _allocate_receipts(problem, stock, lots, ore_receipts) if ore_receipts else {}
        for (index, order, at_risk), uses in allocated.items():
            needed, receipt = problem.instant_at(uses[0].period), ore_receipts[index]
            slack = (needed - problem.instant_at(_receipt_period(problem, receipt))) / timedelta(hours=1)
            link = {"order_id": order, "tonnes": sum(use.tonnes for use in uses), "needed": needed}
            yield receipt | link | {"slack_hours": slack, "at_risk": at_risk}


def _receipt_period(problem: Problem, receipt: Row) -> int:
    return int((receipt["received"] - problem.start) // problem.period)


def _allocate_receipts(
    problem: Problem, stock: Stock, lots: list[Lot], ore_receipts: list[Row]
) -> dict[tuple[int, str, bool], list[_Use]]:
    """Allocate a material's receipts to the lots that use it, first in, first out.

    The keys are the receipt's index, the order, and whether the stock has run out by then. A shortfall is put down to
    the next receipt from the mine.
    """
    periods, others = [_receipt_period(problem, receipt) for receipt in ore_receipts], stock.flow.fixed.copy()
    for period, receipt in zip(periods, ore_receipts, strict=True):
        others[period : period + 1] -= receipt["received_tonnes"]
    supplied = np.cumsum(stock.flow.fixed - others + others.clip(0))
    # The cumulative supply up to and including each receipt. Within a period, the other supplies go first.
    receipt_ends = (
        np.cumsum([each["received_tonnes"] for each in ore_receipts])
        + np.cumsum(others.clip(0))[np.minimum(periods, problem.horizon - 1)]
    )
    allocated, taken = defaultdict(list), 0.0
    for use in sorted(
        [*(_Use(at, None, -each) for at, each in enumerate(others) if each < 0), *_uses_by_lots(stock, lots)],
        key=lambda use: use.period,
    ):
        before, taken = taken, taken + use.tonnes
        if use.order is None:
            continue
        covered = min(taken, supplied[use.period])
        for index, receipt_end in enumerate(receipt_ends):
            receipt_start = receipt_end - ore_receipts[index]["received_tonnes"]
            if (share := min(covered, receipt_end) - max(before, receipt_start)) > _TONNES_TOLERANCE:
                allocated[index, use.order, False].append(use._replace(tonnes=share))
        late = next((index for index, period in enumerate(periods) if period > use.period), None)
        if late is not None and (shortfall := taken - max(covered, before)) > _TONNES_TOLERANCE:
            allocated[late, use.order, True].append(use._replace(tonnes=shortfall))
    return allocated


def _uses_by_lots(stock: Stock, lots: list[Lot]) -> Iterator[_Use]:
    """Yield what each lot uses of a material in each of its periods."""
    for lot in lots:
        if (factor := -stock.flow.factor(lot.mode.recipe)) > 0:
            periods = lot.mode.line.working_periods[lot.start : lot.end].tolist()
            yield from (
                _Use(at, lot.mode.order.name, factor * made)
                for at, made in zip(periods, lot.output().tolist(), strict=True)
            )
