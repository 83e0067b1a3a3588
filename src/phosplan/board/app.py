"""Builds the board's FastAPI application, with the security checks that apply to every request."""

import gc
import logging
import re
import time
from base64 import b64encode
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from datetime import datetime
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles
from sqlalchemy.exc import OperationalError

from phosplan.board.access_log import AccessLog
from phosplan.board.accounts import Accounts
from phosplan.board.api_keys import ApiKeys
from phosplan.board.database import Database
from phosplan.board.draft_jobs import DraftJobs
from phosplan.board.draft_service import DraftService
from phosplan.board.draft_store import DraftStore
from phosplan.board.jobs import Jobs
from phosplan.board.plan_cache import PlanCache
from phosplan.board.preloading import preload_plans
from phosplan.board.proxy import LOOPBACK, BoardAddresses, ForwardedHeaders, parse_public_url, parse_trusted_proxies
from phosplan.board.rights import RequestError
from phosplan.board.routes import ROUTERS
from phosplan.board.routes.context import READ_METHODS, Services
from phosplan.board.routes.sso import CALLBACK_PATH
from phosplan.board.scenario_service import ScenarioService
from phosplan.board.scenario_store import ScenarioStore
from phosplan.board.sso.provider import IdentityProvider
from phosplan.board.sso.settings import read_sso_settings
from phosplan.board.uploads.intake import MAX_UPLOAD_BYTES, SIZE_REFUSAL
from phosplan.board.uploads.store import UploadStore
from phosplan.flows.environment import wants_warm_up
from phosplan.models.core.errors import PhosplanError, UsageError

_MAX_REQUEST_BYTES = 2**20
_UPLOAD_ROUTE = re.compile(r"/api/plans/\w+/imports")
_STATIC = Path(__file__).with_name("static")


@dataclass(frozen=True)
class BoardOptions:
    """These are the options that a board is started with."""

    out: Path  # the output folder whose plans are shown
    database: str | None = None  # the URL of the board's database; None is a SQLite file in `out`
    host: str = LOOPBACK[0]  # the address to listen on
    names: tuple[str, ...] = ()  # the host names under which a proxy serves a board that listens on loopback
    token_minutes: float = 30  # an editing token expires after so long with no change
    clock: datetime | None = None  # a fixed time to use in place of the real one
    local: bool = False  # whether to run jobs without Prefect
    public_url: str | None = None  # the address under which users reach the board
    trusted_proxies: tuple[str, ...] = ()  # whose X-Forwarded headers count; by default those from this machine
    sso: Path | None = None  # the file that sets up single sign-on


def create_app(options: BoardOptions) -> FastAPI:
    """Open the board's database, and return the application that serves the JSON API and the page."""
    public_url = parse_public_url(options.public_url) if options.public_url else None
    trusted_proxies = parse_trusted_proxies(options.trusted_proxies)
    identity_provider = _create_identity_provider(options.sso, public_url) if options.sso else None
    database = Database(options.out, options.database)
    access_log = AccessLog(options.out)
    plans = PlanCache(options.out.absolute(), options.clock)
    draft_store = DraftStore(database, 60 * options.token_minutes)
    jobs = Jobs(plans.out, local=options.local)
    draft_service = DraftService(plans, draft_store)
    services = Services(
        database=database,
        addresses=BoardAddresses(options.host, options.names, public_url),
        accounts=Accounts(database),
        api_keys=ApiKeys(database),
        identity_provider=identity_provider,
        draft_store=draft_store,
        plans=plans,
        draft_service=draft_service,
        scenarios=ScenarioService(plans, ScenarioStore(database), draft_store, draft_service, jobs),
        draft_jobs=DraftJobs(plans, draft_store, jobs),
        jobs=jobs,
        uploads=UploadStore(plans.out),
    )

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        """Load the latest plans before the first request. On shutdown, stop the jobs and close the database."""
        if wants_warm_up():
            jobs.keep_spare_process()
        preload_plans(plans)
        # Otherwise the garbage collector scans all the imported modules, which stalls a move for a fifth of a second.
        gc.collect()
        gc.freeze()
        yield
        services.jobs.close()
        database.close()
        access_log.close()

    # FastAPI's documentation pages would fetch their scripts from the internet.
    app = FastAPI(
        title="phosplan board",
        version=version("phosplan"),
        openapi_url="/api/openapi.json",
        docs_url=None,
        redoc_url=None,
        lifespan=lifespan,
    )
    app.state.services = services
    for router in ROUTERS:
        app.include_router(router, prefix="/api")
    app.mount("/", StaticFiles(directory=_STATIC, html=True))
    security_headers = _security_headers()
    app.add_exception_handler(PhosplanError, _error_response)
    app.add_exception_handler(RequestValidationError, _error_response)
    app.add_exception_handler(OperationalError, _database_error_response)

    @app.middleware("http")
    async def guard_request(request: Request, call_next: Callable[[Request], Awaitable[Response]]) -> Response:
        started, status = time.monotonic(), 500
        try:
            refusal = _find_refusal(request, services.addresses)
            response = _error_response(request, refusal) if refusal else await call_next(request)
            status = response.status_code
        finally:
            access_log.record(request, status, started)
        response.headers.update(security_headers)
        return response

    # The last one added runs first, so the guard and the log see the client's own address.
    app.add_middleware(ForwardedHeaders, trusted_hosts=trusted_proxies)
    return app


def _create_identity_provider(file: Path, public_url: str | None) -> IdentityProvider:
    """Read the settings of single sign-on. The provider is not called yet, so the board starts while it is down."""
    if public_url is None:
        raise UsageError("Single sign-on needs --public-url, to which the identity provider sends users back.")
    return IdentityProvider(read_sso_settings(file), public_url + CALLBACK_PATH)


def _security_headers() -> dict[str, str]:
    """Return the headers of every response. The only inline script that they allow is the page's import map."""
    (import_map,) = re.findall(rb'<script type="importmap">(.*?)</script>', (_STATIC / "index.html").read_bytes(), re.S)
    scripts = f"script-src 'self' 'sha256-{b64encode(sha256(import_map).digest()).decode()}'"
    others = "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; form-action 'self'"
    return {
        "Content-Security-Policy": f"{others}; {scripts}",
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "same-origin",
        "Cache-Control": "no-store",
    }


def _find_refusal(request: Request, addresses: BoardAddresses) -> RequestError | None:
    """Return the error for a request with a wrong host name, origin or size, or None if it may proceed.

    Another site can make a browser send requests here, also under its own name if that resolves to loopback (DNS
    rebinding).
    """
    if not addresses.is_own_name(request):
        return RequestError(400, "The board does not go by this name. Give it with --public-url or --name.")
    if request.method in READ_METHODS:
        return None
    if not addresses.is_own_origin(request):
        return RequestError(403, "Requests from other sites are refused.")
    return _find_size_refusal(request)


def _find_size_refusal(request: Request) -> RequestError | None:
    """Return the error for a request that is too long or does not state its length. No byte of it has been read."""
    most, message = _MAX_REQUEST_BYTES, "A request must state its length, which is 1 MB at most."
    if request.method == "POST" and _UPLOAD_ROUTE.fullmatch(request.scope["path"]):
        # Beside the files, the request holds their names and the boundaries between them.
        most, message = MAX_UPLOAD_BYTES + _MAX_REQUEST_BYTES, f"{SIZE_REFUSAL} A request must state its length."
    is_refused = "transfer-encoding" in request.headers or int(request.headers.get("content-length", 0)) > most
    return RequestError(413, message) if is_refused else None


def _database_error_response(request: Request, error: Exception) -> JSONResponse:
    """Tell the user that the database is down. Its own message names the server, so that goes only to the log."""
    logging.getLogger(__name__).error("The board's database has failed: %s", getattr(error, "orig", error))
    return _error_response(request, RequestError(503, "The board cannot reach its database. Try again later."))


def _error_response(_: Request, error: Exception) -> JSONResponse:
    """Turn an error into a JSON response. An invalid request's values are left out, since one may be a password."""
    if isinstance(error, RequestValidationError):
        faults = (f"{'.'.join(map(str, each['loc'][1:]))}: {each['msg']}." for each in error.errors())
        return JSONResponse({"detail": " ".join(faults)}, 422)
    return JSONResponse({"detail": str(error)}, error.status if isinstance(error, RequestError) else 422)
