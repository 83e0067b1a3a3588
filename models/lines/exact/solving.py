"""Solves an exact model, and reports its plans and bounds to the portfolio as they come."""

from math import inf
from time import monotonic

from phosplan.models.lines.exact.formulation import Formulation
from phosplan.models.lines.limits import is_within_stock_limits
from phosplan.models.lines.plan import Plan, build_plan
from phosplan.models.milp.messages import SolverResult, StopReason, Vector
from phosplan.models.milp.solver import Solver
from phosplan.models.search.portfolio import Portfolio


def solve_formulation(
    formulation: Formulation, solver: Solver, portfolio: Portfolio[Plan], seconds: float, seed: int, cutoff: float
) -> SolverResult:
    """Solve a model for at most these seconds, and submit each better plan and bound to the portfolio.

    The model need only hold the plans that are better than `cutoff`, so no bound above that is reported.
    """
    best_objective = inf

    def watch(result: SolverResult) -> bool:
        nonlocal best_objective
        if result.values is not None and result.objective < best_objective:
            best_objective = result.objective
            if plan := read_plan(formulation, result.values):
                portfolio.submit_plan(plan)
        portfolio.raise_bound(min(inf if result.stop is StopReason.INFEASIBLE else result.bound, cutoff))
        return portfolio.is_over

    matrix, seconds = formulation.model.matrix(), min(seconds, portfolio.search_deadline - monotonic())
    result = solver.solve(matrix, seconds, gap=portfolio.target_gap / 2, seed=seed, watch=watch)
    watch(result)
    return result


def minimise_pull(formulation: Formulation, solver: Solver, plan: Plan, values: Vector, seconds: float) -> Plan:
    """Return the plan with the least pull that is found among those as good as this one.

    `values` is this plan's solution. The model's objective is replaced, so it cannot be used again.
    """
    model = formulation.model
    model.require(model.cost <= plan.objective + 1e-9 * max(plan.objective, 1.0))
    model.minimise(formulation.pull_expression())
    result = solver.solve(model.matrix(), seconds, gap=0.0, start=dict(enumerate(values)), proof=False)
    lowered = None if result.values is None else read_plan(formulation, result.values)
    as_good = lowered is not None and lowered.objective <= plan.objective + 1e-7 * max(plan.objective, 1.0)
    return lowered if lowered and as_good and lowered.pull < plan.pull else plan


def read_plan(formulation: Formulation, values: Vector) -> Plan | None:
    """Return a solution's plan, or None if it keeps a rule only by the solver's tolerance on its integers."""
    lots = formulation.read_lots(values)
    if lots is None or not is_within_stock_limits(formulation.problem, lots):
        return None
    return build_plan(formulation.problem, lots)
