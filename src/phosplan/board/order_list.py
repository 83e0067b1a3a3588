"""Builds the JSON that lists a draft's orders, and its stops, receipts and stocks."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date, timedelta

from phosplan.board.input_rows import row_id, visible_rows
from phosplan.board.responses import Json, epoch_milliseconds, has_stock_rights
from phosplan.board.routes.views import CallerView
from phosplan.models.core.contract.draft import SINGLE_PLANT, DraftPlan
from phosplan.models.core.contract.inputs import EditableTable
from phosplan.models.core.periods import time_zone_of
from phosplan.models.core.tables import Column, Row
from phosplan.models.replanning.order_edits import date_column, id_column
from phosplan.models.replanning.order_status import ORDER_STATUS, draft_status_table

_DROPPED = "It was dropped in phosplan. It stays out of later plans for as long as the export lists it."


def orders_json(view: CallerView) -> list[Json]:
    """List every order with its status: the unserved first, then the late, and the dropped ones last."""
    draft, redact, has_rights = view.draft, view.redact, has_stock_rights(view.draft, view.permitted)
    stored = view.base.run.table(ORDER_STATUS) if draft is view.base.draft_plan else None
    statuses = (stored if stored is not None and stored.height else draft_status_table(draft)).to_dicts()
    rows = _rows_by_order(draft, draft.case.tables["orders"].to_dicts())
    dropped = {name: own for name, own in _rows_by_order(draft, _removed_rows(view)).items() if name not in rows}
    statuses = [*statuses, *(_dropped_status(name, own) for name, own in dropped.items())]
    rows |= dropped
    owners = draft.planner.input_editor.plants_of(draft, [rows[each["order_id"]][0] for each in statuses])
    orders = [
        _order_json(draft, status, rows[status["order_id"]])
        | {"reason": redact(status["reason"] or "") or None, "plants": list(plants)}
        for status, plants in zip(statuses, owners, strict=True)
    ]
    return orders if has_rights else [order | {"quantity": None, "products": []} for order in orders]


def _rows_by_order(draft: DraftPlan, rows: Sequence[Row]) -> dict[str, list[Row]]:
    found, column = defaultdict(list), id_column(draft.planner)
    for row in rows:
        found[row[column]].append(row)
    return dict(found)


def _removed_rows(view: CallerView) -> list[Row]:
    """Return the rows of the orders that the draft, or an edit that the plan carries, has removed."""
    key, edits = view.draft.planner.tables["orders"].key, [*view.base.run.carried_edits, *view.replayed.edits]
    rows = (edit.row for edit in edits if edit.table == "orders" and edit.after is None)
    return list({tuple(row[name] for name in key): row for row in rows}.values())


def _dropped_status(order: str, rows: Sequence[Row]) -> Row:
    known = {"order_id": order, "status": "dropped", "reason": _DROPPED, "late_hours": 0.0}
    sizes = {"quantity": sum(row["quantity"] for row in rows), "priority": rows[0].get("priority") or 1.0}
    return dict.fromkeys(ORDER_STATUS.schema) | known | sizes


def _order_json(draft: DraftPlan, status: Row, rows: Sequence[Row]) -> Json:
    column, due, end = date_column(draft.planner), status["due"], status["end"]
    is_daily = type(draft.case.settings["horizon_start"]) is date
    last_day = end and (end - timedelta(microseconds=1)).astimezone(time_zone_of(draft.case)).date()

    def latest(name: str | None) -> date | None:
        return max((row[name] for row in rows if name and row[name]), default=None)

    details = {
        "product": ", ".join(row["product_id"] for row in rows),
        "products": [{"product": row["product_id"], "quantity": row["quantity"]} for row in rows],
        "slack_hours": (due - end) / timedelta(hours=1) if due and end else None,
        "date": latest(column.name),
        "earliest": latest(column.not_below),
        "ready": last_day if is_daily else end,
    }
    return _row_json(status | details)


def order_form_json(draft: DraftPlan, plants: Collection[str]) -> Json:
    """Say what this planner's orders have, where they can be wanted, and which plants may add each product."""
    planner, column = draft.planner, date_column(draft.planner)
    products = _own_names(draft, "product_id", planner.input_editor.products(draft.case), plants)
    has_plant = "plant_id" in planner.tables["orders"].schema
    return {
        "noun": planner.service.noun,
        "unit": planner.service.unit,
        "has_due_dates": column.is_due_date,
        "date_column": column.name,
        "has_earliest": column.not_below is not None,
        "has_several_products": "product_id" in planner.tables["orders"].key,
        "delivery_plants": [each for each in plants if each != SINGLE_PLANT and has_plant],
        "products": [{"product": name, "plants": own} for name, own in products.items()],
    }


def table_json(draft: DraftPlan, table: EditableTable, plants: Collection[str]) -> Json:
    """Describe a table of stops, receipts or stocks, with the rows that these plants may see, by their times."""
    editor, visible = draft.planner.input_editor, visible_rows(draft, table, plants)
    visible.sort(key=lambda each: [value for value in each[0].values() if isinstance(value, date)][:1])
    columns = [
        {"name": each.name, "kind": each.kind, "unit": each.unit, "is_needed": each.needs_value}
        | {"choices": _own_names(draft, each.name, _known_names(draft, table, each, plants), plants)}
        for each in draft.planner.tables[table.name].columns
        if each.name not in table.unused_columns
    ]
    rows = [
        {"id": row_id(row), "values": _row_json(row), "plants": list(owners)}
        | {"lock": editor.find_lock(draft.case, table.name, row)}
        for row, owners in visible
    ]
    about = {"name": table.name, "title": table.title, "noun": table.noun, "hint": table.hint}
    return about | {"columns": columns, "rows": rows}


def _known_names(draft: DraftPlan, table: EditableTable, column: Column, plants: Collection[str]) -> Collection[str]:
    """Return the names that the page suggests for a column."""
    planner = draft.planner
    if (own := planner.input_editor.suggest_names(draft, column.name)) is not None:
        return own
    if listing := [name for name in (column.references, column.or_references) if name]:
        return [key for name in listing for key in draft.case.tables[name][planner.tables[name].key[0]]]
    if table.name == "maintenance" and column.name == planner.editor.resource_column:
        return planner.display.resources(draft, plants)
    if column.name == "item_id":
        return {*planner.display.stock_items(draft), *planner.input_editor.products(draft.case)}
    return ()


def _own_names(draft: DraftPlan, column: str, names: Collection[str], plants: Collection[str]) -> dict[str, list[str]]:
    """Return those of a column's values that belong to these plants, sorted, each with all its plants."""
    listed = sorted(names)
    owners = draft.planner.input_editor.plants_of(draft, [{column: name} for name in listed]) if listed else []
    return {name: list(own) for name, own in zip(listed, owners, strict=True) if not set(own).isdisjoint(plants)}


def _row_json(row: Row) -> Json:
    return {name: epoch_milliseconds(value) if isinstance(value, date) else value for name, value in row.items()}
