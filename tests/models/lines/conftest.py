"""The fixture that solves a lines case with an exact model."""

from math import inf
from time import monotonic

import pytest

from phosplan.models.lines.bad_week.terms import Latitude, build_firm_problem
from phosplan.models.lines.exact.solving import minimise_pull, solve_formulation
from phosplan.models.lines.planner import PLANNER
from phosplan.models.lines.results import build_result_tables
from phosplan.models.lines.screening import explain_infeasibility, with_usable_modes
from phosplan.models.milp.solver import Solver
from phosplan.models.search.portfolio import Portfolio


@pytest.fixture(scope="session")
def firm_problem():
    """Give a function that returns a case's problem as a firm solve takes it, which is without what is deferred."""

    def build(case):
        problem = PLANNER.derive(case)
        if any(order.is_deferred for order in problem.orders):
            problem = build_firm_problem(problem, Latitude(problem).ideal_terms(), {})
        return with_usable_modes(problem)

    return build


@pytest.fixture(scope="module", params=["highs", "gurobi"])
def exactly(request, firm_problem):
    """Give a function that solves a case with one model, on a solver process that the tests share.

    It returns the objective and the checked tables, or None if the case has no plan.
    """

    def solve(model, case):
        problem = firm_problem(case)
        if explain_infeasibility(problem):
            return None
        formulation, portfolio = model(problem), Portfolio(monotonic() + 60, monotonic() + 60, 0.0, stops_early=False)
        answer = solve_formulation(formulation, solver, portfolio, 60, 0, inf)
        if portfolio.plan is None:
            assert portfolio.bound == inf
            return None
        plan = minimise_pull(formulation, solver, portfolio.plan, answer.values, 60)
        whole = Latitude(PLANNER.derive(case))
        verdict = PLANNER.check(case, tables := build_result_tables(whole.problem, whole.adopt(plan.lots)))
        assert verdict.violations == ()
        assert [plan.objective, portfolio.bound] == pytest.approx([verdict.objective] * 2, abs=1e-2)
        return verdict.objective, tables

    with Solver(request.param, fallback="highs") as solver:
        yield solve
