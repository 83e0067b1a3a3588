"""Defines the board's users and their roles, and decides which plants each may see and change."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import StrEnum

from phosplan.models.core.errors import PhosplanError

# The log gives this as the user who changed an account.
COMMAND_LINE_USER = "(command line)"


class Role(StrEnum):
    """A role says what a user may do with the plants that they have rights to. They are in rising order."""

    viewer = "viewer"  # changes nothing
    plant_planner = "plant_planner"  # edits one of their plants at a time
    chain_planner = "chain_planner"  # edits several plants at once, and has all unless some are listed
    administrator = "administrator"  # has all plants, and also releases tokens and reads the log


class RequestError(PhosplanError):
    """The board refuses a request. `status` is the HTTP status of the response."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


def qualified_plant_name(planner: str, plant: str) -> str:
    """Return a plant's name in rights and tokens: PLANNER/PLANT_ID, or PLANNER if its case is a single plant."""
    return f"{planner}/{plant}" if plant else planner


@dataclass(frozen=True)
class User:
    """A person who logs in to the board. Each `require_` method raises a 403 error if they lack the right."""

    name: str
    role: Role
    plants: Sequence[str]  # as `qualified_plant_name` gives them; a planner's name stands for all its plants

    def permitted_plants(self, planner: str, plants: Sequence[str]) -> list[str]:
        """Return those of a planner's plants that the user may see in detail and, unless a viewer, change."""
        has_all = (
            self.role is Role.administrator
            or planner in self.plants
            or (self.role is Role.chain_planner and not self.plants)
        )
        return [plant for plant in plants if has_all or qualified_plant_name(planner, plant) in self.plants]

    def has_all_plants(self, planner: str) -> bool:
        """Return whether the user has rights to a planner as a whole, whichever plants its case may have."""
        return bool(self.permitted_plants(planner, [""]))

    def has_any_plant(self, planner: str) -> bool:
        """Return whether the user has rights to a planner, or to one of its plants."""
        return self.has_all_plants(planner) or any(plant.startswith(f"{planner}/") for plant in self.plants)

    def require_view_rights(self, planner: str, plants: Collection[str]) -> None:
        """Refuse unless the user may see all these plants in detail."""
        if forbidden := set(plants) - set(self.permitted_plants(planner, list(plants))):
            raise RequestError(403, f"You have no rights to {qualified_plant_name(planner, min(forbidden))}.")

    def require_edit_rights(self, planner: str, plants: Collection[str]) -> None:
        """Refuse unless there is at least one plant here, and the user may change them all."""
        if self.role is Role.viewer or not plants:
            raise RequestError(403, f"You do not plan {planner}.")
        self.require_view_rights(planner, plants)

    def require_administrator(self) -> None:
        """Refuse unless the user is an administrator."""
        if self.role is not Role.administrator:
            raise RequestError(403, "This is for administrators.")
