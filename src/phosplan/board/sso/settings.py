"""Reads the file of `--sso`, which names the identity provider and gives its groups their roles and plants."""

import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from phosplan.board.accounts import validate_rights
from phosplan.board.proxy import is_loopback
from phosplan.board.rights import Role, User
from phosplan.models.core.errors import UsageError

_Filled = Annotated[str, Field(min_length=1)]


class GroupRights(BaseModel):
    """Gives the role and the plants of a group's members."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    role: Role
    plants: tuple[str, ...] = ()


class SsoSettings(BaseModel):
    """Holds the keys of the file. docs/access.md describes them."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    issuer: _Filled
    client_id: _Filled
    client_secret: _Filled | None = Field(None, repr=False)
    label: _Filled = "single sign-on"
    scopes: tuple[str, ...] = ("profile", "email")
    name_claim: _Filled = "preferred_username"
    groups_claim: _Filled = "groups"
    groups: dict[str, GroupRights] = Field(min_length=1)

    def find_rights(self, groups: Collection[str]) -> GroupRights | None:
        """Return the highest role that these groups give, with the plants of all groups that give that role.

        A lower role's plants are left out, or a viewer of one plant who plans another could change both.
        """
        given = [self.groups[group] for group in groups if group in self.groups]
        if not given:
            return None
        role = max((each.role for each in given), key=list(Role).index)
        lists = [each.plants for each in given if each.role is role]
        has_all = role is Role.chain_planner and not all(lists)
        return GroupRights(role=role, plants=() if has_all else tuple(sorted(set().union(*lists))))


def read_sso_settings(file: Path) -> SsoSettings:
    """Read and check the file. An error names the key, and never repeats the client's secret."""
    try:
        settings = SsoSettings.model_validate(tomllib.loads(file.read_text(encoding="utf-8-sig")))
    except OSError as error:
        raise UsageError(f"The file for single sign-on, {file}, cannot be read: {error.strerror}.") from None
    except ValidationError as error:
        faults = (f"{'.'.join(map(str, each['loc']))}: {each['msg']}." for each in error.errors())
        raise UsageError(f"{file}: {' '.join(faults)}") from None
    except ValueError as error:
        raise UsageError(f"{file} is not TOML in UTF-8: {error}") from None
    if not _is_protected(settings.issuer):
        raise UsageError(f"{file}: issuer must be a URL that starts with https://.")
    for group, rights in settings.groups.items():
        if rights.role is Role.plant_planner and not rights.plants:
            raise UsageError(f"{file}: groups.{group}: A plant planner needs plants.")
        try:
            validate_rights(User(group, rights.role, rights.plants))
        except UsageError as error:
            raise UsageError(f"{file}: groups.{group}: {error}") from None
    return settings


def _is_protected(url: str) -> bool:
    """Return whether nobody on the network can answer in the provider's place."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return False
    return bool(parts.hostname) and (
        parts.scheme == "https" or (parts.scheme == "http" and is_loopback(parts.hostname or ""))
    )
