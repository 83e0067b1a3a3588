"""The part of the contract that reads a plan as work, and rebuilds a plan from its decisions."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from phosplan.models.core.errors import PhosplanError
from phosplan.models.core.solutions import Solution
from phosplan.models.core.tables import Case, Frames

# A point in a planner's time: a date if it plans in whole days, and otherwise a datetime in UTC.
Moment = Any


class InvalidDecisionsError(PhosplanError):
    """No plan can be built from the decisions, as when an order is put on a line that cannot make it."""


@dataclass(frozen=True)
class PlannedCase:
    """A case together with the result tables of a plan for it."""

    case: Case
    plan: Frames


@dataclass(frozen=True)
class Placement:
    """Where and when an order, a truck or a campaign is planned."""

    place: str
    start: datetime
    end: datetime
    decisions: tuple[Any, ...]  # the work counts as moved if these values differ between two plans


class Replanner(ABC):
    """Lets the shared code compare plans, and reuse an earlier plan's decisions in a changed case.

    The decisions are the columns of a plan that the solver chooses, such as each lot's line and start. Everything else
    in the result tables, such as stocks and costs, follows from them.
    """

    # The column of `orders` that says when an order is wanted.
    due_column: str
    # The settings that make a solve stop at its first feasible plan.
    first_feasible_settings: Mapping[str, Any]

    @abstractmethod
    def list_placements(self, planned: PlannedCase) -> Mapping[str, Placement]:
        """Return the placement of each order, truck or campaign of a plan, by its id."""

    @abstractmethod
    def evaluate_decisions(self, case: Case, decisions: Frames) -> Solution:
        """Build all result tables and the objective from the decisions, without checking the plan.

        Raises `InvalidDecisionsError` if that is not possible.
        """

    @abstractmethod
    def remaining_decisions(self, case: Case, earlier: PlannedCase) -> Frames:
        """Return the decisions of an earlier plan that still concern this case, whose horizon may start later."""

    def reuse_work_ids(self, case: Case, plan: Frames, earlier: Frames) -> Frames:
        """Give a new plan's work the ids that it had in an earlier plan. Only a solver that invents ids needs this."""
        return plan
