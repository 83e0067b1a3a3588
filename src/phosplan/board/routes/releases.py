"""These routes release the latest plan to the ERP, by the outbound mapping that the site has put on the server."""

from datetime import date

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict

from phosplan.board.responses import Json
from phosplan.board.rights import RequestError
from phosplan.board.routes.context import Board, Caller, PlannerName, Services
from phosplan.flows.secrets import prefect_secret
from phosplan.models.core.errors import PhosplanError
from phosplan.tasks.releasing.mapping import site_mapping_file
from phosplan.tasks.releasing.records import list_records
from phosplan.tasks.releasing.release import ReleaseRequest, release_plan

router = APIRouter(prefix="/plans/{planner}/releases", tags=["releases"])

_MAX_RELEASES = 10


class ReleaseBody(BaseModel):
    """Says which plan the user has looked at, and how much of it to release. It can name no mapping and no target."""

    model_config = ConfigDict(extra="forbid")

    run: str
    until: date | None = None  # the last day; by default the mapping decides
    dry_run: bool = False


@router.get("")
def list_releases(planner: PlannerName, board: Board, user: Caller) -> Json:
    """Say whether the site has an outbound mapping (`is_set_up`), and list the newest `releases`."""
    user.require_edit_rights(planner, board.plans.latest_plan(planner).plants)
    return {
        "is_set_up": site_mapping_file(board.plans.out, planner).is_file(),
        "releases": [_without_target(each) for each in list_records(board.plans.out, planner, _MAX_RELEASES)],
    }


@router.post("")
def release(planner: PlannerName, body: ReleaseBody, board: Board, user: Caller) -> Json:
    """Release the plan `run`, which must be the latest. It needs the right to change all the planner's plants."""
    latest, out = board.plans.latest_plan(planner), board.plans.out
    user.require_edit_rights(planner, latest.plants)
    if not site_mapping_file(out, planner).is_file():
        raise RequestError(404, f"This site has no outbound mapping for {planner}.")
    if body.run != latest.run.id:
        raise RequestError(409, "A newer plan has been published. Look at it, and then release that.")
    request = ReleaseRequest(
        out, latest.run.id, until=body.until, dry_run=body.dry_run, user=user.name, now=board.plans.clock
    )
    try:
        outcome = release_plan(request, prefect_secret)
    except PhosplanError as error:
        _log(board, request, planner, "failed release to the ERP", str(error))
        raise
    _log(board, request, planner, "release to the ERP", " ".join([outcome.message, *outcome.warnings]))
    return _without_target(outcome.summary())


def _log(board: Services, request: ReleaseRequest, planner: str, action: str, detail: str) -> None:
    if not request.dry_run:
        with board.database.write_transaction() as connection:
            board.database.log_action(connection, request.user, action, planner, f"{request.run}: {detail}")


def _without_target(summary: Json) -> Json:
    """Leave out the server's path or the database's address, which are of no use in a browser."""
    return {name: value for name, value in summary.items() if name != "target"}
