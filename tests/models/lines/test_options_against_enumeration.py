"""Compares the solvers, the bounds and the check with enumeration, on cases with ships, plants, modes and the like.

Each option is tested alone, and mixed with others. PHOSPLAN_TEST_SEEDS=20 tries 20 times as many cases.
"""

import os
from functools import cache
from math import inf
from time import monotonic

import pytest

from phosplan.models.core.solutions import Status
from phosplan.models.lines.bound.lower_bounds import raise_bound_by_relaxation, simple_bound
from phosplan.models.lines.exact.model2 import PeriodModel
from phosplan.models.lines.planner import PLANNER
from phosplan.models.lines.screening import explain_infeasibility
from phosplan.models.search.portfolio import Portfolio
from tests.support import plant
from tests.support.enumeration import best_plan
from tests.support.random_options import OPTIONS, draw_options, random_plant_with
from tests.support.spoilt_plants import Ranking, spoilt_plant

SCALE = int(os.environ.get("PHOSPLAN_TEST_SEEDS", "1"))
SEARCH = {"method": "search", "work_limit": 20_000}


def list_cases(alone, mixed):
    """Return the options and the seed of so many cases with each option alone, and of so many with a mix."""
    cases = [((option,), seed) for option in OPTIONS for seed in range(alone * SCALE)]
    cases += [(draw_options(seed), seed) for seed in range(mixed * SCALE)]
    return [pytest.param(options, seed, id=f"{'+'.join(options)}-{seed}") for options, seed in cases]


CASES = list_cases(alone=4, mixed=20)


@cache
def draw_case(options, seed):
    """Return a random case, and its best plan by enumeration."""
    tables = random_plant_with(options, seed, most_orders=2 if "ships" in options and seed % 2 else 3)
    case = plant.typed(**tables | {"settings": tables["settings"] | SEARCH})
    return case, best_plan(case)


def assert_as_good(objective, tables, best):
    """Assert that a result matches the enumeration's. That tries lot sizes on a grid, so splits may do better."""
    if best is None:
        assert not tables or (tables["schedule"]["lot"] > 1).any()
    else:
        assert tables
        assert objective == pytest.approx(best.objective) if best.is_exact else objective <= best.objective + 1e-3


@pytest.mark.parametrize(("options", "seed"), CASES)
def test_the_check_passes_the_plan_of_the_enumeration(options, seed):
    case, best = draw_case(options, seed)

    if best:
        verdict = PLANNER.check(case, {"schedule": best.schedule, "loadings": best.loadings})
        assert [v for v in verdict.violations if not v.rule.startswith("published_")] == []
        assert verdict.objective == pytest.approx(best.objective)


@pytest.mark.parametrize("exactly", ["highs"], indirect=True)
@pytest.mark.parametrize(("options", "seed"), CASES)
def test_model_2(options, seed, exactly):
    case, best = draw_case(options, seed)
    objective, tables = exactly(PeriodModel, case) or (None, {})

    assert_as_good(objective, tables, best)
    if best and best.is_exact and "ships" not in options:
        assert tables["schedule"]["pull_hours"].sum() == pytest.approx(best.pull)


@pytest.mark.parametrize(("options", "seed"), CASES)
def test_the_search(options, seed):
    case, best = draw_case(options, seed)
    solution = plant.checked(case, seed=seed) if best else plant.solve(case, seed=seed)

    assert_as_good(solution.objective, solution.tables, best)


def test_the_bounds_are_valid_and_often_tight(firm_problem):
    tight = impossible = 0
    for options, seed in (each.values for each in CASES):
        case, best = draw_case(options, seed)
        problem, deadline = firm_problem(case), monotonic() + 60
        portfolio = Portfolio(deadline, deadline, 0.0, bound=inf if explain_infeasibility(problem) else 0.0)
        if portfolio.bound < inf:
            portfolio.raise_bound(simple_bound(problem))
            raise_bound_by_relaxation(problem, portfolio, deadline)
        assert best is None or portfolio.bound <= best.objective + 1e-6, (options, seed)
        tight += best is not None and portfolio.bound >= best.objective - 1e-3
        impossible += portfolio.bound == inf

    assert tight >= len(CASES) / 5
    assert impossible


@pytest.mark.parametrize(("options", "seed"), list_cases(alone=1, mixed=10))
def test_best_effort_proves_the_best_rank(options, seed):
    case = spoilt_plant(seed, options=options, method="model2", target_gap=0)
    solution, ranking = plant.checked(case), Ranking(case)

    assert solution.status is Status.OPTIMAL
    assert ranking.of_plan(solution.tables) == ranking.best()


def test_the_search_alone_nearly_always_finds_the_best_rank_and_claims_no_other():
    seeds, missed = range(100, 100 + 10 * SCALE), []
    for seed in seeds:
        case = spoilt_plant(seed, options=draw_options(seed), method="search", work_limit=3000, target_gap=0)
        solution, ranking = plant.checked(case), Ranking(case)
        if ranking.of_plan(solution.tables) != ranking.best():
            assert solution.status is not Status.OPTIMAL, seed
            missed.append(seed)

    assert len(missed) <= len(seeds) / 5, missed
