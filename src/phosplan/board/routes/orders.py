"""These routes list a plan's orders, and the other tables that a user can edit."""

from fastapi import APIRouter

from phosplan.board import order_list
from phosplan.board.responses import Json
from phosplan.board.routes.views import View

router = APIRouter(prefix="/plans/{planner}", tags=["orders"])


@router.get("/orders")
def orders(view: View) -> list[Json]:
    """List the orders or trucks, with the caller's draft. Times are milliseconds since 1970.

    Each has the columns of the result `order_status`, where `status` can also be `dropped`, and these: `product`,
    `products`, `slack_hours` (from `end` to `due`), and the `plants` that may change it. `date`, `earliest` and `ready`
    are its due date or arrival, its earliest end and its end as a user reads them, so days if the plan is in days.
    """
    return order_list.orders_json(view)


@router.get("/order-form")
def order_form(view: View) -> Json:
    """Say which fields this planner's orders have, and for which products the caller's plants can take one."""
    return order_list.order_form_json(view.draft, view.permitted)


@router.get("/tables")
def tables(view: View) -> list[Json]:
    """List the planner's stops, receipts and stocks, with the caller's draft and without other plants' stops."""
    view.require_stock_rights()
    editable = view.draft.planner.input_editor.list_tables(view.draft.case)
    return [order_list.table_json(view.draft, table, view.permitted) for table in editable]
