"""Plans a repaired case, so that it serves the orders as the offer said, and otherwise keeps to the user's plan.

The plan that came with the offer was solved from nothing, so it may differ from the user's in nearly all its work. It
is used only if nothing else is found, and then as much of that work as possible is put back.
"""

from collections.abc import Collection, Sequence

from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import with_settings
from phosplan.models.core.service import OrderOutcome, unpriced_unserved
from phosplan.models.core.solutions import Solution
from phosplan.models.core.tables import Case, Frames
from phosplan.models.replanning.minimal_change import MinimalChangeReplanner, is_worse
from phosplan.models.replanning.trials import TrialSolver


class RepairReplanner(MinimalChangeReplanner):
    """Moves as little of the previous plan as it takes to do as well as `offered`, the plan of the offer."""

    def __init__(
        self,
        trials: TrialSolver,
        case: Case,
        previous: PlannedCase,
        remaining: Frames,
        frozen: Collection[str],
        offered: Solution,
    ) -> None:
        super().__init__(trials, case, previous, remaining, frozen)
        outcomes = self._service.list_all_outcomes(PlannedCase(case, offered.tables))
        self._offered, self._outcomes_offered = offered, {each.order_id: each for each in outcomes}
        self._left_out = unpriced_unserved(outcomes)
        self._must_be_strict = self._is_strict(offered)

    def _is_strict(self, solution: Solution) -> bool:
        """Return whether a checked plan would also pass without best effort."""
        strict = with_settings(self._case, best_effort=False)
        return not self._case.settings["best_effort"] or self._trials.planner.check(strict, solution.tables).passed

    def _keep_if_better(self, solution: Solution | None) -> bool:
        if solution is None or (self._must_be_strict and not self._is_strict(solution)):
            return False
        return super()._keep_if_better(solution)

    def _count_worse(self, outcomes: Sequence[OrderOutcome]) -> int:
        """Count the orders that only the offer serves, and those that are worse off than in both other plans."""
        others = (self._outcomes_before, self._outcomes_offered)
        worse = {each.order_id for each in outcomes if all(is_worse(each, other) for other in others)}
        return len(worse | (unpriced_unserved(outcomes) - self._left_out))

    def _solve_with_all_free(self, movable: Sequence[str]) -> None:
        """Start from the offer's plan, which is such a solve. Without a fixer none of it could be put back."""
        if self._fixer is None:
            super()._solve_with_all_free(movable)
        if self._needs_repair:
            decisions = self._replanner.reuse_work_ids(self._case, self._offered.tables, self._earlier.plan)
            self._keep_if_better(self._trials.checked_solution(self._case, decisions))

    def _troubled_times(self) -> list[float]:
        """Add the dates and the work of the orders that fall short in the previous plan."""
        short = [each for each in self._outcomes_before.values() if any(each.shortfall)]
        times = [time.timestamp() for each in short for time in (each.due, each.end) if time]
        return [*super()._troubled_times(), *times]
