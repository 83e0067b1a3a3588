"""Takes the purchases of the last plan as placed, in a roll whose stocks come from that plan and not from an export."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from phosplan.models.core.contract.rollover import RolloverInput, RolloverWarning
from phosplan.models.core.edits import Edit, with_rows, with_tables
from phosplan.models.core.tables import Case
from phosplan.models.core.views import list_names

col = pl.col


class PlacedPurchases(NamedTuple):
    """These are the purchases that the plans so far had to place before the new horizon starts."""

    case: Case  # with the receipts that its export lacks
    arrived: dict[str, float]  # by item, what the last plan's own purchases have brought in before the new start
    assumptions: Sequence[Edit] = ()  # the receipts that the next roll must add again
    warnings: Sequence[RolloverWarning] = ()


def assume_purchases_placed(case: Case, past: RolloverInput) -> PlacedPurchases:
    """Turn each purchase whose `order_by` has passed into stock or a receipt, unless the export gives the stocks."""
    if "inventory" in past.actual_tables:
        return PlacedPurchases(case, {})
    start, given = case.settings["horizon_start"], case.tables["movements"]
    earlier = with_rows(given.clear(), (edit.row for edit in past.assumptions))
    placed = past.last.plan["purchases"].filter(col("order_by") < start).select("item_id", "quantity", time="needed")
    arrived = defaultdict[str, float](float)
    for item, quantity, _ in placed.filter(col("time") < start).iter_rows():
        arrived[item] += quantity
    known = past.last.case.tables["movements"].join(earlier, on=given.columns, how="anti")
    # A receipt that is new in the export, for the same item and time, is that purchase.
    receipts = pl.concat([earlier, placed.filter(col("time") >= start).select(given.columns)]).join(
        given.filter(col("quantity") > 0).join(known, on=given.columns, how="anti"),
        on=["item_id", "time"],
        how="anti",
        maintain_order="left",
    )
    coming = receipts.filter(col("time") >= start)
    items = list_names(sorted({*arrived, *coming["item_id"]}))
    warning = RolloverWarning(
        f"It is only an assumption that these were bought as planned: {items}.",
        "Export the stocks anew, with the open purchases in movements.",
    )
    return PlacedPurchases(
        with_tables(case, movements=pl.concat([given, receipts])),
        arrived,
        [Edit("movements", None, row) for row in coming.iter_rows(named=True)],
        [warning] if items else [],
    )
