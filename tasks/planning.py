"""The steps that the planner itself fills in: derive, solve and check."""

from collections.abc import Callable
from dataclasses import replace
from math import inf, isclose
from typing import Any

from phosplan.models.checking import Verdict, Violation
from phosplan.models.replanning.hooks import Planned
from phosplan.models.replanning.steady import Steady
from phosplan.models.replanning.trials import Trials
from phosplan.models.solving import Progress, Solution, SolveOptions
from phosplan.models.tables import Case
from phosplan.tasks.ingest import Ingested
from phosplan.tasks.run import Lineage, Run

_OBJECTIVE = {"objective": "The objective that the solver reports is what the plan costs."}


def derive(run: Run, ingested: Ingested) -> Any:
    return run.planner.derive(ingested.case)


def solve(
    run: Run,
    ingested: Ingested,
    lineage: Lineage,
    parameters: Any,
    on_progress: Callable[[Progress], None],
    on_notice: Callable[[str], None],
) -> Solution:
    if run.sequel and run.sequel.given:
        return run.sequel.given
    planner, case, before = run.planner, ingested.case, lineage.before
    options = SolveOptions(run.time_limit, run.solver, run.seed, on_progress, on_notice)
    left = planner.replanner.remaining(case, before) if before and lineage.steady else None
    if before and left and left["schedule"].height:
        solution = Steady(Trials(planner, options), case, Planned(before.case, left), lineage.frozen).solve()
    else:
        solution = planner.solve(parameters, options)
    fallback = run.sequel.fallback if run.sequel else None
    if fallback and _lacks(run, case, solution) > _lacks(run, case, fallback):
        return replace(
            fallback,
            solver=solution.solver,
            solver_reason="It is the plan that showed the offer.",
            seconds=solution.seconds,
        )
    return solution


def _lacks(run: Run, case: Case, solution: Solution) -> float:
    return len(run.planner.replanner.unserved(Planned(case, solution.tables))) if solution.tables else inf


def check(run: Run, ingested: Ingested, solution: Solution) -> Verdict:
    verdict = run.planner.check(ingested.case, solution.tables)
    claimed, replayed = solution.objective, verdict.objective
    if replayed is None:
        return verdict
    violations = verdict.violations
    if claimed is None or not isclose(claimed, replayed, rel_tol=1e-6, abs_tol=0.01):
        violations += (Violation("objective", f"The solver reports {claimed}, and the plan costs {replayed}."),)
    return replace(verdict, rules={**verdict.rules, **_OBJECTIVE}, violations=violations)
