"""Tests the mixers solve: the effect of each input on a case worked by hand, the statuses and the limits."""

import threading

import pytest

import phosplan
from phosplan.models.core.errors import SolverError
from phosplan.models.mixers.planner import PLANNER
from phosplan.tasks.ingest import ingest
from phosplan.tasks.run import RunRequest
from tests.support import yard
from tests.support.cases import minute
from tests.support.yard import CLEANINGS, ORDERS, PAPER, RATES

TWO = {
    "mixers": "mixer_id,position | M1,1 | M2,2",
    "rates": f"{RATES} | M1,P,10 | M2,P,10",
    "orders": f"{ORDERS} | A,P,200",
}
# Each entry has its changes to the base case, and the optimal objective. In the base case, loading A first costs
# 10 + 15 minutes of waiting and 30 for cleaning. Loading B first costs 5 + 15 and 100.
BY_HAND = {
    "base": ({}, 55),
    "weight_waiting": ({"settings": {"weight_waiting": 20}}, 500),
    "weight_cleaning": ({"settings": {"weight_cleaning": 0}}, 20),
    "period_minutes": ({"settings": {"period_minutes": 20}}, 90),
    "priority": ({"orders": f"{ORDERS},priority | A,P,100, | B,Q,50,10"}, 165),
    "arrival": ({"orders": f"{ORDERS},arrival | A,P,100, | B,Q,50,t22"}, 48),
    "early arrival": ({"orders": f"{ORDERS},arrival | A,P,100,t-7 | B,Q,50,"}, 62),
    "current_product": ({"mixers": "mixer_id,position,current_product | M1,1,Q"}, 120),
    "cleaning minutes": ({"cleanings": f"{CLEANINGS},minutes | M1,P,Q,30,6 | M1,Q,P,100,"}, 65),
    "defaults": ({"cleanings": CLEANINGS, "settings": {"default_cleaning_cost": 7, "default_cleaning_minutes": 5}}, 32),
    "stop": ({"maintenance": "mixer_id,start,end | M1,t6,t11"}, 75),
    "neighbours": (TWO, 10),
    "a gap in the row": (TWO | {"mixers": "mixer_id,position | M1,1 | M2,3"}, 20),
    "cannot make": (TWO | {"rates": f"{RATES} | M1,P,10 | M2,P,0"}, 20),
}


def paper_case(**settings):
    """Return the paper's example with these settings."""
    return yard.typed(**PAPER | {"settings": PAPER["settings"] | settings})


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    """Return a function that gives the shipped example, a synthetic day, with no limit on a bay or other settings."""
    case = ingest(RunRequest("mixers", phosplan.example("mixers")), tmp_path_factory.mktemp("example")).case
    return lambda **settings: type(case)(case.tables, {**case.settings, "trucks_per_bay": None, **settings})


@pytest.mark.parametrize("name", BY_HAND)
def test_a_case_worked_by_hand(name):
    changes, objective = BY_HAND[name]
    settings = changes.get("settings", {}) | {"work_limit": 2000}

    assert yard.checked(yard.typed(**changes | {"settings": settings})).objective == pytest.approx(objective)


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_the_exact_model_proves_a_small_case_in_which_a_truck_waits_for_its_bay(method, solver):
    solution = yard.checked(yard.typed(settings={"method": method, "trucks_per_bay": 1}, **yard.ONE_BAY), solver)

    assert (solution.status, solution.objective) == ("optimal", 35)
    assert solver in solution.solver + solution.solver_reason


def test_the_published_tables():
    changes = {"cleanings": f"{CLEANINGS},minutes | M1,P,Q,30,5 | M1,Q,P,100,", "orders": f"{ORDERS} | A,P,80 | B,Q,50"}
    case = yard.typed(**changes, maintenance="mixer_id,start,end | M1,t5,t10", settings={"work_limit": 2000})
    tables = yard.checked(case).tables

    assert tables["schedule"].drop("mixer_id", "bay_position").rows() == [
        ("A", "P", minute(0), minute(5), 50),
        ("A", "P", minute(10), minute(15), 30),
        ("B", "Q", minute(20), minute(25), 50),
    ]
    assert tables["call_ups"].row(1) == ("B", "M1", minute(20), minute(25), minute(0), 25, 1, 0)
    assert tables["cleanings"].rows() == [("M1", "P", "Q", minute(15), minute(20), 30)]


def test_the_papers_example_is_proven_optimal():
    solution = yard.checked(paper_case(work_limit=400_000))

    assert (solution.status, solution.objective, solution.bound) == ("optimal", 430, 430)


def test_the_papers_example_without_cleaning_waits_200_minutes():
    solution = yard.checked(paper_case(work_limit=400_000, weight_cleaning=0))

    assert solution.objective == 200
    assert solution.bound >= 190


def test_the_papers_method_beats_its_published_schedules():
    assert yard.checked(paper_case(work_limit=5000, method="paper")).objective < 2410


def test_demand_that_does_not_fit_names_the_shortfall():
    solution = yard.solve(yard.typed(orders=f"{ORDERS},arrival | A,P,100, | B,Q,380,t30"))

    assert solution.status == "infeasible"
    assert "at least 80 of 480. One way to cut it leaves out 80 of Q for truck B." in solution.reason


def test_cleaning_time_counts_in_the_shortfall():
    solution = yard.solve(yard.typed(orders=f"{ORDERS} | A,P,300 | B,Q,300", settings={"default_cleaning_minutes": 10}))

    assert (solution.status, "at least 100 of 600" in solution.reason) == ("infeasible", True)


@pytest.mark.parametrize(
    ("changes", "shortfall"),
    [
        ({"orders": f"{ORDERS} | A,P,100 | B,Q,0.00005", "settings": {"horizon_end": "t10"}}, "5e-05"),
        (
            {"orders": f"{ORDERS} | A,P,100", "rates": f"{RATES} | M1,P,3.333333", "settings": {"horizon_end": "t30"}},
            "9.9e-06",
        ),
        (
            {
                "orders": f"{ORDERS} | A,P,100 | B,Q,100",
                "settings": {"horizon_end": "t15", "default_cleaning_minutes": 10},
            },
            "100",
        ),
    ],
)
def test_a_shortfall_of_any_size_is_proven(changes, shortfall):
    solution = yard.solve(yard.typed(**changes), time_limit=20)

    assert (solution.status, f"at least {shortfall} of" in solution.reason) == ("infeasible", True)


def test_a_tiny_order_gets_its_period():
    assert (
        yard.checked(yard.typed(orders=f"{ORDERS} | A,P,100 | B,Q,1e-7", settings={"method": "exact"})).objective == 55
    )


def test_a_truck_that_no_bay_can_serve_is_named():
    apart = {"mixers": "mixer_id,position | M1,1 | M2,3", "rates": f"{RATES} | M1,P,10 | M2,Q,10"}
    solution = yard.solve(yard.typed(**apart, orders=f"{ORDERS} | A,P,10 | A,Q,10"))

    assert (solution.status, solution.reason[:21]) == ("infeasible", "Truck A takes P and Q")


def test_no_trucks_is_an_empty_plan():
    solution = yard.checked(yard.typed(orders=ORDERS, settings={"trade_off": 5}))

    assert (solution.status, solution.objective, solution.tables["schedule"].height) == ("optimal", 0, 0)


def test_a_day_beats_both_baselines_and_leaves_no_thread(example):
    before = set(threading.enumerate())
    ours, tabu = yard.checked(example(work_limit=100_000)), yard.checked(example(work_limit=1000, method="paper"))

    assert ours.objective < 0.9 * min(tabu.objective, yard.checked(example(method="first_come")).objective)
    assert 0.75 * ours.objective < ours.bound < ours.objective
    assert set(threading.enumerate()) <= before


def test_a_seed_and_a_work_limit_repeat_the_plan(example):
    first, again, other = (yard.solve(example(work_limit=5000), seed=seed) for seed in (1, 1, 2))

    assert first.tables["schedule"].equals(again.tables["schedule"])
    assert not first.tables["schedule"].equals(other.tables["schedule"])


def test_a_long_pareto_front_is_shortened_and_any_point_can_be_chosen(example):
    solution = yard.checked(case := example(work_limit=100_000, trade_off=6))
    points = solution.tables["trade_off"]
    chosen = PLANNER.trade_off.plan_at(case, solution.tables, 1)

    assert points.filter("published")["objective"].to_list() == [points["objective"].min()]
    assert PLANNER.check(case, chosen.tables).violations == ()
    assert chosen.tables["trade_off"]["published"].to_list() == [True] + [False] * 5
    assert chosen.tables["trade_off_schedules"].equals(solution.tables["trade_off_schedules"])


def test_a_model_that_would_not_fit_in_memory_is_refused(example):
    with pytest.raises(SolverError, match=r"would have about [\d,]+ variables"):
        yard.solve(example(method="exact", period_minutes=1))


def test_with_one_truck_per_bay_the_example_is_far_ahead_of_first_come_and_repeats(example):
    first_come = yard.checked(example(trucks_per_bay=1, method="first_come"))
    one, other = (yard.checked(example(trucks_per_bay=1, work_limit=40_000), time_limit=120) for _ in range(2))

    assert one.objective < first_come.objective / 2
    assert one.tables["schedule"].equals(other.tables["schedule"])
