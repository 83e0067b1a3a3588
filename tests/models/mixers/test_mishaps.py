"""Compares `best_effort` with the enumeration of tiny random cases that are spoilt by random mishaps."""

from contextlib import nullcontext
from functools import cache

import pytest

from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.service import shortfall_of
from phosplan.models.milp.solver import Solver
from phosplan.models.mixers.planner import PLANNER
from phosplan.models.search.portfolio_solve import PortfolioSolve
from tests.support import yard
from tests.support.random_yards import SpoiltYard

SEEDS = range(40)


@cache
def enumerated_case(seed):
    """Return the spoilt case of a seed, its least shortfall, its optimal objective and its Pareto front."""
    return (case := SpoiltYard(seed)), *case.best_effort()


def solved(seed, **settings):
    """Return the checked solution of a seed's case, and its shortfall. Each truck that it leaves out has a reason."""
    case = yard.typed(**enumerated_case(seed)[0].tables(best_effort="true", **settings))
    solution = yard.checked(case, seed=seed)
    outcomes = PLANNER.service.list_outcomes(planned := PlannedCase(case, solution.tables))
    left_out = [each for each in outcomes if each.status != "on_time"]
    assert len(PLANNER.service.find_reasons(planned, left_out)) == len(left_out)
    return solution, shortfall_of(outcomes)


def test_the_search_alone_finds_the_least_shortfall_and_nearly_always_the_optimum():
    missed = 0
    for seed in SEEDS:
        _, least, best, _ = enumerated_case(seed)
        solution, shortfall = solved(seed, work_limit=5000)

        assert shortfall == least, seed
        missed += solution.objective != pytest.approx(best)
        assert (solution.bound or 0) <= best + 1e-6, seed
    assert missed <= 1
    assert sum(bool(enumerated_case(seed)[1]) for seed in SEEDS) >= 15


@pytest.mark.parametrize("seed", SEEDS[24:28])
def test_the_default_method_proves_the_optimum(seed):
    _, least, best, _ = enumerated_case(seed)
    solution, shortfall = solved(seed)

    assert (solution.status, shortfall, solution.objective) == ("optimal", least, pytest.approx(best))


def test_the_exact_model_proves_the_optimum(monkeypatch):
    with Solver("highs") as solver:
        # Starting a solver takes longer than all these solves.
        monkeypatch.setattr(PortfolioSolve, "_start_solver", lambda *_: nullcontext(solver))
        for seed in SEEDS:
            _, least, best, _ = enumerated_case(seed)
            solution, shortfall = solved(seed, method="exact")

            assert (solution.status, shortfall, solution.objective) == ("optimal", least, pytest.approx(best)), seed


def test_the_trade_off_is_the_whole_front():
    seeds = [seed for seed in SEEDS if len(enumerated_case(seed)[3]) > 1]
    for seed in seeds:
        solution, _ = solved(seed, work_limit=20_000, trade_off=20)

        assert solution.tables["trade_off"]["waiting", "cleaning"].rows() == enumerated_case(seed)[3], seed
    assert seeds


@pytest.mark.parametrize("method", ["paper", "first_come"])
def test_the_baselines_always_give_a_checked_plan(method):
    for seed in SEEDS[:20]:
        assert solved(seed, method=method, work_limit=300)[1] >= enumerated_case(seed)[1], seed
