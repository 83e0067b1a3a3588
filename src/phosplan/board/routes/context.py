"""Defines the FastAPI dependencies that give a route the board's services and the user who is calling."""

import secrets
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal

from fastapi import Depends, Request

from phosplan.board.accounts import Accounts
from phosplan.board.database import Database
from phosplan.board.draft_jobs import DraftJobs
from phosplan.board.draft_service import DraftService
from phosplan.board.draft_store import DraftStore
from phosplan.board.jobs import Jobs
from phosplan.board.plan_cache import PlanCache
from phosplan.board.rights import RequestError, User
from phosplan.board.scenario_service import ScenarioService
from phosplan.board.uploads.store import UploadStore
from phosplan.models.registry import PLANNERS

SESSION_COOKIE, CSRF_HEADER = "phosplan_session", "X-CSRF-Token"
READ_METHODS = ("GET", "HEAD")

if TYPE_CHECKING:
    PlannerName = str
else:  # so that FastAPI lists the planners, and refuses any other name
    PlannerName = Literal[PLANNERS]


@dataclass(frozen=True)
class Services:
    """Holds the objects that all requests share, for as long as the board runs."""

    database: Database
    accounts: Accounts
    draft_store: DraftStore
    plans: PlanCache
    draft_service: DraftService
    scenarios: ScenarioService
    draft_jobs: DraftJobs
    jobs: Jobs
    uploads: UploadStore


def _get_services(request: Request) -> Services:
    services: Services = request.app.state.services
    return services


# A route's parameter of this type receives the board's services.
Board = Annotated[Services, Depends(_get_services)]


def _authenticate(request: Request, board: Board) -> User:
    """Return the user of the request's session. A request that is not a read must also carry the CSRF token."""
    user, request.state.csrf = board.accounts.require_session(request.cookies.get(SESSION_COOKIE, ""))
    if request.method not in READ_METHODS and not secrets.compare_digest(
        request.headers.get(CSRF_HEADER, "").encode(), request.state.csrf.encode()
    ):
        raise RequestError(403, f"The header {CSRF_HEADER} is missing or wrong. GET /api/session gives its value.")
    return user


# A route's parameter of this type receives the user who is logged in.
Caller = Annotated[User, Depends(_authenticate)]
