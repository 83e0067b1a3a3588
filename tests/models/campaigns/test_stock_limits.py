"""What follows from a given plan: its capacities, raw materials, purchases, safety stocks and holding weights."""

from collections import Counter
from random import Random

import polars as pl
import pytest

from phosplan.models.campaigns.planner import PLANNER
from tests.support import network
from tests.support.cases import hour, listed
from tests.support.network import FIXED, ORDERS
from tests.support.stores import CAMPAIGNS, KINDS, MOVEMENTS, STOCKS, SUPPLIERS, evaluate, planned

col = pl.col
ENFORCE, BEST_EFFORT = {"settings": {"raw_materials": "enforce"}}, {"settings": {"best_effort": True}}
FIXED_MID = {"fixed_campaigns": f"{FIXED} | m,mid-1,h80,2"}


def stocks(rows):
    return {"inventory": f"{STOCKS} | {rows}"}


def moved(rows):
    return {"movements": f"{MOVEMENTS} | {rows}"}


def lead(hours, least=0):
    return {"suppliers": f"{SUPPLIERS} | RAW,{hours},{least}"}


@pytest.mark.parametrize(
    ("changes", "broken"),
    [
        # The yields at hours 93 and 100 fit only because something leaves at the same instant.
        (stocks("MID,0,10, | FIN,0,30,"), None),
        (stocks("MID,0,9.9,"), "capacities"),
        (stocks("FIN,0,29.9,"), "capacities"),
        (stocks("RAW,100,5,") | moved("RAW,h5,10"), None),
        (stocks("MID,50,10,") | moved("MID,h5,-20 | MID,h6,-30"), None),
        (stocks("MID,50,10,") | moved("MID,h5,-20 | MID,h6,1 | MID,h7,-31"), "capacities"),
        (stocks("MID,0,10,") | moved("MID,h0,11 | MID,h6,-11"), "capacities"),
        (stocks("MID,0,10,") | moved("MID,h5,11 | MID,h6,-11") | BEST_EFFORT, None),
        # The receipt would fit, but for what the new campaign has put there.
        (stocks("MID,0,10,") | moved("MID,h88,1 | MID,h89,-1") | BEST_EFFORT, "capacities"),
        (stocks("MID,0,9,") | FIXED_MID, "capacities"),
        (stocks("MID,0,9,") | FIXED_MID | BEST_EFFORT, None),
        (stocks("RAW,19,,"), None),
        (stocks("RAW,20,,") | ENFORCE, None),
        (stocks("RAW,19,,") | ENFORCE, "raw_materials"),
        (stocks("RAW,19,,") | ENFORCE | lead(86), None),
        (stocks("RAW,19,,") | ENFORCE | lead(87), "raw_materials"),
        (stocks("RAW,19,,") | ENFORCE | FIXED_MID, None),
        (stocks("RAW,20,,") | ENFORCE | moved("RAW,h150,-25"), "raw_materials"),
        (stocks("RAW,20,,") | ENFORCE | moved("RAW,h10,-25 | RAW,h20,25"), None),
    ],
)
def test_the_check_holds_a_plan_to_capacities_and_raw_materials(changes, broken):
    case = network.typed(**changes)

    assert {each.rule for each in PLANNER.check(case, evaluate(case, a=100)).violations} == {broken} - {None}


@pytest.mark.parametrize(("time", "broken"), [(24, set()), (23, {"deliveries"})])
def test_an_order_for_a_raw_material_waits_for_its_lead_time(time, broken):
    case = network.typed(orders=f"{ORDERS} | a,RAW,2000,h10", **lead(24))

    assert {each.rule for each in PLANNER.check(case, evaluate(case, (), a=time)).violations} == broken


@pytest.mark.parametrize(
    ("changes", "bought"),
    [
        (stocks("RAW,20,,") | lead(24), []),
        (stocks("RAW,4,,") | lead(24), [(56, 80, 16)]),
        (stocks("RAW,14,,") | lead(24), [(62, 86, 6)]),
        (stocks("RAW,4,,") | lead(24, least=25), [(56, 80, 25)]),
        (stocks("RAW,4,,") | lead(24) | moved("RAW,h83,7"), [(56, 80, 9)]),
        (stocks("RAW,4,5,") | lead(24), [(56, 80, 11), (62, 86, 5)]),
        (stocks("RAW,4,,10") | lead(24), [(0, 24, 6), (56, 80, 20)]),
        (stocks("RAW,4,,") | lead(120), [(0, 120, 16)]),
        (stocks("RAW,4,,") | lead(201), []),
    ],
)
def test_purchases_worked_by_hand(changes, bought):
    purchases = planned(network.typed(**changes), a=100).plan["purchases"]

    assert purchases.rows() == [("RAW", hour(order_by), hour(needed), size) for order_by, needed, size in bought]


def test_what_is_short_before_a_purchase_can_arrive_is_a_shortage():
    plan = planned(network.typed(**stocks("RAW,4,,"), **lead(120)), a=100).plan

    assert plan["shortages"].rows() == [("raw_material", "RAW", hour(80), hour(120), hour(86), 16)]


@pytest.mark.parametrize("seed", range(12))
def test_purchases_keep_the_safety_stock_and_none_comes_early(seed):
    draw = Random(seed).randint
    opening, safety, least, wait = draw(0, 30), draw(0, 15), draw(0, 1) * draw(0, 40), draw(0, 120)
    movements = [(draw(0, 200), draw(-20, 20)) for _ in range(4)]
    campaigns = [(f"m{n}", "mid-1", 5 + 45 * n + draw(0, 8), draw(1, 5)) for n in range(4)]
    case = network.typed(
        **stocks(f"RAW,{opening},{safety + draw(0, 40)},{safety}"),
        **lead(wait, least),
        movements=listed(MOVEMENTS, [("RAW", f"h{time}", quantity) for time, quantity in movements]),
    )
    purchases = planned(case, campaigns).plan["purchases"].to_dicts()

    changes, level = Counter({0: opening}), 0
    for time, quantity in [*movements, *((start + 6 * n, -10) for *_, start, size in campaigns for n in range(size))]:
        changes[time] += quantity
    for time in range(201):
        level += changes[time]
        bought = [row for row in purchases if row["needed"] == hour(time)]
        assert len(bought) == (time >= wait and level < safety)
        for row in bought:
            level += row["quantity"]
            assert (row["order_by"], row["quantity"] >= least, level >= safety) == (hour(time - wait), True, True)


def test_safety_stocks_worked_by_hand():
    case = network.typed(**stocks("RAW,100,,50 | MID,0,,5 | FIN,20,,10"), orders=f"{ORDERS} | a,FIN,15,h50")

    assert planned(case, a=50).plan["safety_stocks"].rows() == [
        ("FIN", 10, 5, 45, hour(50), hour(94), 44),
        ("MID", 5, 0, 0, hour(0), None, 87 + 2 + 105),
        ("RAW", 50, 80, 80, None, None, 0),
    ]


def test_a_holding_weight_multiplies_the_stock_of_its_product():
    def stock_days(mid, fin):
        inventory = f"item_id,quantity,holding_weight | MID,0,{mid} | FIN,0,{fin}"
        case = network.typed(inventory=inventory, settings={"degression_days": 100_000})
        return planned(case, a=100).plan["objective"].filter(term="inventory")["amount"].item()

    # MID holds 10, 5, 0 and 5 for 2 hours each, and FIN 10, 20 and 30.
    assert stock_days(3, 0.5) == pytest.approx((3 * 40 + 0.5 * 120) / 24, rel=1e-3)


@pytest.mark.parametrize(
    ("table", "change"),
    [
        ("purchases", col("quantity") - 1),
        ("purchases", col("order_by") + pl.duration(hours=1)),
        ("safety_stocks", col("hours_below") + 1),
        ("forecasts", col("planned") + 1),
    ],
)
def test_a_wrong_table_is_caught(table, change):
    orders = f"{KINDS} | a,FIN,40,h100,order | b,FIN,50,h150,forecast"
    case = network.typed(**stocks("RAW,4,,10"), **lead(24), orders=orders, settings={"forecasts": "consume"})
    tables = planned(case, CAMPAIGNS, a=100).plan
    verdict = PLANNER.check(case, {**tables, table: tables[table].with_columns(change)})

    assert {violation.rule for violation in verdict.violations} == {f"published_{table}"}
