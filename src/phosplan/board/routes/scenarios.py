"""These routes keep drafts as named scenarios, and run, compare and adopt them."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field, StringConstraints

from phosplan.board.changes import StrictModel, Text
from phosplan.board.draft_store import StoredDraft
from phosplan.board.responses import Json
from phosplan.board.routes.context import Board, Caller, PlannerName
from phosplan.board.routes.jobs import job_json
from phosplan.board.routes.views import CallerView, View
from phosplan.board.scenario_comparison import compare_drafts
from phosplan.board.scenario_service import is_kept, may_change
from phosplan.board.scenario_store import MAX_SCENARIOS
from phosplan.tasks.replanning.drafts import ReplayedDraft

router = APIRouter(prefix="/plans/{planner}/scenarios", tags=["scenarios"])

_MAX_FAULTS = 50


class Naming(StrictModel):
    """Gives a scenario's name, which is one line of text."""

    name: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=60, pattern=r"^\P{Cc}*$")]


class Keeping(Naming):
    """Says whether to `overwrite` the caller's scenario of that name, and to `start_afresh` with no draft."""

    overwrite: bool = False
    start_afresh: bool = False


class Running(StrictModel):
    """Gives the ids of the scenarios to run, and the seconds for each."""

    scenarios: list[Text] = Field(min_length=1, max_length=MAX_SCENARIOS)
    time_limit: float = Field(default=30, ge=1, le=3600)


class Adoption(StrictModel):
    """Gives the version of the caller's draft, if they agree to lose it."""

    discard_draft: Text | None = None


@router.get("")
def list_scenarios(planner: PlannerName, view: View, board: Board, user: Caller) -> Json:
    """List the scenarios that the caller may see, each as it stands on the latest plan.

    `is_draft_kept` says that adopting one would lose nothing of the caller's draft.
    """
    scenarios = board.scenarios.list_scenarios(user, planner)
    listed = [
        {name: getattr(each, name) for name in ("id", "name", "user", "plants", "version")}
        | {"saved_at": round(1000 * each.saved_at), "may_change": may_change(user, each)}
        | {"is_running": bool(each.job), "outcome": view.redact(each.outcome)}
        | _state_json(view, each.as_draft(), board.plans.replay_draft(view.base, each.as_draft()))
        for each in scenarios
    ]
    return {"scenarios": listed, "is_draft_kept": view.stored is None or is_kept(view.stored, scenarios)}


@router.post("", status_code=201)
def keep_draft(planner: PlannerName, body: Keeping, board: Board, user: Caller) -> Json:
    """Keep the caller's draft as a scenario, and return its `id`."""
    kept = board.scenarios.keep_draft(
        user, planner, body.name, overwrite=body.overwrite, start_afresh=body.start_afresh
    )
    return {"id": kept.id}


@router.post("/runs", status_code=202)
def run_scenarios(planner: PlannerName, body: Running, board: Board, user: Caller) -> Json:
    """Start a job that re-optimises these scenarios on the latest plan, one after another. Nothing is published."""
    return job_json(board.scenarios.start_run(user, planner, body.scenarios, body.time_limit), board, user)


@router.get("/comparison")
def compare_scenarios(
    planner: PlannerName,
    view: View,
    board: Board,
    user: Caller,
    scenario: Annotated[list[str] | None, Query(max_length=MAX_SCENARIOS)] = None,
) -> Json:
    """Compare the published plan, the caller's draft if it has changes, and each `scenario`, in that order."""
    columns: list[tuple[Json, StoredDraft | None]] = [({"kind": "published", "name": "Published plan"}, None)]
    if view.stored and view.stored.steps and set(view.stored.plants) <= set(view.permitted):
        columns.append(({"kind": "draft", "name": "Your draft"}, view.stored))
    for each in board.scenarios.require_scenarios(user, planner, scenario or ()):
        columns.append(({"kind": "scenario", "name": each.name, "id": each.id}, each.as_draft()))
    replays = [board.plans.replay_draft(view.base, stored) for _, stored in columns]
    plans = [about | _state_json(view, stored, each) for (about, stored), each in zip(columns, replays, strict=True)]
    is_sound = [not (each.conflicts or each.draft.violations) for each in replays]
    nouns = {"order_noun": view.draft.planner.service.noun}
    drafts = [each.draft for each in replays]
    return {"plans": plans} | nouns | compare_drafts(drafts, is_sound, view.redact, view.permitted)


@router.patch("/{scenario}", status_code=204)
def rename_scenario(planner: PlannerName, scenario: str, body: Naming, board: Board, user: Caller) -> None:
    """Give a scenario another name."""
    board.scenarios.rename(user, planner, scenario, body.name)


@router.delete("/{scenario}", status_code=204)
def delete_scenario(planner: PlannerName, scenario: str, board: Board, user: Caller) -> None:
    """Delete a scenario."""
    board.scenarios.delete(user, planner, scenario)


@router.post("/{scenario}/adoption", status_code=204)
def adopt_scenario(planner: PlannerName, scenario: str, body: Adoption, board: Board, user: Caller) -> None:
    """Make a copy of a scenario the caller's draft, which is then published as any other.

    If that would lose changes that no scenario holds, the status is 409, unless `discard_draft` is the draft's version.
    """
    board.scenarios.adopt(user, planner, scenario, body.discard_draft)


def _state_json(view: CallerView, stored: StoredDraft | None, replayed: ReplayedDraft) -> Json:
    """Give a draft's `steps`, each with its `conflict` with the latest plan, its `faults` and its `cost`."""
    redact = view.redact
    steps = [
        {"words": redact(step["words"]), "conflict": redact(replayed.conflicts.get(number, ""))}
        for number, step in enumerate(stored.steps if stored else ())
    ]
    faults = [redact(fault.message) for fault in replayed.draft.violations[:_MAX_FAULTS]]
    return {"steps": steps, "faults": faults, "cost": view.objective_of(replayed.draft)}
