"""Defines the FastAPI dependencies that give a route the board's services and the user who is calling."""

import secrets
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal

from fastapi import Depends, Request, Response

from phosplan.board.accounts import SESSION_SECONDS, Accounts
from phosplan.board.api_keys import KEY_PREFIX, ApiKeys
from phosplan.board.database import Database
from phosplan.board.draft_jobs import DraftJobs
from phosplan.board.draft_service import DraftService
from phosplan.board.draft_store import DraftStore
from phosplan.board.jobs import Jobs
from phosplan.board.plan_cache import PlanCache
from phosplan.board.proxy import BoardAddresses
from phosplan.board.rights import RequestError, User
from phosplan.board.scenario_service import ScenarioService
from phosplan.board.sso.provider import IdentityProvider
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
    addresses: BoardAddresses
    accounts: Accounts
    api_keys: ApiKeys
    identity_provider: IdentityProvider | None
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


def set_session_cookie(request: Request, response: Response, board: Services, secret: str) -> User:
    """Give the browser the secret of a session that has just started, and return its user."""
    is_secure = board.addresses.uses_https(request)
    response.set_cookie(SESSION_COOKIE, secret, SESSION_SECONDS, secure=is_secure, httponly=True, samesite="strict")
    user, request.state.csrf = board.accounts.require_session(secret)
    request.state.user_name = user.name
    return user


def _find_api_key(request: Request) -> str | None:
    """Return the request's API key. Beside a session, a bearer token of another form is a proxy's, and is ignored."""
    scheme, _, secret = request.headers.get("authorization", "").partition(" ")
    is_key = secret.strip().startswith(KEY_PREFIX) or SESSION_COOKIE not in request.cookies
    return secret.strip() if scheme.lower() == "bearer" and is_key else None


def _authenticate(request: Request, board: Board) -> User:
    """Return the user of the request's API key or session. With a session, a change must carry the CSRF token."""
    if (key := _find_api_key(request)) is not None:
        user, request.state.key_id = board.api_keys.require_key(key)
        request.state.user_name, request.state.csrf = user.name, ""
        return user
    user, request.state.csrf = board.accounts.require_session(request.cookies.get(SESSION_COOKIE, ""))
    request.state.user_name = user.name
    if request.method not in READ_METHODS and not secrets.compare_digest(
        request.headers.get(CSRF_HEADER, "").encode(), request.state.csrf.encode()
    ):
        raise RequestError(403, f"The header {CSRF_HEADER} is missing or wrong. GET /api/session gives its value.")
    return user


# A route's parameter of this type receives the user who is logged in, or whose API key was sent.
Caller = Annotated[User, Depends(_authenticate)]


def _require_session(request: Request, user: Caller) -> User:
    if _find_api_key(request) is not None:
        raise RequestError(403, "This needs a login, and cannot be done with an API key.")
    return user


# Like `Caller`, but an API key is refused.
SessionCaller = Annotated[User, Depends(_require_session)]
