"""Who may see and change what."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import StrEnum

from phosplan.models.core.errors import PhosplanError


class Role(StrEnum):
    viewer = "viewer"
    plant_planner = "plant_planner"
    chain_planner = "chain_planner"
    administrator = "administrator"


class RequestError(PhosplanError):
    """A request that is turned down, with its HTTP status."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


def plant_name(planner: str, plant: str) -> str:
    """As rights and tokens name it: lines, or campaigns/North."""
    return f"{planner}/{plant}" if plant else planner


@dataclass(frozen=True)
class User:
    name: str
    role: Role
    plants: Sequence[str]  # a planner's name stands for all its plants

    def own(self, planner: str, plants: Sequence[str]) -> list[str]:
        """Those that they may see in detail and, unless they are a viewer, change."""
        has_all = (
            self.role is Role.administrator
            or planner in self.plants
            or (self.role is Role.chain_planner and not self.plants)
        )
        return [plant for plant in plants if has_all or plant_name(planner, plant) in self.plants]

    def require_sight(self, planner: str, plants: Collection[str]) -> None:
        if foreign := set(plants) - set(self.own(planner, list(plants))):
            raise RequestError(403, f"You have no rights to {plant_name(planner, min(foreign))}.")

    def require_planning(self, planner: str, plants: Collection[str]) -> None:
        if self.role is Role.viewer or not plants:
            raise RequestError(403, f"You do not plan {planner}.")
        self.require_sight(planner, plants)

    def require_administrator(self) -> None:
        if self.role is not Role.administrator:
            raise RequestError(403, "This is for administrators.")
