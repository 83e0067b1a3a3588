"""Tests the validation rules across the tables of a mixers case."""

import pytest

import phosplan
from tests.support import yard
from tests.support.yard import CLEANINGS, ORDERS, RATES

CASES = [
    (
        {"pinned_loads": f"{yard.PINS},bay_position | M1,B,Q,t0,t5,2"},
        ("warning", "pinned_loads", 1, "bay_position"),
        "Mixer M1 does not reach bay 2",
    ),
    ({"mixers": "mixer_id,position | M1,1 | M2,1"}, ("error", "mixers", 2, "position"), "Mixer M1 has this position"),
    (
        {"rates": f"{RATES} | M1,P,10 | M1,Q,0"},
        ("error", "orders", 2, "product_id"),
        "No mixer can make this for truck B",
    ),
    ({"orders": f"{ORDERS},arrival | A,P,1,t5 | A,Q,1,t6"}, ("error", "orders", 2, "arrival"), "another arrival"),
    ({"orders": f"{ORDERS},priority | A,P,1,2 | A,Q,1,3"}, ("error", "orders", 2, "priority"), "another priority"),
    ({"cleanings": f"{CLEANINGS} | M1,P,Q,30"}, ("error", "rates", 1, "product_id"), "no cleaning to P from Q"),
    ({"settings": {"trade_off": 5, "method": "exact"}}, ("error", "settings", 3, "trade_off"), "only one plan"),
    ({"settings": {"horizon_end": "t3"}}, ("error", "settings", 2, "horizon_end"), "shorter than one period"),
    ({"maintenance": "mixer_id,start,end | M1,t70,t80"}, ("warning", "maintenance", 1, "start"), "not used"),
    ({"orders": f"{ORDERS},arrival | A,P,1, | B,X,1,t60"}, ("warning", "orders", 2, "arrival"), "so it is deferred"),
    ({"orders": f"{ORDERS} | A,P,1 | A,X,0"}, ("warning", "orders", 2, "quantity"), "nothing to plan"),
    (
        {"orders": f"{ORDERS},arrival | A,P,1, | B,Q,1,t99", "cleanings": CLEANINGS},
        ("warning", "orders", 2, "arrival"),
        "so it is deferred",
    ),
    (
        {"mixers": "mixer_id,position,current_product | M1,1,p", "settings": {"default_cleaning_cost": 1}},
        ("warning", "mixers", 1, "current_product"),
        "No other table names this product",
    ),
]


def test_the_example_and_the_paper_are_valid():
    assert phosplan.validate("mixers", phosplan.example("mixers")) == []
    assert phosplan.validate("mixers", yard.frames(**yard.PAPER)) == []


def test_one_row_of_a_truck_may_give_its_arrival():
    assert phosplan.validate("mixers", yard.frames(orders=f"{ORDERS},arrival | A,P,1, | A,Q,1,t6")) == []


@pytest.mark.parametrize(("changes", "place", "words"), CASES)
def test_a_mistake_is_named(changes, place, words):
    (problem,) = phosplan.validate("mixers", yard.frames(**changes))

    assert (problem.severity, problem.file, problem.row, problem.column) == place
    assert words in problem.message
