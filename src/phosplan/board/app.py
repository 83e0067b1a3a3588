"""Puts the service together, with the guards that hold for every request."""

import gc
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from urllib.parse import urlsplit

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles

from phosplan.board.accounts import Accounts
from phosplan.board.database import Database
from phosplan.board.editing import Editing
from phosplan.board.jobs import Jobs
from phosplan.board.ledger import Ledger
from phosplan.board.plans import Plans
from phosplan.board.rights import RequestError
from phosplan.board.routes import access, drafting, reading
from phosplan.board.routes.context import READING, Services
from phosplan.models.core.errors import PhosplanError
from phosplan.models.registry import PLANNERS, get_planner

LOOPBACK = ("127.0.0.1", "localhost", "::1")
_MOST_BYTES = 2**20
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; form-action 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


@dataclass(frozen=True)
class BoardOptions:
    out: Path
    database: str | None = None
    host: str = LOOPBACK[0]
    names: tuple[str, ...] = ()  # by which a proxy reaches a board on loopback
    token_minutes: float = 30
    clock: datetime | None = None
    local: bool = False


def create_app(options: BoardOptions) -> FastAPI:
    database = Database(options.out, options.database)
    plans, ledger = Plans(options.out.absolute(), options.clock), Ledger(database, 60 * options.token_minutes)
    services = Services(
        Accounts(database), ledger, plans, Editing(plans, ledger), Jobs(plans, ledger, local=options.local)
    )

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        for planner in PLANNERS:
            get_planner(planner)  # so that the first login does not wait for the import
            with suppress(PhosplanError):  # a request says what is wrong
                plans.latest(planner)
        # Else a collection walks through all the imported modules, and stalls a move for a fifth of a second.
        gc.collect()
        gc.freeze()
        yield
        services.jobs.close()
        database.close()

    # FastAPI's own pages of docs would fetch their scripts from the internet.
    app = FastAPI(
        title="phosplan board",
        version=version("phosplan"),
        openapi_url="/api/openapi.json",
        docs_url=None,
        redoc_url=None,
        lifespan=lifespan,
    )
    app.state.services = services
    for routes in (access, reading, drafting):
        app.include_router(routes.router, prefix="/api")
    app.mount("/", StaticFiles(directory=Path(__file__).with_name("static"), html=True))
    app.add_exception_handler(PhosplanError, _explained)
    app.add_exception_handler(RequestValidationError, _explained)

    @app.middleware("http")
    async def guard(request: Request, proceed: Callable[[Request], Awaitable[Response]]) -> Response:
        refusal = _refusal(request, options)
        response = _explained(request, refusal) if refusal else await proceed(request)
        response.headers.update(_HEADERS)
        return response

    return app


def _refusal(request: Request, options: BoardOptions) -> RequestError | None:
    """Another site can make a browser send requests here, also under a name of its own that leads to loopback."""
    headers = request.headers
    if options.host in LOOPBACK and request.url.hostname not in (*LOOPBACK, *options.names):
        return RequestError(400, "The board does not go by this name. Give it with --name.")
    if request.method in READING:
        return None
    if "origin" in headers and urlsplit(headers["origin"]).netloc != headers.get("host"):
        return RequestError(403, "Requests from other sites are refused.")
    if "transfer-encoding" in headers or int(headers.get("content-length", 0)) > _MOST_BYTES:
        return RequestError(413, "A request must state its length, which is 1 MB at most.")
    return None


def _explained(_: Request, error: Exception) -> JSONResponse:
    """Without the values that were sent, since one may be a password."""
    if isinstance(error, RequestValidationError):
        faults = (f"{'.'.join(map(str, each['loc'][1:]))}: {each['msg']}." for each in error.errors())
        return JSONResponse({"detail": " ".join(faults)}, 422)
    return JSONResponse({"detail": str(error)}, error.status if isinstance(error, RequestError) else 422)
