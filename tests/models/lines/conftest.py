from math import inf
from time import monotonic

import pytest

from phosplan.models.lines.exact.proof import least_pull, prove
from phosplan.models.lines.planner import PLANNER
from phosplan.models.lines.results import result_tables
from phosplan.models.lines.screening import impossibilities, with_usable_modes
from phosplan.models.milp.solver import Solver
from phosplan.models.search.portfolio import Portfolio


@pytest.fixture(scope="module", params=["highs", "gurobi"])
def exactly(request):
    """Solves a case with one model, on a solver process that the tests share. Gives checked tables, or None."""

    def solve(model, case):
        problem = with_usable_modes(PLANNER.derive(case))
        if impossibilities(problem):
            return None
        formulation, portfolio = model(problem), Portfolio(monotonic() + 60, monotonic() + 60, 0.0, stops_early=False)
        answer = prove(formulation, solver, portfolio, 60, 0, inf)
        if portfolio.plan is None:
            assert portfolio.bound == inf
            return None
        plan = least_pull(formulation, solver, portfolio.plan, answer.values, 60)
        verdict = PLANNER.check(case, tables := result_tables(problem, plan))
        assert verdict.violations == ()
        assert [plan.objective, portfolio.bound] == pytest.approx([verdict.objective] * 2, abs=1e-2)
        return verdict.objective, tables

    with Solver(request.param, fallback="highs") as solver:
        yield solve
