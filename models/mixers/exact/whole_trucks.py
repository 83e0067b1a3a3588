"""Solves the linear models with each truck loaded whole or put off, in the ranking of `best_effort`."""

from collections.abc import Callable
from functools import partial
from math import inf
from time import monotonic

from phosplan.models.core.service import Shortfall
from phosplan.models.milp.messages import SolverResult
from phosplan.models.milp.solver import Solver
from phosplan.models.mixers.exact.capacity import CapacityModel
from phosplan.models.mixers.exact.demand import unloaded_quantity
from phosplan.models.mixers.exact.periods import PeriodModel
from phosplan.models.mixers.plan import Plan, is_made_in_full
from phosplan.models.mixers.problem import Problem
from phosplan.models.search.portfolio import Portfolio

Formulation = CapacityModel | PeriodModel
# A shortfall is rounded to four decimals, so quantities that are this close are equal.
_ROUNDING = 6e-5


def prove_least_shortfall(formulation: Formulation, solver: Solver, portfolio: Portfolio[Plan], seed: int) -> None:
    """Minimise the quantity that is put off, for one priority after another, and submit the plans and the proof.

    The portfolio must have a plan. It stops at the first priority at which the best plan is not proven to be so.
    """
    problem, model = formulation.problem, formulation.model
    for job, short in formulation.shortfalls.items():
        model.require(short <= job.min_quantity * (1 - formulation.loaded[problem.trucks[job.truck]]))
    for priority in sorted({truck.priority for truck in problem.trucks}, reverse=True):
        unloaded, is_proven = unloaded_quantity(formulation.loaded, priority), partial(_is_least, portfolio, priority)
        model.minimise(unloaded)
        if not is_proven(0.0) and not is_proven(_solve(formulation, solver, portfolio, is_proven, inf, seed)):
            return
        assert portfolio.plan
        model.require(unloaded <= portfolio.plan.unloaded(priority) + _ROUNDING)
    assert portfolio.plan
    portfolio.submit_proof(portfolio.plan.shortfall, 0.0)


def model_of_equal_plans(problem: Problem, plan: Plan) -> PeriodModel:
    """Return the exact model of the plans that put off no more than this one, at any priority."""
    formulation = PeriodModel(problem, [problem.horizon] * len(problem.trucks), may_put_off=True)
    for priority in sorted({truck.priority for truck in problem.trucks}):
        unloaded = unloaded_quantity(formulation.loaded, priority)
        formulation.model.require(unloaded <= plan.unloaded(priority) + _ROUNDING)
    return formulation


def solve_equal_plans(
    formulation: PeriodModel, least: Shortfall, solver: Solver, portfolio: Portfolio[Plan], seconds: float, seed: int
) -> None:
    """Solve a `model_of_equal_plans` for at most these seconds. Their shortfall must be proven to be the `least`."""

    def submit_bound(bound: float) -> bool:
        if 0 < bound < inf:
            portfolio.submit_proof(least, bound)
        return False

    submit_bound(_solve(formulation, solver, portfolio, submit_bound, seconds, seed))


def _is_least(portfolio: Portfolio[Plan], priority: float, bound: float) -> bool:
    """Return whether a bound on a priority's unloaded quantity reaches that of the best plan."""
    return portfolio.plan is not None and portfolio.plan.unloaded(priority) - _ROUNDING <= bound < inf


def _solve(
    formulation: Formulation,
    solver: Solver,
    portfolio: Portfolio[Plan],
    is_enough: Callable[[float], bool],
    seconds: float,
    seed: int,
) -> float:
    """Solve a model until its bound `is_enough` or the time is up, submit its valid plans, and return the bound."""
    seen = inf

    def watch(answer: SolverResult) -> bool:
        nonlocal seen
        if answer.values is not None and answer.objective < seen:
            seen, plan = answer.objective, formulation.read_plan(answer.values)
            # The capacity model ignores cleaning times and bays, so its plan may overrun.
            if not plan.overrun and is_made_in_full(formulation.problem, plan):
                portfolio.submit_plan(plan)
        return is_enough(answer.bound) or portfolio.is_over

    seconds = min(seconds, portfolio.search_deadline - monotonic())
    answer = solver.solve(formulation.model.matrix(), seconds, gap=0.0, seed=seed, watch=watch)
    watch(answer)
    return answer.bound
