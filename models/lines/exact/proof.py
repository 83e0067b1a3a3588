"""Solves a formulation, and reports to the portfolio as it goes."""

from math import inf
from time import monotonic

from phosplan.models.lines.exact.formulation import Formulation
from phosplan.models.lines.limits import within_limits
from phosplan.models.lines.plan import Plan, plan_of
from phosplan.models.milp.messages import SolverResult, StopReason, Vector
from phosplan.models.milp.solver import Solver
from phosplan.models.search.portfolio import Portfolio


def prove(
    formulation: Formulation, solver: Solver, portfolio: Portfolio[Plan], seconds: float, seed: int, left_out: float
) -> SolverResult:
    """The formulation holds every plan that is better than `left_out`."""
    seen = inf

    def watch(answer: SolverResult) -> bool:
        nonlocal seen
        if answer.values is not None and answer.objective < seen:
            seen = answer.objective
            if plan := _plan(formulation, answer.values):
                portfolio.submit_plan(plan)
        portfolio.raise_bound(min(inf if answer.stop is StopReason.INFEASIBLE else answer.bound, left_out))
        return portfolio.is_over

    matrix, seconds = formulation.model.matrix(), min(seconds, portfolio.search_deadline - monotonic())
    answer = solver.solve(matrix, seconds, gap=portfolio.target_gap / 2, seed=seed, watch=watch)
    watch(answer)
    return answer


def least_pull(formulation: Formulation, solver: Solver, plan: Plan, values: Vector, seconds: float) -> Plan:
    """Among the plans that are as good as this one, whose solution is `values`. The model is spent afterwards."""
    model = formulation.model
    model.require(model.cost <= plan.objective + 1e-9 * max(plan.objective, 1.0))
    model.minimise(formulation.pull())
    answer = solver.solve(model.matrix(), seconds, gap=0.0, start=dict(enumerate(values)), proof=False)
    tidied = None if answer.values is None else _plan(formulation, answer.values)
    as_good = tidied is not None and tidied.objective <= plan.objective + 1e-7 * max(plan.objective, 1.0)
    return tidied if tidied and as_good and tidied.pull < plan.pull else plan


def _plan(formulation: Formulation, values: Vector) -> Plan | None:
    """None if the solution keeps a rule only by the solver's tolerance on its integers."""
    lots = formulation.lots(values)
    return plan_of(formulation.problem, lots) if lots is not None and within_limits(formulation.problem, lots) else None
