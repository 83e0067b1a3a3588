"""Compares the bounds with each other and with the search, on hand cases and on yards too large to enumerate."""

from itertools import permutations
from random import Random
from time import monotonic

import pytest

from phosplan.models.mixers.baselines.first_come import plan_first_come
from phosplan.models.mixers.bound.prover import Prover
from phosplan.models.mixers.bound.waiting import waiting_bounds
from phosplan.models.mixers.exact.runs import run_bounds
from phosplan.models.mixers.planner import PLANNER
from phosplan.models.search.portfolio import Portfolio
from tests.support import yard
from tests.support.cases import listed
from tests.support.yard_bounds import joint_bounds, proof_by_runs


def draw_yard(seed):
    """Return a case of four trucks and three mixers, with arrivals, priorities, a stop and perhaps cleaning times."""
    random, mixers = Random(seed), ("M1", "M2", "M3")
    orders = []
    for truck in "ABCD":
        details = (f"t{random.choice((0, 0, 7, 20))}", random.choice((1, 1, 2.5)))
        orders += [
            (truck, p, 10 * random.randint(5, 25), *details) for p in random.sample("PQRS", random.randint(1, 3))
        ]
    cleanings = [(m, *pair, 10 * random.randint(4, 7)) for m in mixers for pair in permutations("PQRS", 2)]
    held = [(mixer, position, random.choice((None, "P", "Q"))) for position, mixer in enumerate(mixers)]
    return yard.typed(
        settings={"horizon_end": "t240", "default_cleaning_minutes": 5 * (seed % 2), "work_limit": 60_000},
        mixers=listed("mixer_id,position,current_product", held),
        rates=listed(yard.RATES, [(mixer, product, random.randint(6, 14)) for mixer in mixers for product in "PQRS"]),
        cleanings=listed(yard.CLEANINGS, cleanings),
        orders=listed(f"{yard.ORDERS},arrival,priority", orders),
        maintenance=f"mixer_id,start,end | {random.choice(mixers)},t15,t25",
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_proof_by_runs_meets_the_search_and_branching_raises_the_joint_bound(seed):
    solution = yard.checked(case := draw_yard(seed))
    problem = PLANNER.derive(case)
    root, branched = joint_bounds(problem, solution.objective, 2000)
    waiting = max(waiting_bounds(problem, plan_first_come(problem)))

    # Given a worse plan to beat, the proof must find the search's objective by itself.
    assert max(run_bounds(problem, waiting, lambda: solution.objective + 20)) == pytest.approx(solution.objective)
    assert 0.6 * solution.objective < root < branched <= solution.objective + 1e-6


def test_the_bounds_allow_for_a_job_that_is_loaded_in_two_pieces_to_save_two_cleanings():
    # The mixer goes from P to Q, R, Q and P. The trucks wait 10 + 15 + 5 minutes, and the four cleanings cost 1 each.
    cleanings = [("M1", *pair, 1 if "Q" in pair else 100) for pair in permutations("PQR", 2)]
    case = yard.typed(
        settings={"work_limit": 5000},
        mixers="mixer_id,position,current_product | M1,1,P",
        rates=listed(yard.RATES, [("M1", product, 10) for product in "PQR"]),
        cleanings=listed(yard.CLEANINGS, cleanings),
        orders=f"{yard.ORDERS},arrival | A,R,50,t0 | B,Q,100,t0 | C,P,50,t15",
    )
    problem = PLANNER.derive(case)

    assert yard.checked(case).objective == 34
    assert proof_by_runs(problem) == pytest.approx(34)
    assert 30 < max(joint_bounds(problem, 34)) <= 34 + 1e-6


@pytest.mark.parametrize("is_reported", [True, False])
def test_only_a_bound_that_is_reported_goes_on_after_the_searches(is_reported):
    problem = PLANNER.derive(yard.typed())
    portfolio = Portfolio(monotonic() + 600, monotonic() + 600, 0.0, plan_first_come(problem))
    Prover(problem, portfolio, 600, searches=[], is_reported=is_reported).raise_bound(portfolio.plan)

    assert portfolio.plan.objective == 55
    assert (portfolio.bound == 55) == is_reported
