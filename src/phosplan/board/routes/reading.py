"""These routes read a planner's plans and runs. A caller who has a draft sees the latest plan with their changes."""

from typing import Annotated

import polars as pl
from fastapi import APIRouter, Query

from phosplan.board import responses
from phosplan.board.changes import EditContext, Request
from phosplan.board.responses import Json
from phosplan.board.rights import RequestError
from phosplan.board.routes.context import Board, Caller, PlannerName
from phosplan.board.routes.views import View, run_redactor
from phosplan.models.registry import get_planner
from phosplan.tasks.history import PROBLEMS, RUNS
from phosplan.tasks.replanning.promising import require_all_demand
from phosplan.tasks.stored_runs import latest_run, list_runs

router = APIRouter(prefix="/plans/{planner}", tags=["plans"])

_MAX_RUNS, _MAX_FAULTS = 100, 50


@router.get("")
def plants(view: View, board: Board) -> Json:
    """Return the id of the latest run, all its plants, the caller's `own` plants, and the caller's draft.

    A case that is not divided into plants has a single plant, whose id is ''.
    """
    stored, redact = view.stored, view.redact
    answer: Json = {"run": view.base.run.id, "plants": view.base.plants, "own": view.permitted, "draft": None}
    answer |= {
        "published_at": view.base.run.table(RUNS)["finished_at"].dt.epoch("ms").item(),
        "cost": view.draft.objective if view.permitted else None,
        "now": responses.epoch_milliseconds(board.plans.now(view.draft)),
        "clock": responses.clock_json(view.draft.case),
    }
    if stored is None:
        return answer
    steps = [
        {"cost": step["cost"], "late_hours": step["late_hours"]}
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
    context = EditContext(view.draft, view.permitted, board.plans.now(view.draft), board.plans.promiser_for)
    return request.answer(context).summary()


@router.get("/news")
def news(planner: PlannerName, since: str, view: View, board: Board) -> Json:
    """Return the latest plan's notes, and the caller's shortages that are worse than in the run `since`."""
    shortages = []
    if view.permitted:
        shortages = responses.list_worsened_shortages(board.plans.find_plan(planner, since), view.base, view.permitted)
    notes = view.redact(view.base.run.outcome.get("notes", ""))
    return {"run": view.base.run.id, "notes": notes, "shortages": shortages}


@router.get("/runs")
def runs(planner: PlannerName, board: Board, user: Caller) -> list[Json]:
    """List the planner's newest runs, with or without a plan."""
    redact = run_redactor(planner, board, user) or (lambda _: "")
    newest = [run for run in list_runs(board.plans.out) if run.folder.parent.name == planner][-_MAX_RUNS:]
    no_rows = RUNS.frame([]).with_columns(id=pl.lit(""))
    rows = pl.concat([no_rows, *(run.table(RUNS).with_columns(id=pl.lit(run.id)) for run in newest)])
    shown = rows.sort("finished_at", descending=True).select(
        "id",
        "status",
        "objective",
        "errors",
        "warnings",
        "message",
        "notes",
        pl.col("finished_at").dt.epoch("ms"),
        imported=~pl.col("source").str.contains(f"/runs/{planner}/", literal=True),
    )
    return [row | {name: redact(row[name] or "") for name in ("message", "notes")} for row in shown.to_dicts()]


@router.get("/runs/{run}/problems")
def problems(planner: PlannerName, run: str, board: Board, user: Caller) -> list[Json]:
    """List the errors and warnings in a run's input, including the edits that a newer export has overruled."""
    rows = board.plans.find_run(planner, run).table(PROBLEMS).to_dicts()
    redact = run_redactor(planner, board, user)
    if redact is None:
        raise RequestError(403, f"You have no rights to {planner}.")
    plants = board.plans.latest_plan(planner).plants if latest_run(board.plans.out, planner) else []
    if user.permitted_plants(planner, plants) == plants:
        return rows
    # A row of a private file may belong to another plant without naming it, so its problems are left out.
    shared = (row for row in rows if not get_planner(planner).plants.is_private_file(row["file"]))
    return [
        row
        for row in shared
        if all(redact(text) == text for text in (row["value"] or "", row["message"], row["advice"]))
    ]


@router.get("/comparison")
def comparison(planner: PlannerName, one: str, other: str, view: View, board: Board) -> Json:
    """Compare two runs by their key figures, and list the work that differs."""
    first, second = board.plans.find_plan(planner, one), board.plans.find_plan(planner, other)
    return responses.comparison_json(first, second, view.permitted)
