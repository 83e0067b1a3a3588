"""These routes take a browser to the identity provider and back. They need no login."""

import re
from dataclasses import astuple
from urllib.parse import quote, unquote

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import RedirectResponse

from phosplan.board.proxy import client_address
from phosplan.board.responses import Json
from phosplan.board.rights import RequestError
from phosplan.board.routes.context import Board, Services, set_session_cookie
from phosplan.board.sso.provider import IdentityProvider, PendingLogin
from phosplan.board.sso.users import log_in_identity

router = APIRouter(tags=["access"])

CALLBACK_PATH = "/api/sso/callback"
_PENDING_COOKIE, _PENDING_SECONDS = "phosplan_sso", 600
# The reason travels in a cookie and not in the address, so that no link can put its own words on the login page.
_REFUSAL_COOKIE, _REFUSAL_SECONDS = "phosplan_sso_refusal", 60
_PENDING_VALUES = re.compile(r"(\w+)\.(\w+)\.(\w+)\.(.*)", re.ASCII)
_MAX_COOKIE_TEXT = 300


@router.get("/sso")
def sso(request: Request, response: Response, board: Board) -> Json:
    """Return the `label` and the `url` of single sign-on, which are null without it, and its last `refusal`."""
    if board.identity_provider is None:
        return {"label": None, "url": None, "refusal": ""}
    response.delete_cookie(_REFUSAL_COOKIE)
    return {
        "label": board.identity_provider.settings.label,
        "url": f"{board.addresses.public_url}/api/sso/login",
        "refusal": unquote(request.cookies.get(_REFUSAL_COOKIE, "")),
    }


@router.get("/sso/login")
async def begin_sso(request: Request, board: Board, page: str = "") -> Response:
    """Send the browser to the identity provider. `page` is the part of the board's address after #, to come back to."""
    provider, page = _require_provider(board), page if len(page) <= _MAX_COOKIE_TEXT else ""
    try:
        url, pending = await provider.begin_login()
    except RequestError as refusal:
        return _return_to_board(request, board, page, refusal)
    response = RedirectResponse(url, 303)
    values = ".".join([*astuple(pending), quote(page, safe="")])
    _set_cookie(request, response, board, _PENDING_COOKIE, values, _PENDING_SECONDS)
    return response


@router.get("/sso/callback")
async def finish_sso(request: Request, board: Board) -> Response:
    """Take the identity provider's answer, and send the browser to the board with a session or a refusal."""
    provider = _require_provider(board)
    values = _PENDING_VALUES.fullmatch(request.cookies.get(_PENDING_COOKIE, ""))
    pending, page = (PendingLogin(*values.groups()[:3]), unquote(values[4])) if values else (None, "")
    try:
        identity = await provider.finish_login(pending, request.query_params)
        rights = provider.settings.find_rights(identity.groups)
        secret = await run_in_threadpool(log_in_identity, board.database, identity, rights, client_address(request))
    except RequestError as refusal:
        response = _return_to_board(request, board, page, refusal)
    else:
        response = _return_to_board(request, board, page)
        await run_in_threadpool(set_session_cookie, request, response, board, secret)
    response.delete_cookie(_PENDING_COOKIE)
    return response


def _require_provider(board: Services) -> IdentityProvider:
    if board.identity_provider is None:
        raise RequestError(404, "This board has no single sign-on.")
    return board.identity_provider


def _return_to_board(request: Request, board: Services, page: str, refusal: RequestError | None = None) -> Response:
    """Return a redirection to a page of the board, whose login form will show the refusal."""
    response = RedirectResponse(f"{board.addresses.public_url}/#{page or '/'}", 303)
    if refusal:
        reason = quote(str(refusal)[:_MAX_COOKIE_TEXT], safe="")
        _set_cookie(request, response, board, _REFUSAL_COOKIE, reason, _REFUSAL_SECONDS)
    return response


def _set_cookie(request: Request, response: Response, board: Services, name: str, value: str, seconds: int) -> None:
    """Set a cookie that the browser also sends when it comes back from the provider's site."""
    response.set_cookie(name, value, seconds, secure=board.addresses.uses_https(request), httponly=True, samesite="lax")
