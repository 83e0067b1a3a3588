"""Ships and berths, in cases that are worked by hand. Each is solved by the search and by model 2."""

import pytest

from phosplan.models.core.solutions import Status
from tests.support import plant
from tests.support.cases import hour
from tests.support.port import CARGOES, SHIPS, TWO_SHIPS


@pytest.fixture(params=[{"method": "search", "work_limit": 30_000}, {"method": "model2"}], ids=["search", "model2"])
def case_of(request):
    def build(settings=None, **tables):
        return plant.typed(
            **TWO_SHIPS | tables | {"settings": TWO_SHIPS["settings"] | request.param | (settings or {})}
        )

    return build


def departures(solution):
    return dict(solution.tables["port_calls"]["ship_id", "end"].rows())


def test_the_dear_ship_gets_its_cargo_first(case_of):
    solution = plant.checked(case_of())

    assert solution.objective == 980
    assert departures(solution) == {"S1": hour(20), "S2": hour(10)}
    assert solution.tables["costs"].filter(term="demurrage")["order_id", "cost"].rows() == [("S1", 180), ("S2", 800)]


def test_loading_pauses_while_the_berth_is_closed(case_of):
    solution = plant.checked(case_of(maintenance="line_id,start,end | Q1,h9,h12"))

    assert departures(solution) == {"S1": hour(20), "S2": hour(13)}
    assert solution.objective == 11 * 100 + 18 * 10


def test_a_ship_takes_first_the_cargo_that_is_in_stock(case_of):
    solution = plant.checked(
        case_of(
            orders=f"{plant.ORDERS} | a,A,1000,,",
            inventory="item_id,quantity,capacity | B,700,",
            ships=f"{SHIPS} | S1,h0,2,10",
            cargoes=f"{CARGOES} | S1,A,1000 | S1,B,700",
        )
    )

    assert solution.tables["loadings"]["product_id", "start", "end"].rows() == [
        ("B", hour(6), hour(8)),
        ("A", hour(8), hour(10)),
    ]


def test_a_ship_leaves_the_stock_that_a_fixed_shipment_needs(case_of):
    solution = plant.checked(
        case_of(
            orders=f"{plant.ORDERS} | a,A,1000,,",
            movements="item_id,time,quantity | A,h2,-500 | A,h14,500",
            ships=f"{SHIPS} | S1,h0,2,10",
            cargoes=f"{CARGOES} | S1,A,1000",
        )
    )

    assert departures(solution) == {"S1": hour(15)}
    assert solution.tables["alerts"]["kind"].to_list() == ["short_shipment"]


def test_a_cargo_that_is_never_there_has_no_plan(case_of):
    solution = plant.solve(case_of(cargoes=f"{CARGOES} | S1,A,1500 | S2,B,1000"))

    assert solution.status is Status.INFEASIBLE
    assert "the stock of A is at least 500.0 t below zero" in solution.reason


def test_best_effort_lists_the_ship_that_it_cannot_load(case_of):
    solution = plant.checked(case_of({"best_effort": "true"}, cargoes=f"{CARGOES} | S1,A,1500 | S2,B,1000"))

    assert solution.tables["port_calls"]["ship_id", "status"].rows() == [("S1", "unserved"), ("S2", "late")]
    assert solution.objective == 800


def test_a_ship_that_comes_too_late_for_the_horizon_is_deferred(case_of):
    solution = plant.checked(case_of(ships=f"{SHIPS} | S1,h29,2,10 | S2,h0,2,100"))

    assert solution.tables["port_calls"]["ship_id", "status"].rows() == [("S1", "deferred"), ("S2", "late")]


def test_the_makespan_is_that_of_production(case_of):
    solution = plant.checked(case_of({"objective": "makespan"}, ships=f"{SHIPS} | S1,h25,2,10 | S2,h0,2,100"))

    assert (solution.objective, departures(solution)["S1"]) == (20, hour(27))


def test_a_ship_waits_for_the_work_in_progress_that_makes_its_cargo(case_of):
    tables = {"in_progress": "order_id,line_id,product_id,end | w,L1,A,h10", "cargoes": f"{CARGOES} | S1,A,1000"}

    assert departures(plant.checked(case_of(orders=f"{plant.ORDERS} | b,B,100,,", **tables))) == {"S1": hour(10)}


@pytest.mark.parametrize("settings", [{}, {"best_effort": "true"}, {"objective": "makespan"}])
def test_ships_are_loaded_from_stock_in_a_case_with_no_orders(settings, case_of):
    solution = plant.checked(
        case_of(settings, orders=plant.ORDERS, inventory="item_id,quantity,capacity | A,1000, | B,1000,")
    )

    assert sorted(departures(solution).values()) == [hour(2), hour(4)]
    assert solution.objective == (0 if "objective" in settings else 2 * 10)


@pytest.mark.parametrize("tonnes", [1000, 1001])
def test_ships_that_may_choose_their_plant_share_the_stocks_of_all(tonnes, case_of):
    solution = plant.solve(
        case_of(
            lines="line_id,line_type,plant_id | L1,fast,North | L2,fast,South",
            orders=f"{plant.ORDERS} | a,A,1000,,",
            inventory="item_id,quantity,capacity,plant_id | A,1000,,South",
            berths="berth_id,tonnes_per_hour,plant_id | Q1,500,North | Q2,500,South",
            cargoes=f"{CARGOES} | S1,A,1000 | S2,A,{tonnes}",
        )
    )

    assert (solution.status is Status.INFEASIBLE) == (tonnes > 1000) == (not solution.tables)
    assert ("the ships take at least 1.0 t more A" in (solution.reason or "")) == (tonnes > 1000)
