"""Many short solves within one time limit."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from time import monotonic
from typing import TypeVar

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.contract.replanner import InvalidDecisionsError
from phosplan.models.core.edits import with_settings
from phosplan.models.core.solutions import Progress, Solution, SolveOptions, Status
from phosplan.models.core.tables import Case, Frames

Item = TypeVar("Item")

_LEAST_SECONDS = 0.3


class TrialSolver:
    def __init__(self, planner: Planner, options: SolveOptions) -> None:
        self.planner, self.options = planner, options
        self.deadline = monotonic() + options.time_limit
        self.best_objective: float | None = None  # what the progress shows
        self._overhead = 0.0  # the most that a solve has taken beyond its limit, or a check in all
        self._solver = options.solver

    @property
    def seconds(self) -> float:
        return monotonic() - self.deadline + self.options.time_limit

    @property
    def seconds_left(self) -> float:
        """For solving, with time kept for what follows a solve."""
        return self.deadline - monotonic() - 2 * self._overhead

    @property
    def is_over(self) -> bool:
        return self.seconds_left < _LEAST_SECONDS

    def solve(self, case: Case, seconds: float, *, first_feasible: bool = True) -> Solution:
        """Unchecked. A hurried solve ends at its first plan."""
        if self.is_over:
            return Solution(Status.NO_PLAN, reason="No plan was found in time. One may exist: allow more time.")
        started, notices, limit = monotonic(), list[str](), max(min(seconds, self.seconds_left), _LEAST_SECONDS)

        def notice(text: str) -> None:
            notices.append(text)
            self.options.on_notice(text)

        def progress(_: Progress) -> None:
            self.options.on_progress(Progress(self.seconds, self.best_objective, None))

        problem = self.planner.derive(
            with_settings(case, **self.planner.replanner.first_feasible_settings) if first_feasible else case
        )
        solution = self.planner.solve(problem, SolveOptions(limit, self._solver, self.options.seed, progress, notice))
        if notices:  # compiling is outside the time limit
            self.deadline += monotonic() - started - solution.seconds
        else:
            self._overhead = max(self._overhead, monotonic() - started - min(solution.seconds, limit))
        if solution.solver == "highs":  # asking Gurobi's licence again would take longer than many a solve
            self._solver = "highs"
        progress(Progress(0, None, None))
        return solution

    def checked_solution(self, case: Case, decisions: Frames, like: Solution | None = None) -> Solution | None:
        """The plan that follows from the decisions, if it passes the check. `like` is the solve that made them."""
        started = monotonic()
        try:
            solution = self.planner.replanner.evaluate_decisions(case, decisions)
        except InvalidDecisionsError:
            return None
        passed = self.planner.check(case, solution.tables).passed
        self._overhead = max(self._overhead, monotonic() - started)
        if passed and like:
            return replace(solution, solver=like.solver, solver_reason=like.solver_reason)
        return solution if passed else None


def deletion_filter(
    items: Callable[[], Sequence[Item]], without: Callable[[Sequence[Item]], object], go_on: Callable[[], bool]
) -> None:
    """Tries to do without the current items: half of them at a time, then a quarter, down to one. One always stays."""
    size = len(items())
    while size > 1 and go_on():
        listed, size = list(items()), -(-min(size, len(items())) // 2)
        for first in range(0, len(listed), max(size, 1)):
            current = set(items())
            part = [item for item in listed[first : first + size] if item in current]
            if 0 < len(part) < len(current) and go_on():
                without(part)
