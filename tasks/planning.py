"""The steps that the planner itself fills in: derive, solve and check."""

from collections.abc import Callable
from dataclasses import replace
from math import isclose
from typing import Any

from phosplan.models.checking import Verdict, Violation
from phosplan.models.solving import Progress, Solution, SolveOptions, status_of
from phosplan.tasks.ingest import Ingested
from phosplan.tasks.run import Choice, Run

_OBJECTIVE = {"objective": "The objective that the solver reports is what the plan costs."}


def derive(run: Run, ingested: Ingested) -> Any:
    return run.planner.derive(ingested.case)


def solve(
    run: Run, parameters: Any, on_progress: Callable[[Progress], None], on_notice: Callable[[str], None]
) -> Solution:
    if run.choice and run.planner.choose:
        return _chosen(run.planner.choose(parameters, run.choice.published, run.choice.point), run.choice)
    return run.planner.solve(parameters, SolveOptions(run.time_limit, run.solver, run.seed, on_progress, on_notice))


def _chosen(solution: Solution, choice: Choice) -> Solution:
    """The input is that of the earlier run, so its bound still holds."""
    why = f"Point {choice.point} of the trade-off of run {choice.folder.name}."
    status = status_of(solution.objective, choice.bound)
    return replace(solution, status=status, bound=choice.bound, solver="search", solver_reason=why)


def check(run: Run, ingested: Ingested, solution: Solution) -> Verdict:
    verdict = run.planner.check(ingested.case, solution.tables)
    claimed, replayed = solution.objective, verdict.objective
    if replayed is None:
        return verdict
    violations = verdict.violations
    if claimed is None or not isclose(claimed, replayed, rel_tol=1e-6, abs_tol=0.01):
        violations += (Violation("objective", f"The solver reports {claimed}, and the plan costs {replayed}."),)
    return replace(verdict, rules={**verdict.rules, **_OBJECTIVE}, violations=violations)
