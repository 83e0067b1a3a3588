"""Makes the two tables that people read of a plan, the work list and the order list, with headings in plain words."""

from collections.abc import Callable, Collection, Sequence
from datetime import datetime

import polars as pl

from phosplan.models.core.contract.display import WorkFact
from phosplan.models.core.contract.draft import DraftPlan, WorkItem
from phosplan.models.core.service import OrderStatus
from phosplan.models.core.tables import Row
from phosplan.models.replanning.horizons import as_moment

WORK_LIST, ORDER_LIST = "Work list", "Order list"

_STATUS_WORDS = {
    OrderStatus.ON_TIME: "On time",
    OrderStatus.LATE: "Late",
    OrderStatus.UNSERVED: "Not served",
    OrderStatus.DEFERRED: "Left to a later plan",
}


def readable_tables(
    plan: DraftPlan,
    order_status: pl.DataFrame,
    plants: Collection[str] | None = None,
    redact: Callable[[str], str] = str,
) -> dict[str, pl.DataFrame]:
    """Return the tables by their titles. A column in which nothing stands is left out.

    With `plants`, they are cut for a reader of only these, and `redact` takes other plants' names out of the reasons.
    A reader of no plant gets all the work, but not its place or size, and no reasons. The orders' quantities are
    left out too, unless they belong to a network of plants, which shares them with all its users.
    """
    noun, orders = plan.planner.service.noun.capitalize(), _order_rows(plan, order_status)
    shows_quantities = plants is None or bool(plants) or plan.planner.plants.is_network
    for row in orders:
        if not shows_quantities:
            del row[_with_unit("Quantity", plan.planner.service.unit)]
        row["Why"] = redact(row["Why"]) if row["Why"] and (plants is None or plants) else None
    by_id = {row[noun]: row for row in orders}
    items = [item for item in plan.work_items.values() if not plants or not set(item.plants).isdisjoint(plants)]
    items.sort(key=lambda item: item.start)
    facts = plan.planner.display.work_facts(plan)
    work = [_work_row(plan, item, by_id.get(item.order, {}), facts.get(item.id, ()), plants) for item in items]
    return {WORK_LIST: _frame(work), ORDER_LIST: _frame(orders)}


def _order_rows(plan: DraftPlan, order_status: pl.DataFrame) -> list[Row]:
    service, orders = plan.planner.service, plan.case.tables["orders"]
    products = dict(orders.group_by(orders.columns[0]).agg(pl.col("product_id").unique().sort().str.join(", ")).rows())

    def end_of(instant: datetime | None) -> object:
        return instant and as_moment(plan.case, instant, is_end=True)

    return [
        {
            service.noun.capitalize(): row["order_id"],
            "Product": products.get(row["order_id"]),
            _with_unit("Quantity", service.unit): row["quantity"],
            "Priority": row["priority"],
            "Due": end_of(row["due"]),
            "Complete": end_of(row["end"]),
            "Status": _STATUS_WORDS[row["status"]],
            "Late by (h)": row["late_hours"] or None,
            "Why": row["reason"],
        }
        for row in order_status.iter_rows(named=True)
    ]


def _work_row(
    plan: DraftPlan, item: WorkItem, order: Row, facts: Sequence[WorkFact], plants: Collection[str] | None
) -> Row:
    labels, service = plan.planner.labels, plan.planner.service
    is_shown = plants is None or set(item.plants) <= set(plants)
    return {
        "Plant": ", ".join(sorted(item.plants)) or None,
        labels.place: item.place if is_shown else None,
        service.noun.capitalize(): item.order or None,
        "Name": item.id if is_shown and not item.order else None,
        "Product": item.product,
        _with_unit(labels.quantity, service.unit): float(item.quantity) if is_shown else None,
        "Start": item.start,
        "End": item.end,
        **{name: order.get(name) for name in ("Due", "Status", "Late by (h)")},
        **{fact.label: fact.text for fact in facts if is_shown and not fact.is_cost},
    }


def _with_unit(heading: str, unit: str) -> str:
    return f"{heading} ({unit})" if unit else heading


def _frame(rows: list[Row]) -> pl.DataFrame:
    frame = pl.DataFrame(rows, infer_schema_length=None)
    return frame.select(column for column in frame if column.null_count() < frame.height)
