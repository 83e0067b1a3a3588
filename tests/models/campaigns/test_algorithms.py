"""Tests each algorithm of the paper, on a case worked by hand."""

from math import exp

import pytest

from phosplan.models.campaigns.chains import compute_total_demands, find_chain
from phosplan.models.campaigns.planner import PLANNER
from phosplan.models.campaigns.requirements import aggregate_demands
from tests.support import network
from tests.support.cases import START, hour
from tests.support.network import FIXED, ORDERS, RECIPES, SECOND_ROUTING, STOPS, more

# FIN takes MID directly, and through TOP.
DIAMOND = (
    more("recipes", "top,MID,input,2 | top,TOP,output,0.5 | fin,TOP,input,0.25")
    | more("routings", "top-1,top,10,1,1,0,0,0,1")
    | more("routing_facilities", "top-1,1,F4")
)
CO_PRODUCT = more("recipes", "mid,GAS,output,0.2")


def planned(**changes):
    return network.checked(network.typed(**changes)).tables


def campaigns(**changes):
    """Solve the changed network, and return each campaign's routing, start hour, end hour and batches."""
    rows = planned(**changes)["schedule"]["routing_id", "start", "end", "batches"].rows()
    return [
        (name, (start - START) / (hour(1) - START), (end - START) / (hour(1) - START), n)
        for name, start, end, n in rows
    ]


def by_name(problem, values):
    return {problem.processes[index].name: value for index, value in values.items()}


def test_a_chain_has_the_deepest_level_of_each_process():
    problem = PLANNER.derive(network.typed(**DIAMOND))

    assert by_name(problem, find_chain(problem, problem.products.index("FIN"))) == {"fin": 0, "top": 1, "mid": 2}


def test_total_demands_add_up_over_all_paths():
    problem = PLANNER.derive(network.typed(**DIAMOND))

    assert by_name(problem, compute_total_demands(problem, problem.products.index("FIN"))) == {
        "fin": 1,
        "top": 0.5,
        "mid": 1.5,
    }


def test_sizes_and_batch_level_delays_backward_from_the_due_date():
    # FIN takes 5 at 89, 91, 93 and 95. The second batch of MID is due at 93, so the first yields at 87.
    assert campaigns() == [("mid-1", 80, 93, 2), ("fin-1", 89, 100, 4)]


def test_a_minimum_campaign_may_end_after_its_order_has_left():
    assert campaigns(orders=f"{ORDERS} | a,FIN,5,h100") == [("mid-1", 88, 95, 1), ("fin-1", 95, 102, 2)]


def test_a_convergent_and_divergent_chain_is_sized_for_both_consumers():
    assert {name: batches for name, *_, batches in campaigns(**DIAMOND)} == {"fin-1": 4, "top-1": 2, "mid-1": 6}


def test_a_co_product_serves_its_order_from_the_same_campaign():
    assert campaigns(**CO_PRODUCT, orders=f"{ORDERS} | a,FIN,40,h100 | b,GAS,4,h150") == campaigns()


def test_a_co_product_that_is_short_sizes_the_campaign():
    assert campaigns(**CO_PRODUCT, orders=f"{ORDERS} | b,GAS,5,h150") == [("mid-1", 131, 150, 3)]


def test_the_forward_fallback_is_as_little_late_as_can_be():
    # MID yields at 9 and 15, and the third batch of FIN needs the second of those.
    tables = planned(orders=f"{ORDERS} | a,FIN,40,h10")

    assert tables["schedule"]["start"].to_list() == [hour(2), hour(11)]
    assert tables["deliveries"]["time", "late_hours"].row(0) == (hour(22), 12)


def test_a_shutdown_moves_a_campaign_and_its_cleanup_before_it():
    assert campaigns(maintenance=f"{STOPS} | F2,h90,h120")[0] == ("mid-1", 76, 89, 2)


def test_a_frozen_zone_holds_back_the_setup():
    assert campaigns(frozen_zones="product_id,until | MID,h90") == [("mid-1", 92, 105, 2), ("fin-1", 101, 112, 4)]


def test_a_setup_and_a_cleanup_are_saved_beside_a_fixed_campaign():
    changes = {"fixed_campaigns": f"{FIXED} | X,mid-1,h90,1", "orders": f"{ORDERS} | a,MID,20,h97"}

    assert planned(**changes)["schedule"]["end", "setup", "cleanup"].rows() == [
        (hour(90), True, False),
        (hour(97), False, True),
    ]


def test_a_shutdown_on_one_facility_ends_the_saving():
    orders = f"{ORDERS} | a,MID,10,h50 | b,MID,10,h100"

    assert planned(orders=orders)["schedule"]["setup"].to_list() == [True, False]
    assert planned(orders=orders, maintenance=f"{STOPS} | F2,h60,h61")["schedule"]["setup"].to_list() == [True, True]


def test_orders_are_aggregated_until_every_minimum_campaign_is_full():
    # The stock covers a. The minimum campaigns of FIN and of MID are both full at 20.
    orders = f"{ORDERS} | a,FIN,8,h10 | b,FIN,9,h50 | c,FIN,9,h60 | d,FIN,2,h70 | e,FIN,25,h80 | f,FIN,1,h90"
    problem = PLANNER.derive(network.typed(orders=orders, **more("inventory", "FIN,10")))

    assert ["".join(demand.order for demand in group) for group in aggregate_demands(problem)] == ["a", "bcd", "e", "f"]


def test_stock_of_an_intermediate_reduces_its_campaign():
    assert campaigns(**more("inventory", "MID,10")) == [("mid-1", 86, 93, 1), ("fin-1", 89, 100, 4)]


def test_a_late_chain_is_reduced_by_what_arrives_meanwhile():
    # FIN cannot start before 51, and by then 10 of MID have come in. The batch that is left is moved up to it.
    late = {"orders": f"{ORDERS} | a,FIN,40,h10", "frozen_zones": "product_id,until | FIN,h50"}

    assert campaigns(**late, movements="item_id,time,quantity | MID,h30,10") == [
        ("mid-1", 48, 55, 1),
        ("fin-1", 51, 62, 4),
    ]
    assert campaigns(**late, movements="item_id,time,quantity | MID,h30,20") == [("fin-1", 51, 62, 4)]


def test_the_move_step_is_left_out_where_stock_is_free():
    late = {"orders": f"{ORDERS} | a,FIN,40,h10", "frozen_zones": "product_id,until | FIN,h50"}

    assert campaigns(**late)[0] == ("mid-1", 42, 55, 2)
    assert campaigns(**late, settings={"weight_inventory": 0, "weight_earliness": 0})[0] == ("mid-1", 2, 15, 2)


def test_the_objective_by_term():
    # One batch of 10 yields at hour 48, before a shutdown, for an order of 10 at hour 72. Another is never served.
    changes = {
        "recipes": f"{RECIPES} | mid,MID,output,1 | fin,FIN,output,1",
        "routings": network.TABLES["routings"].replace("2,1,1 |", "2,1,3 |"),
        "orders": f"{ORDERS},kind | a,MID,10,h72,order | b,FIN,4,h176,forecast",
        "maintenance": f"{STOPS} | F1,h49,h99",
        "frozen_zones": "product_id,until | FIN,h200",
        "settings": {"degression_days": 2, "forecast_weight": 0.5},
    }
    expected = {
        "inventory": 10 * 2 * (exp(-1) - exp(-1.5)),
        "earliness": 10 * exp(-1.5),
        "tardiness": 0.5 * 4 * exp(-176 / 48),
        "setup": 2 * 2 / 24 * exp(-39 / 48),
        "cleanup": 2 * 1 / 24 * exp(-49 / 48),
        "makespan": 49,
        "priority": 10 * 2 * exp(-41 / 48),
    }

    assert dict(planned(**changes)["objective"]["term", "amount"].rows()) == pytest.approx(expected)


@pytest.mark.parametrize("method", ["genetic", "auto"])
def test_the_weight_of_priority_decides_the_routing(method):
    def routing(weight):
        settings = {"method": method, "work_limit": 200, "weight_priority": weight}
        return campaigns(**SECOND_ROUTING, settings=settings)[-1][0]

    assert (routing(0), routing(5)) == ("fin-2", "fin-1")
