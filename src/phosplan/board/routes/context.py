"""What every route is given: the board, and who is calling."""

import secrets
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal

from fastapi import Depends, Request

from phosplan.board.accounts import Accounts
from phosplan.board.editing import Editing
from phosplan.board.jobs import Jobs
from phosplan.board.ledger import Ledger
from phosplan.board.plans import Plans
from phosplan.board.rights import RequestError, User
from phosplan.models.registry import PLANNERS

COOKIE, CSRF_HEADER = "phosplan_session", "X-CSRF-Token"
READING = ("GET", "HEAD")

if TYPE_CHECKING:
    PlannerName = str
else:  # so that FastAPI lists the planners, and refuses any other name
    PlannerName = Literal[PLANNERS]


@dataclass(frozen=True)
class Services:
    accounts: Accounts
    ledger: Ledger
    plans: Plans
    editing: Editing
    jobs: Jobs


def _services(request: Request) -> Services:
    services: Services = request.app.state.services
    return services


Board = Annotated[Services, Depends(_services)]


def _caller(request: Request, board: Board) -> User:
    user, request.state.csrf = board.accounts.session(request.cookies.get(COOKIE, ""))
    if request.method not in READING and not secrets.compare_digest(
        request.headers.get(CSRF_HEADER, "").encode(), request.state.csrf.encode()
    ):
        raise RequestError(403, f"The header {CSRF_HEADER} is missing or wrong. GET /api/session gives its value.")
    return user


Caller = Annotated[User, Depends(_caller)]
