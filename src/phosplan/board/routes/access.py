"""These routes log users in and out, and show the board's health, the planners, the editing tokens and the log."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from phosplan.board.changes import StrictModel, Text
from phosplan.board.proxy import client_address
from phosplan.board.responses import Json, planner_json
from phosplan.board.rights import User
from phosplan.board.routes.context import SESSION_COOKIE, Board, Caller, SessionCaller, set_session_cookie
from phosplan.models.registry import PLANNERS, get_planner
from phosplan.tasks.stored_runs import latest_run

router = APIRouter(tags=["access"])

_HEALTH_SECONDS = 4


class Login(StrictModel):
    """Gives a user's name and password."""

    name: Text
    password: str = Field(max_length=1000)


@router.get("/health")
async def health(request: Request, response: Response) -> Json:
    """Answer 200 if the board can read its database, and otherwise 503. It needs no login, and tells nothing else."""
    # It does not use the threads of the other routes, which may all be waiting for the database.
    check = asyncio.to_thread(request.app.state.services.database.is_readable)
    try:
        is_healthy = await asyncio.wait_for(check, _HEALTH_SECONDS)
    except TimeoutError:
        is_healthy = False
    response.status_code = 200 if is_healthy else 503
    return {"status": "ok" if is_healthy else "database unavailable"}


@router.post("/session")
def log_in(login: Login, request: Request, response: Response, board: Board) -> Json:
    """Log in, and set the session's cookie.

    Every later request that is not a GET needs the answer's `csrf` in the header X-CSRF-Token.
    """
    is_shared = board.addresses.is_shared_address(request)
    secret = board.accounts.log_in(login.name, login.password, client_address(request), is_shared_address=is_shared)
    user = set_session_cookie(request, response, board, secret)
    return _session_json(user, request.state.csrf)


@router.get("/session")
def session(request: Request, user: Caller) -> Json:
    """Return the caller's name, role and plants, and the session's `csrf` token."""
    return _session_json(user, request.state.csrf)


@router.delete("/session", status_code=204)
def log_out(request: Request, response: Response, board: Board, user: SessionCaller) -> None:
    """End the caller's session. Their drafts and editing tokens are kept."""
    board.accounts.log_out(request.cookies[SESSION_COOKIE])
    response.delete_cookie(SESSION_COOKIE)


@router.get("/planners")
def planners(user: Caller) -> list[Json]:
    """List the planners, each with the labels for its work and with what it can do."""
    return [planner_json(get_planner(name)) for name in PLANNERS]


@router.get("/status")
def status(board: Board, user: Caller) -> Json:
    """Return the id of each planner's latest plan, and who holds which editing token. It is cheap enough to poll."""
    latest = {planner: latest_run(board.plans.out, planner) for planner in PLANNERS}
    run_ids = {planner: run.id for planner, run in latest.items() if run}
    return {"latest": run_ids, "tokens": board.draft_store.list_tokens()}


@router.delete("/tokens/{plant:path}", status_code=204)
def release_token(plant: Text, board: Board, user: Caller) -> None:
    """Take a plant's editing token from its holder, whose draft is kept. Only an administrator may do this."""
    user.require_administrator()
    board.draft_store.release_token(plant, user.name)


@router.get("/log")
def log(
    board: Board,
    user: Caller,
    before: Annotated[int | None, Query(ge=0, lt=2**31)] = None,
    most: Annotated[int, Query(ge=1, le=1000)] = 200,
) -> list[Json]:
    """Return the log of who did what, newest first. Only an administrator may read it.

    It gives at most `most` entries. For the next page, pass the id of the last entry as `before`.
    """
    user.require_administrator()
    return board.draft_store.read_log(before, most)


def _session_json(user: User, csrf: str) -> Json:
    return {"name": user.name, "role": user.role, "plants": user.plants, "csrf": csrf}
