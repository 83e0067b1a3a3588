"""These routes begin, change, re-optimise and publish the caller's own draft of a planner's plan."""

from typing import Annotated

from fastapi import APIRouter, Body
from pydantic import Field

from phosplan.board.changes import Change, StrictModel, Text
from phosplan.board.redaction import create_redactor
from phosplan.board.responses import Json
from phosplan.board.routes.context import Board, Caller, PlannerName

router = APIRouter(prefix="/plans/{planner}/draft", tags=["drafts"])


class Plants(StrictModel):
    """Names the plants to edit. A case that is not divided into plants has a single plant, whose id is ''."""

    plants: list[Text] = Field(default=[""], min_length=1, max_length=1000)


class Effort(StrictModel):
    """Says for how many seconds to re-optimise."""

    time_limit: float = Field(default=30, ge=1, le=3600)


@router.put("", status_code=204)
def begin(planner: PlannerName, body: Plants, board: Board, user: Caller) -> None:
    """Take the editing tokens of these plants, and begin a draft or continue the existing one."""
    board.draft_service.begin_draft(user, planner, body.plants)


@router.delete("", status_code=204)
def discard(planner: PlannerName, board: Board, user: Caller) -> None:
    """Delete the draft, stop its re-optimisation, and give its editing tokens back."""
    draft = board.draft_store.find_draft(user.name, planner)
    board.draft_service.discard_draft(user, planner)
    if draft:
        board.draft_jobs.stop(draft)


@router.post("/changes")
def change(planner: PlannerName, change: Annotated[Change, Body()], board: Board, user: Caller) -> Json:
    """Add a change to the draft, and return its effect on the objective and on lateness.

    If the change is refused, the status is 422 and the answer says why.
    """
    step = board.draft_service.add_change(user, planner, change)
    return {"words": step.description, "cost": step.cost, "late_hours": step.late_hours}


@router.delete("/changes", status_code=204)
def undo(planner: PlannerName, board: Board, user: Caller, number: int | None = None) -> None:
    """Undo the draft's last change. With `number`, counted from 0, undo that change if it is in conflict."""
    board.draft_service.undo_step(user, planner, number)


@router.post("/job", status_code=202)
def reoptimise(planner: PlannerName, effort: Effort, board: Board, user: Caller) -> None:
    """Start a job that replans the work in the draft's plants that is not pinned and has not begun."""
    base, draft = board.plans.latest_plan(planner), board.draft_service.require_editable_draft(user, planner)
    board.draft_jobs.start(base, draft, effort.time_limit)


@router.get("/job")
def progress(planner: PlannerName, board: Board, user: Caller) -> Json:
    """Return whether the re-optimisation is `running`, the `share` that is done, and a `text` to show.

    Once it has ended, its plan becomes the draft's last change.
    """
    base = board.plans.latest_plan(planner)
    user.require_edit_rights(planner, permitted := user.permitted_plants(planner, base.plants))
    state = board.draft_jobs.poll(user.name, planner)
    return state | {"text": create_redactor(base.draft_plan, permitted)(state["text"])}


@router.delete("/job", status_code=204)
def cancel(planner: PlannerName, board: Board, user: Caller) -> None:
    """Stop the re-optimisation. The draft stays as it was."""
    user.require_edit_rights(planner, user.permitted_plants(planner, board.plans.latest_plan(planner).plants))
    if draft := board.draft_store.find_draft(user.name, planner):
        board.draft_jobs.stop(draft)


@router.post("/publication")
def publish(planner: PlannerName, board: Board, user: Caller) -> Json:
    """Merge the draft into the latest plan, check the result, and publish it as a new run.

    If it cannot be published, the status is 409 and the answer says why.
    """
    return {"run": board.draft_service.publish_draft(user, planner)}
