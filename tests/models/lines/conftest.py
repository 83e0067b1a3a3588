"""The fixture that solves a lines case with an exact model."""

from math import inf
from time import monotonic

import pytest

from phosplan.models.lines.exact.solving import minimise_pull, solve_formulation
from phosplan.models.lines.planner import PLANNER
from phosplan.models.lines.results import build_result_tables
from phosplan.models.lines.screening import explain_infeasibility, with_usable_modes
from phosplan.models.milp.solver import Solver
from phosplan.models.search.portfolio import Portfolio


@pytest.fixture(scope="module", params=["highs", "gurobi"])
def exactly(request):
    """Give a function that solves a case with one model, on a solver process that the tests share.

    It returns the objective and the checked tables, or None if the case has no plan.
    """

    def solve(model, case):
        problem = with_usable_modes(PLANNER.derive(case))
        if explain_infeasibility(problem):
            return None
        formulation, portfolio = model(problem), Portfolio(monotonic() + 60, monotonic() + 60, 0.0, stops_early=False)
        answer = solve_formulation(formulation, solver, portfolio, 60, 0, inf)
        if portfolio.plan is None:
            assert portfolio.bound == inf
            return None
        plan = minimise_pull(formulation, solver, portfolio.plan, answer.values, 60)
        verdict = PLANNER.check(case, tables := build_result_tables(problem, plan))
        assert verdict.violations == ()
        assert [plan.objective, portfolio.bound] == pytest.approx([verdict.objective] * 2, abs=1e-2)
        return verdict.objective, tables

    with Solver(request.param, fallback="highs") as solver:
        yield solve
