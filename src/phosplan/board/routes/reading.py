"""These routes read a planner's latest plan. A caller who has a draft sees the latest plan with their changes."""

from typing import Annotated

from fastapi import APIRouter, Query

from phosplan.board import responses
from phosplan.board.changes import Request
from phosplan.board.redaction import without_costs
from phosplan.board.responses import Json
from phosplan.board.routes.context import Board, Caller, PlannerName
from phosplan.board.routes.views import View
from phosplan.tasks.history import RUNS
from phosplan.tasks.replanning.promising import require_all_demand

router = APIRouter(prefix="/plans/{planner}", tags=["plans"])

_MAX_FAULTS = 50


@router.get("")
def plants(view: View, board: Board) -> Json:
    """Return the id of the latest run, all its plants, the caller's `own` plants, and the caller's draft.

    A case that is not divided into plants has a single plant, whose id is ''.
    """
    stored, redact = view.stored, view.redact
    answer: Json = {"run": view.base.run.id, "plants": view.base.plants, "own": view.permitted, "draft": None}
    answer |= {
        "published_at": view.base.run.table(RUNS)["finished_at"].dt.epoch("ms").item(),
        "cost": view.objective_of(view.draft),
        "now": responses.epoch_milliseconds(board.plans.now(view.draft)),
        "clock": responses.clock_json(view.draft.case),
        "plant_zone": view.draft.case.settings["timezone"],
    }
    if stored is None:
        return answer
    steps = [
        {"cost": step["cost"] if view.permitted else None, "late_hours": step["late_hours"]}
        | {"words": redact(step["words"]), "conflict": redact(view.replayed.conflicts.get(number, ""))}
        for number, step in enumerate(stored.steps)
    ]
    faults = [redact(fault.message) for fault in view.draft.faults[:_MAX_FAULTS]]
    edited_plants = [each for each in stored.plants if each in view.permitted]
    return answer | {
        "draft": {
            "plants": stored.plants,
            "steps": steps,
            "faults": faults,
            "version": stored.version,
            "busy": bool(stored.job),
            "resources": view.draft.planner.display.resources(view.draft, edited_plants),
        }
    }


@router.get("/matrices")
def matrices(planner: PlannerName, view: View, user: Caller, plant: Annotated[list[str], Query()]) -> list[Json]:
    """Return the master data of these plants that can be edited, as one grid for each table."""
    user.require_view_rights(planner, plant)
    return [responses.grid_json(view.draft, grid, plant) for grid in view.draft.planner.editor.master_data]


@router.post("/promise")
def promise(planner: PlannerName, request: Request, view: View, board: Board, user: Caller) -> Json:
    """Say whether and when a quantity can be delivered. Nothing is reserved."""
    user.require_edit_rights(planner, view.permitted)
    require_all_demand(view.base.run)
    view.require_plant(request.plant)
    answer = request.answer(view.edit_context(board.plans)).summary()
    return answer | {"message": view.redact(answer["message"])}


@router.get("/news")
def news(planner: PlannerName, since: str, view: View, board: Board) -> Json:
    """Return the latest plan's notes, and the caller's shortages that are worse than in the run `since`."""
    shortages = []
    if view.permitted:
        shortages = responses.list_worsened_shortages(board.plans.find_plan(planner, since), view.base, view.permitted)
    notes = view.redact(view.base.run.outcome.get("notes", ""))
    notes = notes if view.shows_total_costs else without_costs(notes)
    return {"run": view.base.run.id, "notes": notes, "shortages": shortages}
