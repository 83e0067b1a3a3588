"""Compares every method and every bound with the enumeration of tiny random cases."""

from functools import cache
from itertools import islice
from math import inf
from time import monotonic

import numpy as np
import pytest

from phosplan.models.milp.solver import Solver
from phosplan.models.mixers.baselines.first_come import plan_first_come
from phosplan.models.mixers.bound import packing
from phosplan.models.mixers.bound.cleaning import cleaning_bound
from phosplan.models.mixers.bound.kernels.arrays import PRICE
from phosplan.models.mixers.bound.relaxation import JointRelaxation
from phosplan.models.mixers.bound.waiting import waiting_bounds
from phosplan.models.mixers.exact.periods import PeriodModel
from phosplan.models.mixers.exact.solving import latest_departures, solve_exactly
from phosplan.models.mixers.planner import PLANNER
from phosplan.models.mixers.results import build_result_tables
from phosplan.models.search.portfolio import Portfolio
from tests.support import yard
from tests.support.random_yards import RandomYard
from tests.support.yard_bounds import joint_bounds, proof_by_runs

SEEDS = range(60)


@cache
def enumerated_case(seed):
    """Return the random case of a seed, its Pareto front and its optimal objective."""
    return (case := RandomYard(seed)), case.pareto_front(), case.best_objective()


@cache
def enumerated_problem(seed):
    return PLANNER.derive(yard.typed(**enumerated_case(seed)[0].tables()))


def feasible_seeds(seeds):
    """Return the seeds whose case has a plan."""
    return [seed for seed in seeds if enumerated_case(seed)[1]]


@pytest.fixture(scope="module", params=["highs", "gurobi"])
def shared_solver(request):
    with Solver(request.param) as solver:
        yield solver


def test_the_exact_model(shared_solver):
    for seed in SEEDS:
        random, _, best = enumerated_case(seed)
        problem = PLANNER.derive(case := yard.typed(**random.tables()))
        if not all(truck.bays for truck in problem.trucks):
            continue
        start, portfolio = (
            plan_first_come(problem),
            Portfolio(monotonic() + 60, monotonic() + 60, 0.0, stops_early=False),
        )
        ends = latest_departures(problem, None if start.overrun else start, cleaning_bound(problem))

        assert solve_exactly(PeriodModel(problem, ends), shared_solver, portfolio, 60, 0) == (best is not None), seed
        if best is not None:
            verdict = PLANNER.check(case, build_result_tables(problem, portfolio.plan))
            assert verdict.violations == ()
            assert [verdict.objective, portfolio.bound] == pytest.approx([best] * 2, abs=1e-4), seed


def test_the_search():
    for seed in feasible_seeds(SEEDS):
        random, front, best = enumerated_case(seed)
        solution = yard.checked(yard.typed(**random.tables(work_limit=5000)), seed=seed)

        assert solution.objective == pytest.approx(best), seed
        assert solution.bound is not None
        calls = solution.tables["call_ups"]
        assert (
            (calls["waiting_minutes"] * calls["priority"]).sum(),
            solution.tables["cleanings"]["cost"].sum(),
        ) in front


def test_the_trade_off_is_the_whole_front():
    seeds = [seed for seed in feasible_seeds(range(150)) if len(enumerated_case(seed)[1]) > 1]
    for seed in seeds:
        random, front, _ = enumerated_case(seed)
        solution = yard.checked(yard.typed(**random.tables(work_limit=30_000, trade_off=20)), seed=seed)

        assert solution.tables["trade_off"]["waiting", "cleaning"].rows() == front, seed
    assert len(seeds) >= 15


def test_what_cannot_be_loaded_is_proven_so():
    seeds = [seed for seed in SEEDS if not enumerated_case(seed)[1]][:8]
    for seed in seeds:
        solution = yard.solve(yard.typed(**enumerated_case(seed)[0].tables()))

        assert solution.status == "infeasible", seed
        assert "shortfall is at least" in solution.reason or "no two neighbours" in solution.reason
    assert len(seeds) == 8


@pytest.mark.parametrize("method", ["paper", "first_come"])
def test_the_baselines_give_checked_plans(method):
    found = 0
    for seed in feasible_seeds(range(20)):
        random, _, best = enumerated_case(seed)
        case = yard.typed(**random.tables(method=method, work_limit=300))
        if (solution := yard.solve(case)).tables:
            verdict, found = PLANNER.check(case, solution.tables), found + 1
            assert (verdict.violations, verdict.objective) == ((), pytest.approx(solution.objective))
            assert solution.objective >= best - 1e-6
        assert solution.status != "infeasible"
    assert found >= 8


def test_the_separate_bounds_are_valid_and_often_tight():
    tight = 0
    for seed in feasible_seeds(range(150)):
        front, problem = enumerated_case(seed)[1], enumerated_problem(seed)
        waiting = max(islice(waiting_bounds(problem, plan_first_come(problem)), 200), default=inf)

        assert waiting <= front[0][0] + 1e-6, seed
        assert cleaning_bound(problem) <= front[-1][1], seed
        tight += waiting >= front[0][0] - 1e-6
    assert tight >= 30


def test_the_joint_bound_is_valid_and_often_beats_the_separate_ones():
    higher = 0
    for seed in feasible_seeds(range(150)):
        (_, front, best), problem = enumerated_case(seed), enumerated_problem(seed)
        bound = max(joint_bounds(problem, best))

        assert bound <= best + 1e-6, seed
        higher += bound > problem.objective(front[0][0], cleaning_bound(problem)) + 0.1
    assert higher >= 10


@pytest.mark.parametrize("limit", [{}, {"_MOST_STATES": 1}, {"_MOST_PRICED_PERIODS": 12}])
def test_the_joint_bound_is_valid_at_any_prices_also_with_divided_trucks_and_narrow_windows(limit, monkeypatch):
    for name, value in limit.items():
        monkeypatch.setattr(packing, name, value)
    for seed in feasible_seeds(SEEDS):
        best, random = enumerated_case(seed)[2], np.random.default_rng(seed)
        relaxation = JointRelaxation(enumerated_problem(seed))
        assert max(relaxation.cool(best, 0.05, 120, lambda: 0.0)) <= best + 1e-6, seed
        for _ in range(10):
            for prices in (relaxation.arrays.job_prices[PRICE], relaxation.arrays.load_prices[PRICE]):
                prices *= random.uniform(0.8, 1.25, prices.shape)

            assert relaxation.evaluate() <= best + 1e-6, seed


def test_the_proof_by_runs_finds_the_best_objective():
    seeds, proven = feasible_seeds(range(150)), 0
    for seed in seeds:
        best, bound = enumerated_case(seed)[2], proof_by_runs(enumerated_problem(seed))

        assert bound <= best + 1e-6, seed
        proven += bound >= best - 1e-6
    assert proven >= 0.95 * len(seeds)
