"""The steps that the planner itself fills in: derive, solve and check."""

from collections.abc import Callable
from dataclasses import replace
from math import inf, isclose
from typing import Any

from phosplan.models.core.checking import Verdict, Violation
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.service import Shortfall, service_rank
from phosplan.models.core.solutions import Progress, Solution, SolveOptions
from phosplan.models.core.tables import Case
from phosplan.models.replanning.minimal_change import MinimalChangeReplanner
from phosplan.models.replanning.repaired_plans import RepairReplanner
from phosplan.models.replanning.trials import TrialSolver
from phosplan.tasks.ingest import IngestedCase
from phosplan.tasks.run import Lineage, RunRequest

_OBJECTIVE = {"objective": "The objective that the solver reports is what the plan costs."}


def derive(run: RunRequest, ingested: IngestedCase) -> Any:
    """Turn the validated case into the problem that the planner's solve takes."""
    return run.planner.derive(ingested.case)


def solve(
    run: RunRequest,
    ingested: IngestedCase,
    lineage: Lineage,
    problem: Any,
    on_progress: Callable[[Progress], None],
    on_notice: Callable[[str], None],
) -> Solution:
    """Find the run's plan, which is not checked yet.

    A derived run may bring its plan with it. A roll or a repair keeps to the previous plan as far as it can. Any other
    run is solved from scratch. Only a plan that was solved here is analysed, so publishing a given one stays quick.
    """
    if run.derived and run.derived.solution:
        return run.derived.solution
    options = SolveOptions(run.time_limit, run.solver, run.seed, on_progress, on_notice)
    solution = _find_plan(run, ingested, lineage, problem, options)
    return _with_analysis(run, ingested.case, solution, on_notice) if solution.tables else solution


def _with_analysis(run: RunRequest, case: Case, solution: Solution, on_notice: Callable[[str], None]) -> Solution:
    """Add the tables that take solves of their own. If those fail, the plan goes on to its check without them."""
    try:
        added = run.planner.analyse(case, solution.tables)
    except Exception as error:  # the plan is worth more than these figures
        on_notice(f"The plan could not be analysed, so it lacks the figures that take further solves: {error}")
        return solution
    return replace(solution, tables={**solution.tables, **added})


def _find_plan(
    run: RunRequest, ingested: IngestedCase, lineage: Lineage, problem: Any, options: SolveOptions
) -> Solution:
    planner, case, previous = run.planner, ingested.case, lineage.previous
    remaining = (
        planner.replanner.remaining_decisions(case, previous) if previous and lineage.minimises_changes else None
    )
    fallback = run.derived.fallback if run.derived else None
    if previous and remaining and planner.replanner.list_placements(PlannedCase(previous.case, remaining)):
        search = (TrialSolver(planner, options), case, previous, remaining, lineage.frozen_work)
        return (RepairReplanner(*search, fallback) if fallback else MinimalChangeReplanner(*search)).solve()
    solution = planner.solve(problem, options)
    if fallback and _service_rank(run, case, solution) > _service_rank(run, case, fallback):
        return replace(
            fallback,
            solver=solution.solver,
            solver_reason="It is the plan that showed the offer.",
            seconds=solution.seconds,
        )
    return solution


def _service_rank(run: RunRequest, case: Case, solution: Solution) -> tuple[float, Shortfall]:
    """Return how badly a solution serves the orders. One that has no plan ranks last."""
    if not solution.tables:
        return inf, ()
    outcomes = run.planner.service.list_all_outcomes(PlannedCase(case, solution.tables))
    return service_rank(outcomes, best_effort=case.settings["best_effort"])


def check(run: RunRequest, ingested: IngestedCase, solution: Solution) -> Verdict:
    """Run the planner's independent check, and also compare its objective with the one that the solver reports."""
    verdict = run.planner.check(ingested.case, solution.tables)
    claimed, replayed = solution.objective, verdict.objective
    if replayed is None:
        return verdict
    violations = verdict.violations
    if claimed is None or not isclose(claimed, replayed, rel_tol=1e-6, abs_tol=0.01):
        violations += (Violation("objective", f"The solver reports {claimed}, and the plan costs {replayed}."),)
    return replace(verdict, rules={**verdict.rules, **_OBJECTIVE}, violations=violations)
