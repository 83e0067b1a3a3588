"""Rates, holding costs, separation, spread movements and transfers, in cases that are worked by hand."""

import pytest

from tests.support import plant
from tests.support.cases import hour

ROUTINGS = "line_type,product_id,tonnes_per_hour,cost_per_hour,mode_id"
TWO_PLANTS = {
    "lines": "line_id,line_type,plant_id | L1,fast,North | L2,slow,South",
    "orders": f"{plant.ORDERS},plant_id | a,A,40,,h8,South",
    "inventory": "item_id,quantity,capacity,plant_id | A,0,,South",
}


@pytest.fixture(params=[{"method": "search", "work_limit": 20_000}, {"method": "model2"}], ids=["search", "model2"])
def solve(request):
    return lambda **tables: plant.checked(plant.typed(settings=request.param, **tables))


def test_a_line_slows_down_to_get_through_a_shortage(solve):
    tables = {
        "routings": f"{ROUTINGS} | fast,B,10,10,full | fast,B,5,6,half",
        "orders": f"{plant.ORDERS} | b,B,40,,h8",
        "consumption": "line_type,product_id,material_id,per_tonne,mode_id | fast,B,acid,2, | fast,B,acid,1,half",
    }

    ample = solve(**tables)
    short = solve(**tables, movements="item_id,time,quantity,end | acid,h0,80,h16")

    assert (ample.objective, ample.tables["schedule"]["mode_id"].item()) == (40, "full")
    assert (short.objective, short.tables["schedule"]["mode_id"].item()) == (48, "half")


def test_a_holding_cost_makes_orders_just_in_time(solve):
    solution = solve(orders=f"{plant.ORDERS},early_cost_per_hour,line_id | a,A,40,,h12,1,L1 | b,B,40,,h12,3,L1")

    assert solution.tables["schedule"]["order_id", "end"].rows() == [("a", hour(7)), ("b", hour(12))]
    assert solution.objective == 80 + 5 + 5 * 1


def test_two_products_wait_for_each_other_where_a_wall_would_not_fit(solve):
    tables = {
        "products": "product_id,family_id | A,F | B,F",
        "inventory": "item_id,quantity,capacity | A,40,",
        "movements": "item_id,time,quantity | A,h10,-40",
        "orders": f"{plant.ORDERS} | b,B,40,,",
    }
    areas = "area_id,family_id,start,end,capacity,separation_tonnes | S,F,,,100,"

    thin, thick = (solve(**tables, storage_areas=f"{areas}{tonnes}") for tonnes in (20, 41))

    assert thin.tables["schedule"]["start"].item() == hour(0)
    assert thick.tables["schedule"]["start"].item() == hour(9)
    assert thick.tables["storage"].filter(time=hour(10))["quantity", "capacity"].row(0) == (50, 59)


@pytest.mark.parametrize(("hours", "line", "cost"), [(3.5, "L1", 40 + 20), (4.5, "L2", 64)])
def test_an_order_comes_from_the_other_plant_if_it_arrives_in_time(solve, hours, line, cost):
    solution = solve(**TWO_PLANTS, transfers=f"from_plant,to_plant,hours,cost_per_tonne | North,South,{hours},0.5")

    assert (solution.tables["schedule"]["line_id"].item(), solution.objective) == (line, cost)


def test_a_transfer_reaches_the_stock_later(solve):
    solution = solve(**TWO_PLANTS, transfers="from_plant,to_plant,hours,cost_per_tonne | North,South,3.5,0.5")

    stocks = solution.tables["stocks"]
    assert solution.tables["schedule"]["to_plant", "arrival"].row(0) == ("South", hour(7.5))
    assert stocks.filter(plant_id="South")["quantity"][:9].to_list() == [0, 0, 0, 0, 10, 20, 30, 40, 40]
    assert stocks.filter(plant_id="North")["quantity"].sum() == 0


def test_an_arrival_is_exact_if_the_transfer_is_no_round_share_of_a_period():
    transfers = "from_plant,to_plant,hours,cost_per_tonne | North,South,1,0"
    case = plant.typed(**TWO_PLANTS, transfers=transfers, settings={"method": "model2", "period_minutes": 45})

    assert plant.checked(case).tables["schedule"]["end", "arrival"].row(0) == (hour(4.5), hour(5.5))


def test_an_order_waits_for_the_material_that_the_work_in_progress_makes(solve):
    solution = solve(
        orders=f"{plant.ORDERS} | b,B,40,,",
        in_progress="order_id,line_id,product_id,end | w,L2,A,h8",
        consumption="line_type,product_id,material_id,per_tonne | fast,B,A,1",
        inventory="item_id,quantity,capacity | A,0,",
    )

    assert solution.tables["schedule"]["end"].item() == hour(8)
