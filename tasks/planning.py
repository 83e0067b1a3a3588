"""The steps that the planner itself fills in: derive, solve and check."""

from collections.abc import Callable
from dataclasses import replace
from math import inf, isclose
from typing import Any

from phosplan.models.core.checking import Verdict, Violation
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.solutions import Progress, Solution, SolveOptions
from phosplan.models.core.tables import Case
from phosplan.models.replanning.minimal_change import MinimalChangeReplanner
from phosplan.models.replanning.trials import TrialSolver
from phosplan.tasks.ingest import IngestedCase
from phosplan.tasks.run import Lineage, RunRequest

_OBJECTIVE = {"objective": "The objective that the solver reports is what the plan costs."}


def derive(run: RunRequest, ingested: IngestedCase) -> Any:
    return run.planner.derive(ingested.case)


def solve(
    run: RunRequest,
    ingested: IngestedCase,
    lineage: Lineage,
    parameters: Any,
    on_progress: Callable[[Progress], None],
    on_notice: Callable[[str], None],
) -> Solution:
    if run.derived and run.derived.solution:
        return run.derived.solution
    planner, case, before = run.planner, ingested.case, lineage.previous
    options = SolveOptions(run.time_limit, run.solver, run.seed, on_progress, on_notice)
    left = planner.replanner.remaining_decisions(case, before) if before and lineage.minimises_changes else None
    if before and left and left["schedule"].height:
        solution = MinimalChangeReplanner(
            TrialSolver(planner, options), case, PlannedCase(before.case, left), lineage.frozen_work
        ).solve()
    else:
        solution = planner.solve(parameters, options)
    fallback = run.derived.fallback if run.derived else None
    if fallback and _lacks(run, case, solution) > _lacks(run, case, fallback):
        return replace(
            fallback,
            solver=solution.solver,
            solver_reason="It is the plan that showed the offer.",
            seconds=solution.seconds,
        )
    return solution


def _lacks(run: RunRequest, case: Case, solution: Solution) -> float:
    return len(run.planner.replanner.unserved_orders(PlannedCase(case, solution.tables))) if solution.tables else inf


def check(run: RunRequest, ingested: IngestedCase, solution: Solution) -> Verdict:
    verdict = run.planner.check(ingested.case, solution.tables)
    claimed, replayed = solution.objective, verdict.objective
    if replayed is None:
        return verdict
    violations = verdict.violations
    if claimed is None or not isclose(claimed, replayed, rel_tol=1e-6, abs_tol=0.01):
        violations += (Violation("objective", f"The solver reports {claimed}, and the plan costs {replayed}."),)
    return replace(verdict, rules={**verdict.rules, **_OBJECTIVE}, violations=violations)
