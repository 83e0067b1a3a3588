"""The reasons and the alerts of a given plan name the capacity or the raw material that binds."""

from random import Random

import pytest

from phosplan.models.campaigns.planner import PLANNER
from phosplan.models.replanning.order_status import order_status_table
from tests.support import network
from tests.support.network import ORDERS
from tests.support.stores import CAMPAIGNS, MOVEMENTS, STOCKS, SUPPLIERS, planned

ENFORCE = {"settings": {"raw_materials": "enforce"}}
NO_RAW, DUE_AT_90 = {"inventory": f"{STOCKS} | RAW,0,,"}, {"orders": f"{ORDERS} | a,FIN,40,h90"}


def reason(changes, campaigns=(), **deliveries):
    made = planned(network.typed(**changes), campaigns, **deliveries)
    return order_status_table(PLANNER, made).filter(order_id="a")["reason", "unavoidable"].row(0)


@pytest.mark.parametrize(
    ("changes", "words", "unavoidable"),
    [
        ({"inventory": f"{STOCKS} | FIN,0,29,"}, "the capacity of FIN is 29, so at most 39 can be there at once", True),
        ({"inventory": f"{STOCKS} | FIN,0,40, | MID,0,4,"}, "within the capacity of FIN (40) and MID (4).", None),
        ({"inventory": f"{STOCKS} | FIN,0,29,", "movements": f"{MOVEMENTS} | FIN,h100,1"}, "no way was found", None),
        ({"inventory": f"{STOCKS} | FIN,0,29,"} | network.SECOND_ROUTING, "no way was found", None),
        ({"inventory": f"{STOCKS} | FIN,45,5,"}, "no way was found", None),
        ({"inventory": f"{STOCKS} | RAW,19,,"} | ENFORCE, "It needs 20 of RAW by Mon 11 Jan 20:00", True),
        ({"inventory": f"{STOCKS} | RAW,20,,"} | ENFORCE, "No room was found", None),
        (NO_RAW, "No room was found", None),
        (NO_RAW | ENFORCE | {"suppliers": f"{SUPPLIERS} | RAW,24,0"}, "No room was found", None),
        (NO_RAW | ENFORCE | {"suppliers": f"{SUPPLIERS} | RAW,192,0"}, "can arrive before Tue 12 Jan 00:00.", True),
    ],
)
def test_an_unserved_order_is_unavoidable_only_with_a_proof(changes, words, unavoidable):
    text, is_unavoidable = reason(changes)

    assert (words in text, is_unavoidable) == (True, unavoidable), text


def test_other_work_takes_the_raw_material():
    changes = ENFORCE | {"inventory": f"{STOCKS} | RAW,25,,", "orders": f"{ORDERS} | a,FIN,40,h150 | b,FIN,40,h100"}
    text, is_unavoidable = reason(changes, CAMPAIGNS, b=100)

    assert text.startswith("With the other work in the plan, it needs 20 of RAW")
    assert (text.endswith("give only 5."), is_unavoidable) == (True, None)


@pytest.mark.parametrize(
    ("changes", "ending", "unavoidable"),
    [
        ({"suppliers": f"{SUPPLIERS} | RAW,80,0"}, "once a purchase of RAW has come in. Some delay is", True),
        ({"movements": f"{MOVEMENTS} | RAW,h80,20"}, "once enough RAW has come in. Some delay is", True),
        (
            {"inventory": f"{STOCKS} | RAW,20,, | MID,9,10,", "movements": f"{MOVEMENTS} | MID,h87,-9"},
            "once there is room for MID within its capacity of 10.",
            None,
        ),
    ],
)
def test_a_late_order_names_what_its_campaign_waits_for(changes, ending, unavoidable):
    text, is_unavoidable = reason(NO_RAW | ENFORCE | DUE_AT_90 | changes, CAMPAIGNS, a=100)

    assert (ending in text, is_unavoidable) == (True, unavoidable), text


@pytest.mark.parametrize(("due", "unavoidable"), [(10, True), (24, None)])
def test_an_order_for_a_raw_material_is_unavoidably_late_only_within_its_lead_time(due, unavoidable):
    changes = NO_RAW | {"orders": f"{ORDERS} | a,RAW,5,h{due}", "suppliers": f"{SUPPLIERS} | RAW,24,0"}

    assert reason(changes, a=30)[1] is unavoidable


@pytest.mark.parametrize(("capacity", "is_named"), [(50, True), (60, False)])
def test_a_late_order_names_the_order_that_fills_its_store(capacity, is_named):
    """FIN yields 10 every 2 hours from hour 90 to 104, so 50 are in stock just before b leaves."""
    changes = {
        "inventory": f"{STOCKS} | RAW,40,, | FIN,0,{capacity},",
        "orders": f"{ORDERS} | a,FIN,40,h100 | b,FIN,40,h100",
    }
    text, _ = reason(changes, [("m", "mid-1", 72, 4), ("f", "fin-1", 85, 8)], a=104, b=100)

    assert text.endswith("The capacity of FIN is 50, so no more fits until order b has left.") == is_named, text
    assert ("capacity" in text) == is_named


@pytest.mark.parametrize(
    ("lead", "rest"), [(1, ""), (2, " Another 30 must be bought within the plan's first week.")], ids=["one", "two"]
)
def test_a_purchase_is_an_alert_if_it_cannot_wait_for_the_next_weekly_plan(lead, rest):
    """The second purchase is needed at hour 170, and the week ends at hour 168."""
    changes = {"suppliers": f"{SUPPLIERS} | RAW,{lead},0", "movements": f"{MOVEMENTS} | RAW,h170,-30"}
    case = network.typed(**NO_RAW, **changes)

    assert PLANNER.view(case, planned(case, a=100).plan).alerts == [
        f"Buy 20 of RAW by 7 Jan 2027 0{8 - lead}:00, to arrive on 7 Jan 2027 08:00.{rest}"
    ]


def test_each_stock_beyond_a_limit_is_an_alert():
    case = network.typed(
        inventory=f"{STOCKS} | RAW,4,20, | MID,30,10,5 | FIN,0,,10",
        movements=f"{MOVEMENTS} | MID,h24,-30 | RAW,h144,30",
        suppliers=f"{SUPPLIERS} | RAW,96,0",
        orders=f"{ORDERS} | a,FIN,20,h100",
    )
    view = PLANNER.view(case, planned(case, a=100).plan)

    assert view.alerts == [
        "The stock of MID opens above its capacity of 10, and stays above it until 5 Jan 2027 00:00. "
        "Up to 20 has no room.",
        "What arrives of RAW on 10 Jan 2027 00:00 takes it above its capacity of 20 until the horizon ends. "
        "Up to 10 has no room.",
        "The raw material RAW runs out on 7 Jan 2027 08:00, and is short by up to 16. "
        "No purchase can arrive before 8 Jan 2027 00:00.",
        "The stock of MID ends the horizon at 0, below its safety stock of 5.",
        "For a time, FIN is below its safety stock. That is restored by 7 Jan 2027 22:00.",
        "Buy 16 of RAW at once, to arrive on 8 Jan 2027 00:00.",
    ]
    curves = {curve.name: curve for chart in view.curves for curve in chart.curves}
    assert (set(curves["MID"].limit), curves["MID"].safety_stock, curves["FIN"].limit) == ({10}, 5, None)
    assert "purchases" in view.open_tables


def test_no_order_that_a_plan_serves_is_called_unavoidable():
    proofs = served = 0
    for draw in (Random(seed).randint for seed in range(30)):
        changes = ENFORCE | {
            "orders": f"{ORDERS} | a,FIN,{draw(1, 9) * 5},h150",
            "inventory": f"{STOCKS} | RAW,{draw(0, 6) * 5},, | FIN,{draw(0, 2) * 5},{draw(2, 8) * 5},",
            "movements": f"{MOVEMENTS} | RAW,h{draw(100, 199)},{draw(0, 2) * 5}",
            "suppliers": f"{SUPPLIERS} | RAW,{draw(120, 400)},0",
        }
        is_proven = reason(changes)[1] is True
        is_served = network.checked(network.typed(**changes)).tables["deliveries"]["time"].count() == 1
        assert not (is_proven and is_served), changes
        proofs, served = proofs + is_proven, served + is_served
    assert min(proofs, served) >= 5
