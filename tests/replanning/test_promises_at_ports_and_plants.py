"""Promises in lines cases that have ships, modes, holding costs, separation, spread movements or plants."""

import pytest

import phosplan
from phosplan.models.core.contract.promising import Enquiry
from phosplan.models.core.edits import apply_edits
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.registry import get_planner
from tests.support import plant, port
from tests.support.cases import hour
from tests.support.promises import TWO_PLANTS, find, promiser_of

LINES = get_planner("lines")
BERTH = {"berths": "berth_id,tonnes_per_hour | Q1,50"}


def checked_plan(promiser, quote):
    """Return the plan of a quote, once the check has passed it and agreed with its extra cost."""
    before, case = promiser.planned, apply_edits(promiser.planned.case, quote.edits)
    plan = LINES.replanner.evaluate_decisions(case, quote.decisions).tables
    verdict = LINES.check(case, plan)
    assert verdict.violations == ()
    assert verdict.objective - LINES.check(before.case, before.plan).objective == pytest.approx(quote.extra_cost)
    return plan


def free(promiser, due, at=None):
    return promiser.unallocated_stock(Enquiry("new", "B", 1, hour(due), hour(0), at))


@pytest.mark.parametrize(
    ("orders", "arrival", "tonnes"),
    [
        ("", "h10", 10),
        ("", "h40", 10),  # the ship is left to a later plan
        (" | b,B,40,,", "h10", 50),  # it takes what b has made first
    ],
)
def test_cargo_is_not_free_stock(orders, arrival, tonnes):
    ship = {"ships": f"{port.SHIPS} | S1,{arrival},2,10", "cargoes": f"{port.CARGOES} | S1,B,50"}
    case = plant.typed(orders=plant.ORDERS + orders, inventory="item_id,quantity,capacity | B,60,", **BERTH, **ship)

    assert free(promiser_of(case), 2) == tonnes


def test_a_promise_delays_no_ship_and_keeps_the_loadings():
    promiser = promiser_of(plant.typed(**port.TWO_SHIPS))
    promiser.replanning_seconds = 30
    found = find(promiser, "B", 200, 12)

    assert (found.quote.time, found.is_proven_late) == (hour(22), False)
    assert checked_plan(promiser, found.quote)["loadings"].equals(promiser.planned.plan["loadings"])


def test_a_promise_keeps_the_modes_and_picks_one_for_its_own_lot():
    case = plant.typed(
        lines="line_id,line_type | L1,fast",
        routings="line_type,product_id,tonnes_per_hour,cost_per_hour,mode_id | fast,B,10,20,high | fast,B,5,5,low",
        changeovers="line_type,from_product,to_product,hours,cost",
        orders=f"{plant.ORDERS} | b,B,20,,h4",
    )
    promiser = promiser_of(case)
    modes = [checked_plan(promiser, find(promiser, "B", 20, due).quote)["schedule"]["mode_id"] for due in (6, 8)]

    assert [each.to_list() for each in modes] == [["low", "high"], ["low", "low"]]


def test_pushing_a_lot_saves_its_holding_cost():
    case = plant.typed(orders=f"{plant.ORDERS},early_cost_per_hour | b,B,40,,h6,1")
    promiser = promiser_of(case, ("b", "L1", 0, 40.0))
    quote = find(promiser, "B", 20, 2).quote

    assert (quote.extra_cost, checked_plan(promiser, quote)["schedule"]["end"].max()) == (20 - 2, hour(6))


@pytest.mark.parametrize(("separation", "fits"), [(10, True), (25, False)])
def test_a_second_product_in_a_store_loses_room(separation, fits):
    case = plant.typed(
        orders=plant.ORDERS,
        products="product_id,family_id | A,F | B,F",
        inventory="item_id,quantity,capacity | A,50,",
        storage_areas=f"area_id,family_id,start,end,capacity,separation_tonnes | S,F,,,100,{separation}",
    )
    promiser = promiser_of(case)
    quote = promiser.quote(Enquiry("new", "B", 40, hour(8), hour(0)), SolveOptions())

    assert (quote is not None) is fits
    assert not fits or checked_plan(promiser, quote)


@pytest.mark.parametrize(
    ("movement", "due", "tonnes"),
    [("h2,80,h10", 4, 50), ("h-4,80,h4", 8, 70), ("h-4,-40,h4", 1, 10), ("h12,-20,h32", 1, 10), ("h-9,80,h-1", 1, 30)],
)
def test_a_spread_movement_counts_as_it_flows(movement, due, tonnes):
    moves = f"item_id,time,quantity,end | B,{movement}"
    case = plant.typed(orders=plant.ORDERS, inventory="item_id,quantity,capacity | B,30,", movements=moves)

    assert free(promiser_of(case), due) == tonnes


def test_a_spread_receipt_is_promised_once_enough_has_come():
    case = plant.typed(orders=plant.ORDERS, movements="item_id,time,quantity,end | bought,h2,80,h10")

    assert find(promiser_of(case), "bought", 25, 1).quote.time == hour(5)


def test_each_plant_has_its_own_stock_and_a_transfer_takes_time_and_money():
    promiser = promiser_of(plant.typed(**TWO_PLANTS))
    anywhere, south = (find(promiser, "B", 20, 3, plant=at).quote for at in (None, "South"))

    assert (free(promiser, 3, "North"), free(promiser, 3, "South")) == (30, 0)
    assert (anywhere.plant, anywhere.time, anywhere.from_stock) == ("North", hour(3), 20)
    assert (south.plant, south.time, south.extra_cost) == ("South", hour(4.5), 20 + 40)
    assert checked_plan(promiser, south)["alerts"].is_empty()


def test_a_promise_is_accepted_at_its_plant(tmp_path):
    phosplan.plan("lines", plant.frames(**TWO_PLANTS), out=tmp_path, solver="highs")

    def ask(**more):
        return phosplan.promise("lines", "B", 20, hour(8), out=tmp_path, now=hour(0), **more)

    assert "delivered at South" in ask(plant="South", accept="s").message
    assert (ask(accept="n").plant, ask(plant="North").unallocated) == ("North", 10)
    with pytest.raises(phosplan.PhosplanError, match="Choose from: North, South"):
        ask(plant="East")
