"""Tests the validation rules across the tables of a campaigns case."""

import pytest

import phosplan
from phosplan.tasks.ingest import ingest
from phosplan.tasks.run import RunRequest
from phosplan.tasks.validate import validate
from tests.support import network
from tests.support.network import FIXED, STOPS, more
from tests.support.stores import KINDS, STOCKS, SUPPLIERS

CASES = [
    (more("recipes", "fin,MID,output,1"), "Product MID is made by both mid and fin."),
    (more("recipes", "mid,FIN,input,0.1"), "mid takes FIN, which is made from its own output (through fin, mid)"),
    (more("recipes", "mid,MID,input,0.1"), "mid takes MID, which is made from its own output (through mid)"),
    (more("recipes", "new,NEW,output,1"), "Process new has no routing."),
    (more("recipes", "new,RAW,input,1"), "Process new has no"),
    (more("routings", "fin-2,fin,10,1,1,0,0,0,2"), "Routing fin-2 has no facility."),
    (more("routings", "x-1,x,10,1,1,0,0,0,2"), "There is no such process in recipes."),
    (more("orders", "b,FINN,1,h5"), "No recipe, inventory or movement names this product."),
    ({"fixed_campaigns": f"{FIXED} | X,mid-1,h10,1 | Y,mid-1,h16,1"}, "On F1, this overlaps the fixed campaign X"),
    (
        {"fixed_campaigns": f"{FIXED} | X,mid-1,h10,1", "maintenance": f"{STOPS} | F2,h0,h9"},
        "On F2, this overlaps a shutdown",
    ),
    ({"inventory": f"{STOCKS} | MID,0,1500,1501"}, "This is above the capacity, 1,500."),
    ({"suppliers": f"{SUPPLIERS} | MID,24,0"}, "Process mid makes this product"),
    ({"settings": {"horizon_end": "h0"}}, "The horizon has no length."),
]


def messages(severity, **changes):
    """Validate the small test network with these changes, and return the messages of this severity."""
    return [p.message for p in phosplan.validate("campaigns", network.frames(**changes)) if p.severity == severity]


def test_the_example_is_valid():
    assert phosplan.validate("campaigns", phosplan.example("campaigns")) == []


def test_fixed_campaigns_of_one_routing_may_touch():
    assert messages("error", fixed_campaigns=f"{FIXED} | X,mid-1,h10,1 | Y,mid-1,h17,1") == []


@pytest.mark.parametrize(("changes", "words"), CASES)
def test_a_mistake_is_named(changes, words):
    assert any(words in message for message in messages("error", **changes))


def test_rows_without_effect_and_a_short_fixed_campaign_are_warnings():
    changes = {"frozen_zones": "product_id,until | RAW,h5", "fixed_campaigns": f"{FIXED} | X,fin-1,h50,1"}

    assert (
        len(
            messages("warning", **changes, **more("inventory", "MIDD,5"), movements="item_id,time,quantity | MID,h-1,5")
        )
        == 4
    )


def test_doubtful_limits_are_warnings():
    changes = {
        "inventory": "item_id,quantity,capacity,holding_weight | MID,11,10.5,2 | RAW,0,20,2",
        "suppliers": f"{SUPPLIERS} | RAW,24,21 | SAND,24,0",
        "past_orders": f"{KINDS} | x,FIN,5,h-5,order",
    }

    assert sorted(messages("warning", **changes)) == [
        "No recipe and no order names this item, so this row is not used.",
        "The setting forecasts is add, so this row is not used.",
        "The stock of a raw material costs nothing, so this is not used.",
        "This is above the capacity in inventory, 20, so a purchase may not fit.",
        "This is above the capacity, 10.5.",
    ]


@pytest.mark.parametrize(("weight", "expected"), [(2, [("MID", 12, 50, 7, 2)]), (3, None)])
def test_warehouses_add_up_their_limits_and_must_agree_on_the_holding_weight(weight, expected, tmp_path):
    rows = f"{STOCKS},holding_weight,warehouse | MID,5,20,3,2,A | MID,7,30,4,{weight},B"
    ingested = ingest(RunRequest("campaigns", network.frames(inventory=rows)), tmp_path)
    is_valid = validate(RunRequest("campaigns", {}), ingested).passed

    assert (ingested.case.tables["inventory"].rows() if is_valid else None) == expected
