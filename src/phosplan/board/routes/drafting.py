"""The caller's own draft of a planner's plan."""

from typing import Annotated

from fastapi import APIRouter, Body
from pydantic import Field

from phosplan.board.changes import Change, Strict, Text
from phosplan.board.plans import censor
from phosplan.board.routes.context import Board, Caller, PlannerName
from phosplan.board.showing import Json

router = APIRouter(prefix="/plans/{planner}/draft", tags=["drafts"])


class Plants(Strict):
    plants: list[Text] = Field(default=[""], min_length=1, max_length=1000)


class Effort(Strict):
    time_limit: float = Field(default=30, ge=1, le=3600)


@router.put("", status_code=204)
def begin(planner: PlannerName, wanted: Plants, board: Board, user: Caller) -> None:
    """Takes the tokens of these plants, and begins a draft or goes on with one."""
    board.editing.begin(user, planner, wanted.plants)


@router.delete("", status_code=204)
def discard(planner: PlannerName, board: Board, user: Caller) -> None:
    """Drops the draft, and gives its tokens back."""
    draft = board.ledger.draft(user.name, planner)
    board.editing.discard(user, planner)
    if draft:
        board.jobs.stop(draft)


@router.post("/changes")
def change(planner: PlannerName, change: Annotated[Change, Body()], board: Board, user: Caller) -> Json:
    """Adds a change, and gives its effect on the objective and on lateness. 422 is a refusal, and says why."""
    step = board.editing.change(user, planner, change)
    return {"words": step.description, "cost": step.cost, "late_hours": step.late_hours}


@router.delete("/changes", status_code=204)
def undo(planner: PlannerName, board: Board, user: Caller, number: int | None = None) -> None:
    """Takes the last change back; or the one of this `number`, from 0, if it is in conflict."""
    board.editing.undo(user, planner, number)


@router.post("/job", status_code=202)
def reoptimise(planner: PlannerName, effort: Effort, board: Board, user: Caller) -> None:
    """Starts to solve again what is not pinned and has not begun, in the draft's plants."""
    board.jobs.start(board.plans.latest(planner), board.editing.draft(user, planner), effort.time_limit)


@router.get("/job")
def progress(planner: PlannerName, board: Board, user: Caller) -> Json:
    """`running`, the `share` that is done, and a `text`. Once it has ended, its plan is the draft's last change."""
    base = board.plans.latest(planner)
    user.require_planning(planner, own := user.own(planner, base.plants))
    state = board.jobs.progress(user.name, planner)
    return state | {"text": censor(base.sketch, own)(state["text"])}


@router.delete("/job", status_code=204)
def cancel(planner: PlannerName, board: Board, user: Caller) -> None:
    """Stops it. The draft stays as it was."""
    user.require_planning(planner, user.own(planner, board.plans.latest(planner).plants))
    if draft := board.ledger.draft(user.name, planner):
        board.jobs.stop(draft)


@router.post("/publication")
def publish(planner: PlannerName, board: Board, user: Caller) -> Json:
    """Merges the draft into the latest plan, checks that, and publishes it as a run. 409 says why not."""
    return {"run": board.editing.publish(user, planner)}
