"""The part of the contract that divides a case into plants, each with its own users on the board."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from typing import Generic, NamedTuple

import polars as pl

from phosplan.models.core.contract.draft import SINGLE_PLANT, Draft, DraftPlan
from phosplan.models.core.edits import Edit


class PlantInterest(NamedTuple):
    """The orders and the stocks of a plan that concern some of its plants."""

    orders: Collection[str]
    items: Collection[str]


class PlantPartition(ABC, Generic[Draft]):
    """Says which plant each part of a case belongs to, so that the board can enforce its users' rights."""

    # Whether a case can have plants with ids of their own. Rights are then written as PLANNER/PLANT_ID.
    is_divided: bool = True
    # Whether the plants are a network, whose stocks, orders and alerts even a user with none of them may see.
    is_network: bool = True

    @abstractmethod
    def plant_ids(self, draft: Draft) -> list[str]:
        """Return the ids of all the plants."""

    @abstractmethod
    def changed_plants(self, before: Draft, after: Draft, edits: Sequence[Edit]) -> set[str]:
        """Return the plants that these edits change. The user must be editing them all."""

    @abstractmethod
    def hidden_names(self, draft: Draft, plants: Collection[str]) -> set[str]:
        """Return the names that a user of only these plants must not read, such as other plants' facilities."""

    @abstractmethod
    def visible_rows(self, draft: Draft, table: str, plants: Collection[str]) -> pl.DataFrame:
        """Return the rows of a table of master data that belong to these plants."""

    @abstractmethod
    def is_private_file(self, file: str) -> bool:
        """Return whether a row of this input file may belong to one plant without naming it."""

    def hidden_stocks(self, draft: Draft, plants: Collection[str]) -> Collection[str]:
        """Return those of the display's `stock_items` that a user of only these plants must not see."""
        return ()

    def shows_total_costs(self, draft: Draft, plants: Collection[str]) -> bool:
        """Return whether a user of only these plants may see the costs of the whole plan."""
        return bool(plants)

    def visible_objective(self, draft: Draft, plants: Collection[str]) -> float | None:
        """Return the objective, or the part of it that a user of only these plants may see, or None."""
        return draft.objective if self.shows_total_costs(draft, plants) else None

    def find_interest(self, draft: Draft, plants: Collection[str]) -> PlantInterest | None:
        """Return the orders and stocks whose troubles these plants' users are told of, or None for all of them."""
        return None


class SinglePlant(PlantPartition[DraftPlan]):
    """The partition of a case that is one plant, in which a user has rights to everything or to nothing."""

    is_divided = is_network = False

    def plant_ids(self, draft: DraftPlan) -> list[str]:
        return [SINGLE_PLANT]

    def changed_plants(self, before: DraftPlan, after: DraftPlan, edits: Sequence[Edit]) -> set[str]:
        return {SINGLE_PLANT}

    def hidden_names(self, draft: DraftPlan, plants: Collection[str]) -> set[str]:
        return set()

    def visible_rows(self, draft: DraftPlan, table: str, plants: Collection[str]) -> pl.DataFrame:
        return draft.case.tables[table]

    def is_private_file(self, file: str) -> bool:
        return False
