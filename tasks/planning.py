"""The steps that the planner itself fills in: derive, solve and check."""

from collections.abc import Callable
from dataclasses import replace
from math import isclose
from typing import Any

from phosplan.models.checking import Verdict, Violation
from phosplan.models.solving import Progress, Solution, SolveOptions
from phosplan.tasks.ingest import Ingested
from phosplan.tasks.run import Run

_OBJECTIVE = {"objective": "The objective that the solver reports is what the plan costs."}


def derive(run: Run, ingested: Ingested) -> Any:
    return run.planner.derive(ingested.case)


def solve(
    run: Run, parameters: Any, on_progress: Callable[[Progress], None], on_notice: Callable[[str], None]
) -> Solution:
    return run.planner.solve(parameters, SolveOptions(run.time_limit, run.solver, run.seed, on_progress, on_notice))


def check(run: Run, ingested: Ingested, solution: Solution) -> Verdict:
    verdict = run.planner.check(ingested.case, solution.tables)
    claimed, replayed = solution.objective, verdict.objective
    if replayed is None:
        return verdict
    violations = verdict.violations
    if claimed is None or not isclose(claimed, replayed, rel_tol=1e-6, abs_tol=0.01):
        violations += (Violation("objective", f"The solver reports {claimed}, and the plan costs {replayed}."),)
    return replace(verdict, rules={**verdict.rules, **_OBJECTIVE}, violations=violations)
