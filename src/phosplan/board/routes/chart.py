"""These routes give the Gantt chart, its stock curves, and the trace of an order or a work item."""

from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import JSONResponse

from phosplan.board.responses import Json, epoch_milliseconds
from phosplan.board.rights import RequestError
from phosplan.board.routes.chart_json import chart_json, trace_json
from phosplan.board.routes.context import Board, Caller, PlannerName
from phosplan.board.routes.views import View

router = APIRouter(prefix="/plans/{planner}", tags=["plans"])


@router.get("/chart")
def chart(
    planner: PlannerName, view: View, board: Board, user: Caller, plant: Annotated[list[str] | None, Query()] = None
) -> JSONResponse:
    """Return the Gantt chart, with each `plant` in detail and the other plants only by product.

    A bar is [row, start, end, kind, work, product, label, note]. Times are milliseconds since 1970. For a caller with
    no plants, `objective` is null, and no id of a work item names its place.
    """
    user.require_view_rights(planner, plant or ())
    return JSONResponse(chart_json(view, plant or (), board.plans))


@router.get("/stock")
def stock(item: str, view: View) -> list[tuple[int, float]]:
    """Return an item's stock as pairs of a time, in milliseconds since 1970, and the level from then on."""
    view.require_stock_rights()
    if item in view.hidden_stocks:
        raise RequestError(403, "That stock is at a plant that you have no rights to.")
    levels = view.draft.planner.display.stock_levels(view.draft, item)
    return [(epoch_milliseconds(time), level) for time, level in levels]


@router.get("/trace")
def trace(view: View, board: Board, order: str | None = None, work: str | None = None) -> Json:
    """Trace an order or a work item upstream and downstream.

    The answer also has its recipe, the status of the orders that it serves, and the places and modes that it can have.
    """
    if (order is None) == (work is None):
        raise RequestError(422, "Give either order or work.")
    return trace_json(view, order, work, board.plans.out)
