"""These routes find, preview and apply the repairs of a plan that falls short. They need all of a planner's plants."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends
from pydantic import Field

from phosplan.board.changes import StrictModel, Text
from phosplan.board.repair_list import find_run_to_repair, repairs_json
from phosplan.board.responses import Json
from phosplan.board.rights import RequestError, User
from phosplan.board.routes.context import Board, Caller, PlannerName, Services
from phosplan.board.routes.jobs import job_json
from phosplan.flows import repairing
from phosplan.flows.jobs import JobFunction
from phosplan.models.core.contract.draft import SINGLE_PLANT
from phosplan.tasks.replanning import offers
from phosplan.tasks.stored_runs import StoredRun, latest_run

router = APIRouter(prefix="/plans/{planner}/repairs", tags=["repairs"])


class _OfRun(StrictModel):
    run: Text = Field(description="The `run` that GET /repairs has named. If that has changed, the status is 409.")


class Search(_OfRun):
    """Names the run, and says for how many seconds to search."""

    time_limit: float = Field(default=50, ge=1, le=3600)


class Approval(_OfRun):
    """Names the run, and the preview that the user has seen."""

    preview: Text


def _require_whole_planner(planner: PlannerName, board: Board, user: Caller) -> User:
    has_plan = latest_run(board.plans.out, planner) is not None
    plants = board.plans.latest_plan(planner).plants if has_plan else [SINGLE_PLANT]
    user.require_edit_rights(planner, user.permitted_plants(planner, plants))
    if user.permitted_plants(planner, plants) != plants:
        raise RequestError(403, "A repair can change any plant, so it is for those who plan all of them.")
    return user


# A route's parameter of this type receives the caller, who may change all the planner's plants.
Repairer = Annotated[User, Depends(_require_whole_planner)]


@router.get("")
def repairs(planner: PlannerName, board: Board, user: Repairer) -> Json:
    """Describe the newest run that found no plan, or else the latest plan, with its `explanation` if it has one.

    `run` is null if there is neither.
    """
    run = find_run_to_repair(board.plans.out, planner)
    return repairs_json(board.plans.out, run) if run else {"run": None}


@router.post("", status_code=202)
def find(planner: PlannerName, search: Search, board: Board, user: Repairer) -> Json:
    """Start a job that finds the run's repairs or, if its plan serves every order, what its limits cost."""
    run = _require_run(board, planner, search.run)
    return _start(board, user, run, repairing.find_repairs, "Looking for repairs", time_limit=search.time_limit)


@router.post("/{offer}/preview", status_code=202)
def preview(planner: PlannerName, offer: int, search: Search, board: Board, user: Repairer) -> Json:
    """Start a job that makes the plan of an offer, counted from 1, without publishing it."""
    run = _require_run(board, planner, search.run)
    offers.require_offer(board.plans.out, run, offer)
    arguments = {"offer": offer, "time_limit": search.time_limit, "clock": board.plans.clock.isoformat()}
    return _start(board, user, run, repairing.preview_repair, f"Previewing repair {offer}", **arguments)


@router.post("/{offer}/application", status_code=202)
def apply(planner: PlannerName, offer: int, approval: Approval, board: Board, user: Repairer) -> Json:
    """Start a job that publishes the very plan of an offer's preview."""
    run = _require_run(board, planner, approval.run)
    offers.require_preview(board.plans.out, run, offer, approval.preview)
    title = f"Applying repair {offer}"
    answer = _start(board, user, run, repairing.apply_repair, title, offer=offer, preview=approval.preview)
    with board.database.write_transaction() as connection:
        words = ". ".join(offers.require_offer(board.plans.out, run, offer)["words"])
        board.database.log_action(connection, user.name, "begin applying a repair", planner, words)
    return answer


def _require_run(board: Services, planner: str, run_id: str) -> StoredRun:
    if (run := find_run_to_repair(board.plans.out, planner)) is None or run.id != run_id:
        raise RequestError(409, "There has been a newer run meanwhile. Look at the repairs again.")
    return run


def _start(board: Services, user: User, run: StoredRun, function: JobFunction, title: str, **arguments: Any) -> Json:
    planner, arguments = run.planner.name, arguments | {"out": str(board.plans.out.absolute()), "run": str(run.folder)}
    job = board.jobs.start(
        function, arguments, user=user.name, planner=planner, title=title, page=f"#/{planner}/repairs"
    )
    return job_json(job, board, user)
