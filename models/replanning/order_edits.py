"""Changes, splits and drops the orders of a case. A truck has a row of `orders` for each of its products."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from phosplan.models.core.contract.draft import DraftPlan, RefusedChangeError
from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.edits import Edit, apply_edits
from phosplan.models.core.tables import Case, Column, Row
from phosplan.models.replanning.order_book import orders_by_key, with_quantities


def id_column(planner: Planner) -> str:
    """Return the name of the column of `orders` that has an order's id."""
    return planner.tables["orders"].columns[0].name


def date_column(planner: Planner) -> Column:
    """Return the column of `orders` that says when an order is due, or when a truck arrives."""
    return next(each for each in planner.tables["orders"].columns if each.name == planner.replanner.due_column)


def require_order(draft: DraftPlan, order: str) -> list[Row]:
    """Return the rows of an order, and refuse an id that the case does not have."""
    if not (rows := draft.case.tables["orders"].filter(pl.first() == order).to_dicts()):
        raise RefusedChangeError(f"There is no {draft.planner.service.noun} {order}.")
    return rows


def with_values(planner: Planner, case: Case, rows: Sequence[Row], values: Row) -> Case:
    """Return the case with these values in all the rows of an order."""
    for row in rows:
        case = _with_parts(planner, case, row, [row | values])
    return case


def with_split(planner: Planner, case: Case, rows: Sequence[Row], product: str, values: Row) -> Case:
    """Return the case with a part of one product of an order as a new order.

    `values` has the new order's id and quantity, and may have its date. It inherits all else but a pin.
    """
    row = next(each for each in rows if each["product_id"] == product)
    # Of a truck's rows, one is enough to give what holds for the whole truck.
    shared: dict[str, Any] = {name: value for each in rows for name, value in each.items() if value is not None}
    part = shared | {name: value for name, value in row.items() if value is not None} | values
    part = {name: None if name.startswith("pinned_") else part.get(name) for name in row}
    rest = row | {"quantity": round(row["quantity"] - part["quantity"], 9)}
    if least := planner.rollover.split_column:
        rest, part = (each | {least: None} if (each[least] or 0) > each["quantity"] else each for each in (rest, part))
    return _with_parts(planner, case, row, [rest, part])


def without_order(planner: Planner, case: Case, rows: Sequence[Row]) -> Case:
    """Return the case without an order, and without what belongs to it."""
    for row in rows:
        case = apply_edits(case, planner.input_editor.follow_order(case, row, ()))
    order = rows[0][id_column(planner)]
    kept = {key: row["quantity"] for key, row in orders_by_key(planner, case).items() if key[0] != order}
    return with_quantities(planner, case, kept)


def without_work_of(draft: DraftPlan, case: Case, order: str) -> DraftPlan:
    """Return a draft of this case without the work that is for an order. Work that can serve many orders stays."""
    column = id_column(draft.planner)
    own = {name: frame for name, frame in draft.decisions.items() if column in frame.columns}
    return draft.with_changes(case, **{name: frame.filter(pl.col(column) != order) for name, frame in own.items()})


def _with_parts(planner: Planner, case: Case, row: Row, parts: Sequence[Row]) -> Case:
    edits = [Edit("orders", row, parts[0]), *(Edit("orders", None, part) for part in parts[1:])]
    return apply_edits(case, [*edits, *planner.input_editor.follow_order(case, row, parts)])
