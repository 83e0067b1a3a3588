"""These routes begin, change, re-optimise and publish the caller's own draft of a planner's plan."""

from dataclasses import asdict
from typing import Annotated, Literal

from fastapi import APIRouter, Body
from fastapi.responses import JSONResponse
from pydantic import Field

from phosplan.board import draft_responses
from phosplan.board.change_kinds import Change
from phosplan.board.changes import StrictModel, Text
from phosplan.board.judging import RefusalWithOfferError
from phosplan.board.redaction import create_totals_redactor
from phosplan.board.responses import Json
from phosplan.board.routes.context import Board, Caller, PlannerName
from phosplan.board.routes.views import View

router = APIRouter(prefix="/plans/{planner}/draft", tags=["drafts"])


class Plants(StrictModel):
    """Names the plants to edit. A case that is not divided into plants has a single plant, whose id is ''."""

    plants: list[Text] = Field(default=[""], min_length=1, max_length=1000)


class Effort(StrictModel):
    """Says for how many seconds to re-optimise, and how much may move."""

    time_limit: float = Field(default=30, ge=1, le=3600)
    moves_little: bool = Field(default=False, description="Move only what it takes to mend the draft.")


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
def change(planner: PlannerName, change: Annotated[Change, Body()], board: Board, user: Caller) -> JSONResponse:
    """Add a change to the draft. Return its effect on cost and lateness, and how many other work items it `moved`.

    The effects are null if the draft is broken before or after it. If the change is refused, the status is 422 and
    `detail` says why. For a move with `push`, `nearest` may then give the `words` and the `change` of one that works.
    """
    try:
        accepted = board.draft_service.add_change(user, planner, change)
    except RefusalWithOfferError as refusal:
        return JSONResponse({"detail": str(refusal), "nearest": refusal.nearest and asdict(refusal.nearest)}, 422)
    step = accepted.step
    return JSONResponse(
        {"words": step.description, "cost": step.cost, "late_hours": step.late_hours, "moved": accepted.moved}
    )


@router.delete("/changes", status_code=204)
def undo(planner: PlannerName, board: Board, user: Caller, number: int | None = None) -> None:
    """Undo the draft's last change. With `number`, counted from 0, undo that change if it is in conflict."""
    board.draft_service.undo_step(user, planner, number)


@router.post("/redo", status_code=204)
def redo(planner: PlannerName, board: Board, user: Caller) -> None:
    """Make the change that was undone last again. A new change leaves nothing to redo."""
    board.draft_service.redo_step(user, planner)


@router.get("")
def state(view: View) -> Json:
    """Return the `faults` of the caller's draft, their `fault_count`, and the words of the change to `redo`.

    A fault has a `message`, and the `work` with its `plant`, or the stock `item`, that it is about.
    """
    undone = view.stored.undone if view.stored and set(view.stored.plants) <= set(view.permitted) else ()
    return {
        "faults": draft_responses.faults_json(view.draft, view.permitted, view.redact),
        "fault_count": len(view.draft.faults),
        "redo": view.redact(undone[-1]["words"]) if undone else None,
    }


@router.get("/targets")
def targets(planner: PlannerName, work: str, view: View, board: Board, user: Caller) -> list[Json]:
    """List the rows of the chart, with the `ranges` of starts, at which a drop of this work is likely to be accepted.

    It needs no draft. The list is empty for work that is pinned or has begun.
    """
    user.require_edit_rights(planner, view.permitted)
    context = view.edit_context(board.plans)
    return draft_responses.targets_json(context, context.editable_item(work))


@router.get("/moved")
def moved(view: View, board: Board, since: Literal["step", "plan"] = "step", added: bool = False) -> list[Json]:
    """List the work that the draft's last step has moved, or with `since=plan` the whole draft.

    With `added`, the list also has new work, whose `was_start` is null, and removed work, whose `start` is null.
    """
    before = view.base.draft_plan
    if since == "step" and view.stored and view.draft is not before:
        before = board.plans.replay_draft(view.base, view.stored.without_last_step()).draft
    rows = draft_responses.moved_json(before, view.draft, view.permitted)
    return [row for row in rows if added or None not in (row["was_start"], row["start"])]


@router.post("/job", status_code=202)
def reoptimise(planner: PlannerName, effort: Effort, board: Board, user: Caller) -> None:
    """Start a job that replans the work in the draft's plants that is not pinned and has not begun."""
    base, draft = board.plans.latest_plan(planner), board.draft_service.require_editable_draft(user, planner)
    board.draft_jobs.start(base, draft, effort.time_limit, moves_little=effort.moves_little)


@router.get("/job")
def progress(planner: PlannerName, board: Board, user: Caller) -> Json:
    """Return whether the re-optimisation is `running`, the `share` that is done, and a `text` to show.

    Once it has ended, its plan becomes the draft's last change, which the answer gives as `step`.
    """
    base = board.plans.latest_plan(planner)
    user.require_edit_rights(planner, permitted := user.permitted_plants(planner, base.plants))
    state = board.draft_jobs.poll(user.name, planner)
    return state | {"text": create_totals_redactor(base.draft_plan, permitted)(state["text"])}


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
