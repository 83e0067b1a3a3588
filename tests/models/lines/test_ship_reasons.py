"""Tests why a ship waits or is not loaded, on plans that are laid out by hand."""

import pytest

from phosplan.models.lines.planner import PLANNER
from phosplan.models.lines.result_tables import LOADINGS, SCHEDULE
from tests.support import plant
from tests.support.cases import hour
from tests.support.port import CARGOES, SHIPS, TWO_SHIPS

NO_ORDERS = {"orders": plant.ORDERS, "inventory": "item_id,quantity,capacity | A,1000, | B,1000,"}


def lay_out(lots, ships, /, **changes):
    """Return a case and its checked plan, from the hours at which the orders and the ships start."""
    case = plant.typed(**TWO_SHIPS | changes)
    schedule = [{"order_id": name, "line_id": "L1", "start": hour(at), "quantity": 1000} for name, at in lots.items()]
    loadings = [{"ship_id": name, "berth_id": "Q1", "start": hour(at)} for name, at in ships.items()]
    decisions = {"schedule": SCHEDULE.frame(schedule), "loadings": LOADINGS.frame(loadings)}
    plan = PLANNER.replanner.evaluate_decisions(case, decisions).tables
    assert PLANNER.check(case, plan).violations == ()
    return case, plan


def reasons(*decisions, **changes):
    return dict(lay_out(*decisions, **changes)[1]["port_calls"]["ship_id", "reason"].rows())


def test_a_ship_waits_for_the_order_that_makes_its_cargo():
    assert reasons({"b": 0, "a": 10}, {"S2": 8, "S1": 18}) == {
        "S1": "It waits 18 h for its A from order a.",
        "S2": "It waits 8 h for its B from order b.",
    }


@pytest.mark.parametrize(
    ("start", "changes", "reason"),
    [
        (2, {}, "It waits 2 h for berth Q1 behind ship S2."),
        (5, {}, "It waits 2 h for berth Q1 behind ship S2, and 3 h although its berth and cargo are ready."),
        (
            5,
            {"maintenance": "line_id,start,end | Q1,h2,h5 | Q1,h6,h7"},
            "It waits 2 h for berth Q1 behind ship S2, and 3 h while berth Q1 is closed. "
            "Its loading stops for 1 h while berth Q1 is closed.",
        ),
        (
            6,
            {"inventory": "item_id,quantity,capacity | B,1000,", "movements": "item_id,time,quantity | A,h6.5,1000"},
            "It waits 6 h for its A from a receipt.",
        ),
        (
            4,
            {"ships": f"{SHIPS},pinned_start | S1,h3,1,10,h4 | S2,h0,2,100,"},
            "It waits 1 h for its pinned start. Loading alone takes 2 h, which is more than its laytime.",
        ),
        (
            2,
            {"ships": f"{SHIPS} | S1,h-3,9,10 | S2,h0,2,100"},
            "It arrived 3 h before the plan begins. It waits 2 h for berth Q1 behind ship S2.",
        ),
        (
            5,
            {"ships": f"{SHIPS},earliest_start | S1,h0.5,9,10,h4.5 | S2,h0,2,100,"},
            "It waits 4.50 h for its earliest start.",
        ),
        (3, {"ships": f"{SHIPS} | S1,h2.5,9,10 | S2,h0,2,100"}, "It waits 0.50 h for the next period to begin."),
    ],
)
def test_every_hour_of_a_wait_has_its_cause(start, changes, reason):
    assert reasons({}, {"S2": 0, "S1": start}, **NO_ORDERS | changes) == {"S1": reason, "S2": None}


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"cargoes": f"{CARGOES} | S1,B,400 | S2,B,1000"}, "Even at the end of the horizon, the plan lacks 400 t of B"),
        ({"maintenance": "line_id,start,end | Q1,h3,h30"}, "Once its cargo is there, no berth has room for it"),
        ({"ships": f"{SHIPS} | S1,h29,1,10 | S2,h0,2,100"}, "No berth that may take it is open for long enough"),
        ({"ships": f"{SHIPS},earliest_start | S1,h0,2,10,h30 | S2,h0,2,100,"}, "Its earliest start is not within"),
        ({}, "No single cause was found."),
    ],
)
def test_a_ship_that_is_not_loaded_has_a_reason_and_an_alert(changes, reason):
    case, plan = lay_out({}, {"S2": 0}, settings={"horizon_end": "h30", "best_effort": "true"}, **NO_ORDERS | changes)
    view = PLANNER.view(case, plan)
    (alert,) = view.alerts
    assert alert.startswith(f"Ship S1 is not loaded. {reason}")
    figures, is_deferred = {each.name: each.value for each in view.figures}, "earliest start" in reason
    assert (figures["ships"], figures.get("unserved_ships")) == (1, None if is_deferred else 1)
