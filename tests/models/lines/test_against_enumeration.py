"""Compares the search, the MILPs and the bounds with the enumeration of small random cases."""

from functools import cache
from math import inf
from time import monotonic

import pytest

from phosplan.models.lines.bound.lower_bounds import raise_bound_by_relaxation, simple_bound
from phosplan.models.lines.exact.model1 import SequenceModel
from phosplan.models.lines.exact.model2 import PeriodModel
from phosplan.models.lines.planner import PLANNER
from phosplan.models.lines.screening import explain_infeasibility, with_usable_modes
from phosplan.models.search.portfolio import Portfolio
from tests.support import plant
from tests.support.enumeration import best_plan
from tests.support.random_plants import STOCK_LIMITS, random_plant

SEEDS = range(50)


@cache
def draw_case(seed, **options):
    """Return a random case, and its best plan by enumeration."""
    tables = random_plant(seed, **options)
    tables["settings"] |= {"method": "search", "work_limit": 20_000}
    case = plant.typed(**tables)
    return case, best_plan(case)


@cache
def solve_by_search(seed):
    """Return the search's solution of a random case."""
    return plant.solve(draw_case(seed)[0], seed=seed)


def assert_as_good(found, best, least_pull=True):
    """Assert that a result matches the enumeration's. That tries lot sizes on a grid, so splits may do better."""
    if best is None:
        assert found is None or (found[1]["schedule"]["lot"] > 1).any()
        return
    objective, tables = found
    assert objective <= best.objective + 1e-3
    if best.is_exact:
        assert objective == pytest.approx(best.objective)
        assert not least_pull or tables["schedule"]["pull_hours"].sum() == pytest.approx(best.pull)


@pytest.mark.parametrize("seed", SEEDS)
def test_model_2(seed, exactly):
    case, best = draw_case(seed)

    assert_as_good(exactly(PeriodModel, case), best)


@pytest.mark.parametrize("seed", SEEDS[:30])
def test_model_1(seed, exactly):
    objective = ("cost", "makespan")[seed % 2]
    case, best = draw_case(seed, objective=objective, without=("splits", "reduced_rates", *STOCK_LIMITS))

    assert_as_good(exactly(SequenceModel, case), best)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_search(seed):
    (case, best), solution = draw_case(seed), solve_by_search(seed)

    assert "stopped early" not in solution.solver_reason
    assert_as_good((solution.objective, solution.tables) if solution.tables else None, best, least_pull=False)
    if solution.tables:
        verdict = PLANNER.check(case, solution.tables)
        assert (verdict.violations, verdict.objective) == ((), pytest.approx(solution.objective))
        assert solution.bound is not None


def test_the_search_nearly_always_finds_the_least_pull():
    least = {seed: best.pull for seed in SEEDS if (best := draw_case(seed)[1]) and best.is_exact}
    found = [
        solve_by_search(seed).tables["schedule"]["pull_hours"].sum() == pytest.approx(least[seed]) for seed in least
    ]

    assert sum(found) >= 0.9 * len(found) > 15


def test_the_bounds_are_valid_and_often_tight():
    tight = impossible = 0
    for seed in SEEDS:
        case, best = draw_case(seed)
        problem = with_usable_modes(PLANNER.derive(case))
        portfolio = Portfolio(
            monotonic() + 60, monotonic() + 60, 0.0, bound=inf if explain_infeasibility(problem) else 0.0
        )
        if portfolio.bound < inf:
            portfolio.raise_bound(simple_bound(problem))
            raise_bound_by_relaxation(problem, portfolio, portfolio.deadline)
        assert best is None or portfolio.bound <= best.objective + 1e-6, seed
        tight += best is not None and portfolio.bound >= best.objective - 1e-3
        impossible += portfolio.bound == inf

    assert tight >= 10
    assert impossible >= 5
