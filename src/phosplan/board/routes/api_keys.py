"""These routes let users manage their own API keys. They need a login, so that a stolen key cannot make another."""

from dataclasses import asdict

from fastapi import APIRouter

from phosplan.board.changes import StrictModel, Text
from phosplan.board.responses import Json
from phosplan.board.routes.context import Board, SessionCaller

router = APIRouter(tags=["access"])


class NewKey(StrictModel):
    """Says what a key is for, and after how many days it expires, if ever."""

    label: Text
    days: int | None = None


@router.get("/keys")
def list_keys(board: Board, user: SessionCaller) -> list[Json]:
    """List the caller's keys, without their secrets."""
    return [asdict(key) for key in board.api_keys.list_keys(user.name)]


@router.post("/keys")
def add_key(new: NewKey, board: Board, user: SessionCaller) -> Json:
    """Make a key with the caller's rights. Only this answer has its `secret`."""
    key, secret = board.api_keys.add(user.name, new.label, new.days, actor=user.name)
    return asdict(key) | {"secret": secret}


@router.delete("/keys/{key}", status_code=204)
def revoke_key(key: Text, board: Board, user: SessionCaller) -> None:
    """Revoke the caller's key that has this id."""
    board.api_keys.revoke(key, actor=user.name, owner=user.name)
