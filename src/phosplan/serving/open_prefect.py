"""Warns when the board restricts its users, while Prefect lets anyone on the machine do everything."""

from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

from phosplan.board.accounts import Accounts
from phosplan.board.database import Database
from phosplan.board.rights import Role, User
from phosplan.models.core.errors import PhosplanError
from phosplan.models.registry import PLANNERS

_WARNING = (
    "Warning: the board has users with restricted rights, but Prefect is open. Anyone on this machine can read "
    "every plant's plan there, and publish. Give --lock-prefect to close it."
)


def warn_of_open_prefect(out: Path, environment: Mapping[str, str]) -> str | None:
    """Return the warning for a server that is not locked, if the board has or may get a user with restricted rights."""
    if environment.get("PHOSPLAN_SSO"):
        return _WARNING
    url = environment.get("PHOSPLAN_BOARD_DATABASE")
    if not (url or (out / "board.sqlite").exists()):
        return None
    try:
        with closing(Database(out, url)) as database:
            return _WARNING if any(map(_is_restricted, Accounts(database).list_users())) else None
    except PhosplanError as error:
        return f"Warning: Prefect is open, and the board's users could not be checked. {error}"


def _is_restricted(user: User) -> bool:
    return user.role in (Role.viewer, Role.plant_planner) or not all(map(user.has_all_plants, PLANNERS))
