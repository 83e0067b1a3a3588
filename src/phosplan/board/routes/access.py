"""Sessions, tokens and the log."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from phosplan.board.accounts import SESSION_SECONDS
from phosplan.board.changes import Strict, Text
from phosplan.board.rights import User
from phosplan.board.routes.context import COOKIE, Board, Caller
from phosplan.board.showing import Json, planner_json
from phosplan.models.registry import PLANNERS, get_planner
from phosplan.tasks.stored_runs import latest_run

router = APIRouter(tags=["access"])


class Login(Strict):
    name: Text
    password: str = Field(max_length=1000)


@router.post("/session")
def log_in(login: Login, request: Request, response: Response, board: Board) -> Json:
    """Sets the session's cookie. Every other request that is no GET needs `csrf` in the header X-CSRF-Token."""
    secret = board.accounts.log_in(login.name, login.password, request.client.host if request.client else "")
    response.set_cookie(
        COOKIE, secret, SESSION_SECONDS, secure=request.url.scheme == "https", httponly=True, samesite="strict"
    )
    user, csrf = board.accounts.session(secret)
    return _session_json(user, csrf)


@router.get("/session")
def session(request: Request, user: Caller) -> Json:
    """The caller's name, role, plants and `csrf`."""
    return _session_json(user, request.state.csrf)


@router.delete("/session", status_code=204)
def log_out(request: Request, response: Response, board: Board, user: Caller) -> None:
    """Ends the session. Drafts and tokens stay."""
    board.accounts.log_out(request.cookies[COOKIE])
    response.delete_cookie(COOKIE)


@router.get("/planners")
def planners(user: Caller) -> list[Json]:
    """Lists the planners, each with the labels for its work and with what it can do."""
    return [planner_json(get_planner(name)) for name in PLANNERS]


@router.get("/status")
def status(board: Board, user: Caller) -> Json:
    """The id of each planner's latest plan, and who has which token. It is cheap, so it can be polled."""
    latest = {planner: latest_run(board.plans.out, planner) for planner in PLANNERS}
    return {"latest": {planner: run.id for planner, run in latest.items() if run}, "tokens": board.ledger.tokens()}


@router.delete("/tokens/{plant:path}", status_code=204)
def release_token(plant: Text, board: Board, user: Caller) -> None:
    """For administrators. The holder's draft is kept."""
    user.require_administrator()
    board.ledger.release(plant, user.name)


@router.get("/log")
def log(
    board: Board,
    user: Caller,
    before: Annotated[int | None, Query(ge=0, lt=2**31)] = None,
    most: Annotated[int, Query(ge=1, le=1000)] = 200,
) -> list[Json]:
    """For administrators: who did what, newest first. `before` is the id at which to go on."""
    user.require_administrator()
    return board.ledger.log(before, most)


def _session_json(user: User, csrf: str) -> Json:
    return {"name": user.name, "role": user.role, "plants": user.plants, "csrf": csrf}
