"""The part of the contract that fixes work in place, so that a solve cannot move it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from dataclasses import dataclass

from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.tables import Case, Frames


@dataclass(frozen=True)
class FixedCase:
    """A temporary case in which some work cannot move."""

    case: Case
    # Turns a plan for that case into decisions for the original case.
    restore: Callable[[Frames], Frames] = lambda plan: plan


class WorkFixer(ABC):
    """Fixes work by changing the input, so that the planner's usual solve and check still apply.

    Work is named by the ids of `Replanner.list_placements`. A planner without a fixer has no pins and no frozen zone.
    """

    # Whether a replan also fixes the work that is neither pinned nor frozen, so that as little as possible moves.
    limits_moves = True

    @abstractmethod
    def find_invalid_work(self, case: Case, earlier: PlannedCase) -> Collection[str]:
        """Return the work of an earlier plan that cannot stay as it is in this case, whatever else moves."""

    @abstractmethod
    def pin_work(self, case: Case, plan: Frames, work_ids: Collection[str]) -> Case:
        """Pin this work where the plan has it, as far as the input tables can say so.

        Users see these pins in the run's input. If there is nothing new to pin, the same case object is returned.
        """

    def fix_work(self, case: Case, earlier: PlannedCase, work_ids: Collection[str]) -> FixedCase:
        """Fix this work for one solve. Unlike `pin_work`, it may reshape the case, since `restore` undoes that."""
        return FixedCase(self.pin_work(case, earlier.plan, work_ids))
