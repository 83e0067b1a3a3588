"""Tests what a campaigns solve publishes, its statuses and its limits."""

import threading

import pytest

import phosplan
from phosplan.models.campaigns import solve
from phosplan.models.core.errors import SolverError
from phosplan.tasks.ingest import ingest
from phosplan.tasks.run import RunRequest
from tests.support import network
from tests.support.cases import hour, listed
from tests.support.network import FIXED, ORDERS, RECIPES, ROUTINGS, SECOND_ROUTING, STEPS, STOPS, more

MOVES = "item_id,time,quantity"
SLOW = network.TABLES["routings"].replace("10,1,6,1", "10,1,1,20")


def planned(**changes):
    return network.checked(network.typed(**changes)).tables


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    """Return a function that gives the shipped network, which is synthetic, with other settings."""
    case = ingest(RunRequest("campaigns", phosplan.example("campaigns")), tmp_path_factory.mktemp("example")).case
    return lambda **settings: type(case)(case.tables, {**case.settings, **settings})


def test_pegging_follows_each_order_through_the_levels():
    tables = planned(orders=f"{ORDERS} | a,FIN,5,h100 | b,FIN,12,h150")

    assert tables["pegging"].rows() == [
        ("a", "C0002", "FIN", 5, 0),
        ("a", "C0001", "MID", 2.5, 1),
        ("b", "C0002", "FIN", 12, 0),
        ("b", "C0001", "MID", 6, 1),
    ]


def test_batches_are_numbered_through_a_process():
    batches = planned(orders=f"{ORDERS} | a,MID,20,h50 | b,MID,10,h100")["batches"]

    assert batches["number", "campaign_id", "batch", "end"].rows() == [
        (1, "C0001", 1, hour(44)),
        (2, "C0001", 2, hour(50)),
        (3, "C0002", 1, hour(100)),
    ]


def test_a_raw_material_that_runs_out_is_a_warning():
    tables = planned(inventory="item_id,quantity | RAW,4", movements=f"{MOVES} | RAW,h120,50")

    assert tables["shortages"].rows() == [("raw_material", "RAW", hour(80), hour(120), hour(86), 16)]


def test_a_late_order_is_a_backlog():
    assert planned(orders=f"{ORDERS} | a,FIN,40,h10")["shortages"].rows() == [
        ("backlog", "FIN", hour(10), hour(22), hour(10), 40)
    ]


def test_each_order_that_is_not_served_has_its_reason():
    orders = f"{ORDERS} | a,FIN,40,h100 | b,RAW,2000,h10 | c,MID,10,h201 | d,MID,5000,h100 | e,RAW,900,h20"
    reasons = dict(
        planned(orders=orders, frozen_zones="product_id,until | FIN,h195")["deliveries"]["order_id", "reason"].rows()
    )

    assert reasons["a"].startswith("The shortest campaign of process fin does not fit in the horizon, after its frozen")
    assert reasons["b"].startswith("No process makes RAW")
    assert reasons["c"] == "It is due after the horizon ends."
    assert reasons["d"].startswith("No room was found")
    assert reasons["e"] is None


def test_a_campaign_that_fits_between_no_two_shutdowns_is_split():
    stops = listed(STOPS, [("F1", f"h{start}", f"h{start + 1}") for start in range(30, 200, 30)])
    tables = planned(orders=f"{ORDERS} | a,MID,80,h100", maintenance=stops)

    assert (tables["schedule"]["batches"].to_list(), tables["deliveries"]["time"].item()) == ([4, 4], hour(100))


@pytest.mark.parametrize(
    "changes",
    [
        # Only one campaign fits, for the flow time of each would add up.
        {"routings": SLOW, "orders": ORDERS + "".join(f" | o{n},MID,10,h190" for n in range(40))},
        {"routings": SLOW, "orders": ORDERS, "fixed_campaigns": f"{FIXED} | X,fin-1,h30,20"},
        # It takes twenty campaigns between the shutdowns.
        {
            "orders": f"{ORDERS} | a,MID,400,h600",
            "maintenance": listed(STOPS, [("F1", f"h{start}", f"h{start + 2}") for start in range(18, 600, 20)]),
            "settings": {"horizon_end": "h600"},
        },
        # A running campaign goes on with no setup.
        {"fixed_campaigns": f"{FIXED} | X,mid-1,h-7,1", "movements": f"{MOVES} | MID,h7,-20"},
        # A fixed campaign does not hold back an order for a raw material.
        {
            "inventory": "item_id,quantity | RAW,50",
            "orders": f"{ORDERS} | a,RAW,40,h1",
            "fixed_campaigns": f"{FIXED} | X,mid-1,h100,2",
        },
        # A rounded fraction is no shortage.
        {"recipes": network.TABLES["recipes"].replace("0.5", "0.3333334"), "fixed_campaigns": f"{FIXED} | X,fin-1,h1,3"}
        | more("inventory", "MID,10"),
    ],
)
def test_all_that_can_be_served_is(changes):
    assert planned(**changes)["deliveries"]["time"].null_count() == 0


def test_another_routing_is_taken_where_the_preferred_one_is_shut():
    assert planned(**SECOND_ROUTING, maintenance=f"{STOPS} | F3,h0,h200")["schedule"]["routing_id"][-1] == "fin-2"


@pytest.mark.parametrize(
    "taker", [{"fixed_campaigns": f"{FIXED} | X,fin-1,h50,2"}, {"movements": f"{MOVES} | MID,h50,-10"}]
)
def test_what_cannot_wait_is_supplied_in_time(taker):
    assert planned(**taker, orders=ORDERS)["schedule"].filter(fixed=False)["product_id", "end"].rows() == [
        ("MID", hour(50))
    ]


def test_what_cannot_wait_and_cannot_be_supplied_is_named():
    too_soon = network.solve(network.typed(fixed_campaigns=f"{FIXED} | X,fin-1,h3,2"))
    shut = network.solve(network.typed(movements=f"{MOVES} | MID,h50,-10", maintenance=f"{STOPS} | F1,h0,h60"))

    assert (too_soon.status, shut.status) == ("infeasible", "no_plan")
    assert "leaves MID short by 5 on 2027-01-04 03:00" in too_soon.reason
    assert "leaves MID short by 10 on 2027-01-06 02:00" in shut.reason


def test_a_running_campaign_counts_only_from_the_start_of_the_horizon():
    tables = planned(fixed_campaigns=f"{FIXED} | X,mid-1,h-10,3", orders=ORDERS)

    assert tables["stocks"].filter(item_id="MID")["time", "quantity"].rows() == [(hour(3), 10), (hour(9), 20)]


def test_starts_are_on_period_boundaries():
    assert planned(settings={"period_minutes": 480})["schedule"]["start"].to_list() == [hour(72), hour(88)]


def test_no_orders_is_an_empty_plan():
    solution = network.checked(network.typed(orders=ORDERS))

    assert (solution.status, solution.objective, solution.tables["schedule"].height) == ("optimal", 0, 0)


def test_a_job_shop_reaches_its_least_makespan():
    # Both jobs pass F1 and then F2. The short one on F1 must go first, though it is due later.
    operations = [("a1", "RAW", "F1", 5), ("a2", "a1", "F2", 1), ("b1", "RAW", "F1", 1), ("b2", "b1", "F2", 5)]
    weights = {f"weight_{term}": 0 for term in ("inventory", "earliness", "tardiness", "setup", "cleanup")}
    case = network.typed(
        recipes=listed(
            RECIPES, [row for n, before, *_ in operations for row in ((n, before, "input", 1), (n, n, "output", 1))]
        ),
        routings=listed(ROUTINGS, [(name, name, 1, 1, hours, 0, 0, 0, 1) for name, _, _, hours in operations]),
        routing_facilities=listed(STEPS, [(name, 1, facility) for name, _, facility, _ in operations]),
        orders=f"{ORDERS} | a,a2,1,h0 | b,b2,1,h1",
        settings=weights | {"method": "auto"},
    )

    assert network.checked(case).objective == 7


def test_orders_in_another_unit_than_the_batches_are_refused():
    tiny = {
        "routings": network.TABLES["routings"].replace("10,1,6", "0.00001,1,0.001"),
        "settings": {"horizon_end": "h800000"},
    }

    with pytest.raises(SolverError, match="in the same unit"):
        network.solve(network.typed(**tiny, **more("orders", "b,MID,100000,h100")))


def test_moving_campaigns_beats_the_genetic_algorithm_which_beats_its_start(example):
    before, progress = set(threading.enumerate()), []
    start, genetic = (network.checked(example(method=method, work_limit=400)) for method in ("due_date", "genetic"))
    ours = network.checked(example(work_limit=400), on_progress=progress.append)

    assert ours.objective < genetic.objective < start.objective
    assert "evaluated 400 schedules" in genetic.solver_reason
    assert progress[-1].objective == pytest.approx(ours.objective)
    assert set(threading.enumerate()) <= before


@pytest.mark.parametrize("method", ["genetic", "auto"])
def test_a_seed_and_a_work_limit_repeat_the_plan_on_any_number_of_cores(example, method, monkeypatch):
    first, other = (network.solve(example(method=method, work_limit=200), seed=seed) for seed in (1, 2))
    monkeypatch.setattr(solve, "_MOST_CORES", 1)
    again = network.solve(example(method=method, work_limit=200), seed=1)

    assert first.tables["schedule"].equals(again.tables["schedule"])
    assert not first.tables["schedule"].equals(other.tables["schedule"])
