"""Tests the choice of method, the statuses, and the limits on time and work."""

import threading

import pytest

import phosplan
from phosplan.models.core.errors import SolverError
from phosplan.models.lines.bound import lower_bounds
from phosplan.models.lines.planner import PLANNER
from phosplan.tasks.ingest import ingest
from phosplan.tasks.run import RunRequest
from tests.support import plant
from tests.support.cases import hour
from tests.support.plant import ORDERS, PAPER


def paper(tables=None, **settings):
    """Return the paper's example, with these tables and settings changed."""
    return plant.typed(**PAPER | (tables or {}) | {"settings": PAPER["settings"] | settings})


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    """Give a function that returns the shipped plant, which is synthetic, with some settings changed."""
    case = ingest(RunRequest("lines", phosplan.example("lines")), tmp_path_factory.mktemp("example")).case
    return lambda **settings: type(case)(case.tables, {**case.settings, **settings})


@pytest.mark.parametrize(("objective", "value"), [("cost", 490), ("makespan", 35), ("peak", 240)])
def test_the_papers_example_is_proven(objective, value, solver):
    solution = plant.solve(case := paper(objective=objective), solver)

    assert (solution.status, solution.solver) == ("optimal", solver)
    assert [solution.objective, PLANNER.check(case, solution.tables).objective] == pytest.approx([value] * 2)


def test_the_published_sequence_has_its_ends_and_its_pull():
    solution = plant.solve(paper(plant.PUBLISHED_SEQUENCE, method="model1"))

    schedule = solution.tables["schedule"].sort("order_id")
    assert schedule["end"].to_list() == [hour(end) for end in (35, 15, 20, 23, 34)]
    assert (solution.objective, schedule["pull_hours"].sum()) == (500, 32)
    assert solution.tables["consumption"]["tonnes"].max() == pytest.approx(280)


def test_an_order_that_cannot_meet_its_window_is_named():
    solution = plant.solve(plant.typed(orders=f"{ORDERS} | a,A,40,, | b,B,40,,h3"))

    assert (solution.status, solution.bound) == ("infeasible", None)
    assert solution.reason.startswith("Order b cannot be made within its window")


def test_a_material_that_is_never_enough_is_named():
    uses = "line_type,product_id,material_id,per_tonne | fast,B,acid,1"
    solution = plant.solve(plant.typed(consumption=uses, inventory="item_id,quantity | acid,30"))

    assert solution.status == "infeasible"
    assert "the stock of acid is at least 10.0 t below zero by 2027-01-04 16:00" in solution.reason


@pytest.mark.parametrize("method", ["auto", "search", "model1", "model2"])
def test_orders_that_only_conflict_together_are_proven_infeasible(method):
    case = plant.typed(orders=f"{ORDERS} | a,A,40,,h7 | b,B,40,,h7", settings={"method": method})

    assert plant.solve(case).status == "infeasible"


@pytest.mark.parametrize(
    ("rate", "quantity", "min_lot", "latest_end", "objective", "value"),
    [
        (83.3333, 2000, 1000, 16, "cost", 260),
        (83.33333, 2000, 500, 12, "cost", 240),
        (83.3333, 2000, 1000, 30, "makespan", 13),
        (333.333, 4000, 1000, 9, "makespan", 7),
        (833.333, 20000, 5000, 14, "makespan", 13),
    ],
)
def test_a_split_at_a_rounded_rate_is_proven(rate, quantity, min_lot, latest_end, objective, value, solver):
    case = plant.typed(
        lines="line_id,line_type | L1,fast | L2,fast",
        routings=f"line_type,product_id,tonnes_per_hour,cost_per_hour | fast,A,{rate},10",
        orders=f"{ORDERS},min_lot | a,A,{quantity},,h{latest_end},{min_lot}",
        settings={"horizon_end": "h30", "objective": objective, "method": "model2"},
    )
    solution = plant.solve(case, solver)

    assert (solution.status, solution.objective) == ("optimal", value)
    assert PLANNER.check(case, solution.tables).violations == ()


def test_a_changeover_of_rounded_hours_takes_no_extra_period():
    changeovers = "line_type,from_product,to_product,hours,cost | fast,A,B,0.6666667,5 | fast,B,A,2,7"
    solution = plant.solve(case := plant.typed(changeovers=changeovers, settings={"period_minutes": 20}))

    assert solution.tables["utilisation"]["setup_hours"].sum() == pytest.approx(2 / 3)
    assert PLANNER.check(case, solution.tables).violations == ()


def test_long_orders_in_short_periods_go_to_the_search():
    case = plant.typed(
        orders=ORDERS + "".join(f" | o{n},B,480,h{50 * n + 48},h{50 * n + 50}" for n in range(5)),
        consumption="line_type,product_id,material_id,per_tonne | fast,B,acid,1",
        settings={"period_minutes": 1, "horizon_end": "h260", "objective": "peak"},
    )

    solution = plant.solve(case)

    assert (solution.status, solution.solver) == ("optimal", "search")


def test_a_work_limit_that_the_clock_cuts_short_says_so(example):
    solution = plant.solve(example(work_limit=10**9, stocks="report"), time_limit=1)

    assert "may not repeat the plan" in solution.solver_reason


def test_no_orders_is_an_empty_plan():
    solution = plant.solve(case := plant.typed(orders=ORDERS))

    assert (solution.status, solution.objective, solution.tables["schedule"].height) == ("optimal", 0, 0)
    assert PLANNER.check(case, solution.tables).violations == ()


def test_a_plant_stops_at_its_target_gap_and_leaves_no_thread(example):
    case, progress, before = example(target_gap=0.01), [], set(threading.enumerate())
    solution = plant.solve(case, time_limit=600, on_progress=progress.append)

    assert (solution.status, solution.solver) == ("feasible", "search")
    assert 0.99 * solution.objective <= solution.bound <= 1_217_059  # a plan of that cost is known
    assert PLANNER.check(case, solution.tables).violations == ()
    assert progress[-1].bound == solution.bound
    assert set(threading.enumerate()) <= before


def test_a_seed_and_a_work_limit_repeat_the_plan(example):
    first, again, other = (plant.solve(example(work_limit=3000, stocks="report"), seed=seed) for seed in (1, 1, 2))

    assert first.tables["schedule"].equals(again.tables["schedule"])
    assert not first.tables["schedule"].equals(other.tables["schedule"])


def test_too_little_work_is_no_plan_and_no_proof(example):
    solution = plant.solve(example(work_limit=1))

    assert solution.status == "no_plan"
    assert "work limit" in solution.reason


def test_a_failure_of_the_bound_costs_no_plan(monkeypatch):
    monkeypatch.setattr(lower_bounds, "build_relaxation", lambda _: 1 / 0)
    solution = plant.solve(paper(method="search", work_limit=1000))

    assert (solution.status, solution.objective) == ("feasible", 490)
    assert "stopped early" in solution.solver_reason


def test_a_model_that_would_not_fit_in_memory_is_refused():
    week = {"method": "model2", "period_minutes": 1, "horizon_end": "h2000"}

    with pytest.raises(SolverError, match=r"Model 2 would have about [\d,]+ variables"):
        plant.solve(plant.typed(settings=week))
