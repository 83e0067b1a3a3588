"""Runs many short solves within one time limit, for the searches that try one variant of a case after another."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from time import monotonic
from typing import TypeVar

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.contract.replanner import InvalidDecisionsError
from phosplan.models.core.edits import with_settings
from phosplan.models.core.solutions import Progress, Solution, SolveOptions, Status
from phosplan.models.core.tables import Case, Frames
from phosplan.models.milp.selection import slow_licence_seconds

Item = TypeVar("Item")

_LEAST_SECONDS = 0.3


class TrialSolver:
    """Solves and checks variants of a case with one planner, and keeps account of the time that is left."""

    def __init__(self, planner: Planner, options: SolveOptions) -> None:
        self.planner, self.options = planner, options
        self.deadline = monotonic() + options.time_limit
        self.best_objective: float | None = None  # what the progress shows
        self._overhead = 0.0  # the most that a solve has taken beyond its limit, or a check in all
        self._solver = options.solver
        self._highs_reason = ""  # why the trials have turned to HiGHS, once they have

    @property
    def seconds(self) -> float:
        """The seconds that have been used, without those of compiling."""
        return monotonic() - self.deadline + self.options.time_limit

    @property
    def seconds_left(self) -> float:
        """The seconds that are left for solving, after keeping some back to build and check the last plan."""
        return self.deadline - monotonic() - 2 * self._overhead

    @property
    def is_over(self) -> bool:
        """Whether too little time is left for another solve."""
        return self.seconds_left < _LEAST_SECONDS

    @property
    def has_time_to_spare(self) -> bool:
        """Whether there is time for a solve that one can do without. More is kept back, since a check may be slow."""
        return self.seconds_left - self._overhead >= _LEAST_SECONDS

    @property
    def has_time_to_check(self) -> bool:
        """Whether one more plan can be checked by the deadline, going by the slowest step so far."""
        return monotonic() + self._overhead < self.deadline

    def solve(
        self,
        case: Case,
        seconds: float,
        *,
        first_feasible: bool = True,
        start: Frames | None = None,
        needs_bound: bool = False,
    ) -> Solution:
        """Solve a case for at most this long, and return the plan unchecked. By default it stops at its first plan.

        Ask for a bound only if the case is the user's own, since what is proven of a variant does not hold for it.
        """
        waited = self._licence_allowance
        solution = self._solve_once(case, seconds + waited, first_feasible, start, needs_bound)
        if solution.status is Status.NO_PLAN and not waited and self._licence_allowance:
            # The licence has only now turned out to be slow, and has used up this trial's time.
            return self._solve_once(case, seconds + self._licence_allowance, first_feasible, start, needs_bound)
        return solution

    @property
    def _licence_allowance(self) -> float:
        """The seconds that a trial gets on top for a slow licence. It may start two solvers, one after the other."""
        return 0.0 if self._solver == "highs" else 2 * slow_licence_seconds()

    def _solve_once(
        self, case: Case, seconds: float, first_feasible: bool, start: Frames | None, needs_bound: bool
    ) -> Solution:
        if self.is_over:
            return Solution(Status.NO_PLAN, reason="No plan was found in time. One may exist: allow more time.")
        started, notices, limit = monotonic(), list[str](), max(min(seconds, self.seconds_left), _LEAST_SECONDS)

        def notice(text: str) -> None:
            notices.append(text)
            self.options.on_notice(text)

        def progress(_: Progress) -> None:
            self.options.on_progress(Progress(self.seconds, self.best_objective, None))

        if first_feasible:
            case = with_settings(case, **self.planner.replanner.first_feasible_settings)
        problem = self.planner.derive(case)
        options = SolveOptions(
            limit,
            self._solver,
            self.options.seed,
            progress,
            notice,
            self.options.licence_time_limit,
            start,
            needs_bound,
        )
        solution = self.planner.solve(problem, options)
        if notices:  # compiling is outside the time limit
            self.deadline += monotonic() - started - solution.seconds
        else:
            self._overhead = max(self._overhead, monotonic() - started - min(solution.seconds, limit))
        if solution.solver == "highs" and self._solver != "highs":
            # Asking Gurobi's licence again would take longer than many a solve.
            self._solver, self._highs_reason = "highs", solution.solver_reason
        elif solution.solver == "highs" and self._highs_reason:
            solution = replace(solution, solver_reason=self._highs_reason)
        progress(Progress(0, None, None))
        return solution

    def checked_solution(self, case: Case, decisions: Frames, found_by: Solution | None = None) -> Solution | None:
        """Build the plan that follows from the decisions, and return it if it passes the check.

        `found_by` is the solve that made the decisions, whose solver is then named in the result.
        """
        started = monotonic()
        try:
            solution = self.planner.replanner.evaluate_decisions(case, decisions)
        except InvalidDecisionsError:
            return None
        passed = self.planner.check(case, solution.tables).passed
        self._overhead = max(self._overhead, monotonic() - started)
        if passed and found_by:
            return replace(solution, solver=found_by.solver, solver_reason=found_by.solver_reason)
        return solution if passed else None


def deletion_filter(
    items: Callable[[], Sequence[Item]], try_without: Callable[[Sequence[Item]], object], has_time: Callable[[], bool]
) -> None:
    """Shrink a set by trying to do without parts of it: half at a time, then a quarter, down to one item.

    `items` returns the set as it is now. `try_without` takes a part out of that set if it can be spared. At least one
    item always stays.
    """
    size = len(items())
    while size > 1 and has_time():
        listed, size = list(items()), -(-min(size, len(items())) // 2)
        for first in range(0, len(listed), max(size, 1)):
            current = set(items())
            part = [item for item in listed[first : first + size] if item in current]
            if 0 < len(part) < len(current) and has_time():
                try_without(part)
