"""Tests best_effort on cases worked by hand, on spoilt random networks, and against enumeration."""

from itertools import permutations, product
from random import Random

import polars as pl
import pytest

import phosplan
from phosplan.models.campaigns.check.verdict import check_schedule
from phosplan.models.campaigns.planner import PLANNER
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import with_settings
from phosplan.models.core.service import shortfall_of, sum_shortfall
from phosplan.models.replanning.order_status import order_status_table
from tests.support import network
from tests.support.cases import hour, listed
from tests.support.network import FIXED, ORDERS, RECIPES, ROUTINGS, STEPS, STOPS
from tests.support.random_networks import spoilt_network

MOVES = "item_id,time,quantity"
BEST = {"best_effort": "true", "method": "auto", "work_limit": 300}
BREAKDOWN = {"fixed_campaigns": f"{FIXED} | X,mid-1,h10,3", "maintenance": f"{STOPS} | F2,h25,h40"}


def planned(settings=None, **changes):
    case = network.typed(settings=BEST | (settings or {}), **changes)
    return PlannedCase(case, network.checked(case).tables)


def statuses(found):
    return {row["order_id"]: row for row in order_status_table(PLANNER, found).to_dicts()}


def alerts(found):
    return PLANNER.view(found.case, found.plan).alerts


def test_priority_comes_before_the_number_of_orders():
    orders = f"{ORDERS},priority | a,MID,300,h200,2 | b,MID,100,h200,1 | c,MID,100,h200,1"
    found = statuses(planned(orders=orders))

    assert [found[name]["status"] for name in "abc"] == ["on_time", "unserved", "unserved"]
    assert "process mid" in found["b"]["reason"]


def test_odd_orders_do_not_spoil_the_rest():
    changes = network.more("orders", "old,MID,10,h-5 | far,MID,10,h300 | nil,MID,0,h5 | big,MID,900,h90")
    found = statuses(planned({"best_effort": "false"}, **changes))
    warnings = " ".join(each.message for each in phosplan.validate("campaigns", network.frames(**changes)))

    expected = {"a": "on_time", "old": "late", "far": "deferred", "nil": "on_time", "big": "unserved"}
    assert {name: row["status"] for name, row in found.items()} == expected
    assert (found["old"]["end"], found["big"]["unavoidable"]) == (hour(9), True)
    assert all(words in warnings for words in ("overdue", "deferred", "This is 0"))


def test_a_late_order_names_what_it_waits_for():
    found = statuses(planned(orders=f"{ORDERS} | a,FIN,40,h30", maintenance=f"{STOPS} | F1,h0,h50"))["a"]

    assert (found["end"], found["unavoidable"]) == (hour(72), True)
    assert "once F1 is free of its shutdown" in found["reason"]


@pytest.mark.parametrize(
    ("changes", "rows", "words"),
    [
        (BREAKDOWN, [(hour(42), 3)], "since F2 is shut down"),
        (BREAKDOWN | {"fixed_campaigns": f"{FIXED} | X,mid-1,h-2,9"}, [(hour(-2), 4)], "cut from 9 batches to 4"),
        (BREAKDOWN | {"maintenance": f"{STOPS} | F2,h25,h400"}, [], "is dropped"),
        ({"fixed_campaigns": f"{FIXED} | X,fin-1,h3,2"}, [(hour(9), 2)], "no way was found to supply it"),
    ],
)
def test_an_impossible_fixed_campaign_gives_way(changes, rows, words):
    found = planned(**changes)

    assert found.plan["schedule"].filter(campaign_id="X")["start", "batches"].rows() == rows
    assert words in alerts(found)[0]
    assert not check_schedule(with_settings(found.case, best_effort=False), found.plan).passed


def test_a_breakdown_under_a_fixed_campaign_is_only_a_warning():
    assert [p.severity for p in phosplan.validate("campaigns", network.frames(BEST, **BREAKDOWN))] == ["warning"]


def test_a_withdrawal_is_made_up_as_soon_as_can_be():
    found = planned(movements=f"{MOVES} | MID,h1,-20")

    assert found.plan["stocks"].filter(item_id="MID")["quantity"].to_list()[:3] == [-20, -10, 0]
    assert "20 is missing. It is made up by 4 Jan 2027 15:00" in alerts(found)[0]


def test_the_check_refuses_liberties_that_the_case_does_not_give():
    moved = planned(**BREAKDOWN).plan
    unbroken = network.typed(settings=BEST, fixed_campaigns=BREAKDOWN["fixed_campaigns"])
    owing = planned(movements=f"{MOVES} | MID,h1,-20")
    unsupplied = {**owing.plan, "schedule": owing.plan["schedule"].filter(pl.col("product_id") == "FIN")}

    assert {each.rule for each in check_schedule(unbroken, moved).violations} == {"fixed_campaigns"}
    assert {each.rule for each in check_schedule(owing.case, unsupplied).violations} == {"stocks"}


@pytest.mark.parametrize("best_effort", ["false", "true"])
def test_orders_fit_in_the_gaps_between_shutdowns(best_effort):
    found = planned(
        {"best_effort": best_effort, "horizon_end": "h88", "work_limit": ""},
        routings=f"{ROUTINGS} | mid-1,mid,250,2,4,8,2,6,1 | fin-1,fin,10,2,2,3,1,2,1",
        maintenance=f"{STOPS} | F1,h40,h48 | F1,h80,h88",
        orders=f"{ORDERS} | a,MID,1750,h63 | b,MID,600,h78",
    )

    assert found.plan["deliveries"]["late_hours"].to_list() == [0, 0]


@pytest.mark.parametrize("seed", range(25))
def test_a_spoilt_network_gets_a_checked_plan(seed):
    case = network.typed(**spoilt_network(seed))
    found = PlannedCase(case, network.checked(case).tables)

    assert all(row["reason"] for row in statuses(found).values() if row["status"] != "on_time")
    assert PLANNER.check(case, PLANNER.replanner.evaluate_decisions(case, found.plan).tables).passed
    alerts(found)


def _list_yields(routings, stop, horizon, free=0):
    """Yield, for every schedule of one facility that has no needless pause, the hour and product of each batch."""
    yield []
    for (name, cycle, flow), opens, batches in product(routings, {free, max(free, stop[1])}, range(1, 5)):
        end = opens + flow + batches * cycle
        if end <= horizon and (end <= stop[0] or opens >= stop[1]):
            own = [(opens + flow + (n + 1) * cycle, name) for n in range(batches)]
            yield from (own + rest for rest in _list_yields(routings, stop, horizon, end))


def _least_shortfall(yields, orders):
    """Return the least shortfall over every way of giving these batches, of 10 each, to the orders."""
    parts = []
    for name in "AB":
        times, own = [time for time, made in yields if made == name], [each for each in orders if each[1] == name]
        options = []
        for sequence in permutations(own):
            taken, option = 0, []
            for _, _, quantity, due, priority in sequence:
                fits = taken + quantity <= 10 * len(times)
                taken += quantity * fits
                late = max(times[(taken - 1) // 10] - due, 0) if fits else 0
                option.append((priority, quantity * (not fits), quantity * late))
            options.append(option)
        parts += min(options, key=sum_shortfall)
    return sum_shortfall(parts)


@pytest.mark.parametrize("seed", range(12))
def test_a_tiny_case_reaches_the_optimum_of_the_ranking(seed):
    random, horizon = Random(seed), 16
    routings = [(name, random.randint(2, 3), random.randint(1, 2)) for name in "AB"]
    stop = (start := random.randint(3, 9), start + random.randint(1, 3))
    orders = [
        (f"o{n}", random.choice("AB"), random.choice((5, 10, 20)), random.randint(-2, horizon), random.randint(1, 2))
        for n in range(4)
    ]
    found = planned(
        {"horizon_end": f"h{horizon}", "work_limit": ""},
        recipes=listed(RECIPES, [(name, name, "output", 1) for name in "AB"]),
        routings=listed(ROUTINGS, [(name, name, 10, 1, cycle, flow, 0, 0, 1) for name, cycle, flow in routings]),
        routing_facilities=f"{STEPS} | A,1,F1 | B,1,F1",
        maintenance=f"{STOPS} | F1,h{stop[0]},h{stop[1]}",
        orders=listed(f"{ORDERS},priority", [(*each[:3], f"h{each[3]}", each[4]) for each in orders]),
    )

    least = min(_least_shortfall(yields, orders) for yields in _list_yields(routings, stop, horizon))
    assert shortfall_of(PLANNER.service.list_outcomes(found)) == least
