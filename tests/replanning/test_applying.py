"""A repair keeps to the plan that the user has, though a solve from nothing would give quite another."""

from datetime import date

import pytest

import phosplan
from tests.support import mine, network, plant, yard

QUICK = {"solver": "highs", "time_limit": 20}
SETTINGS = {"horizon_end": "h48"}
ACID = {"consumption": "line_type,product_id,material_id,per_tonne | fast,B,acid,2"}
# The pins put three orders on the slow line, which costs more, and which no solve would choose.
ORDERS = f"{plant.ORDERS},line_id,pinned_start"
PINNED = f"{ORDERS} | a1,A,20,,,L2,h3 | a2,A,20,,,L2,h11 | a3,A,20,,,L2,h30"
FREE = f"{ORDERS} | a1,A,20,,,, | a2,A,20,,,, | a3,A,20,,,,"


def apply_offer(out, kind, planner="lines"):
    repairs = phosplan.explain(planner, out=out, solver="highs", time_limit=40).repairs
    return phosplan.apply(planner, repairs.filter(kind=kind)["offer"][0], out=out, **QUICK)


def test_the_repair_of_a_run_with_no_plan_keeps_to_the_latest_plan(tmp_path):
    phosplan.plan("lines", plant.frames(SETTINGS, orders=PINNED), out=tmp_path, **QUICK)
    failed = phosplan.plan("lines", plant.frames(SETTINGS, orders=f"{FREE} | b,B,40,,h3,,"), out=tmp_path, **QUICK)
    applied = apply_offer(tmp_path, "window")

    assert failed.status == "infeasible"
    assert applied.tables["changes"]["work_id", "change"].rows() == [("b", "new")]


@pytest.mark.parametrize(
    ("kind", "due", "tables", "changes"),
    [
        ("supply", "h40", ACID | {"inventory": "item_id,quantity,capacity | acid,50,"}, [("b", "new")]),
        ("stop", "h4", {"maintenance": "line_id,start,end | L1,h1,h3"}, []),
    ],
)
def test_the_repair_of_a_best_effort_plan_meets_every_order_and_moves_no_other(tmp_path, kind, due, tables, changes):
    phosplan.plan("lines", plant.frames(SETTINGS, orders=PINNED), out=tmp_path, **QUICK)
    case = plant.frames(SETTINGS | {"best_effort": "true"}, orders=f"{FREE} | b,B,40,,{due},,", **tables)
    short = phosplan.roll("lines", case, date=date(2027, 1, 4), out=tmp_path, **QUICK)
    applied = apply_offer(tmp_path, kind)

    assert set(short.tables["order_status"]["status"]) != {"on_time"}
    assert set(applied.tables["order_status"]["status"]) == {"on_time"}
    assert applied.tables["changes"]["work_id", "change"].rows() == changes


@pytest.mark.parametrize(
    ("planner", "cases", "orders", "impossible"),
    [
        ("blending", mine, f"{mine.ORDERS} | A,P,100,d2,d4,,,", "X,P,9000,,,,,"),
        ("mixers", yard, f"{yard.ORDERS} | A,P,100 | B,Q,50", "X,P,9000"),
    ],
)
def test_leaving_out_an_impossible_order_moves_nothing(tmp_path, planner, cases, orders, impossible):
    phosplan.plan(planner, cases.frames(orders=orders), out=tmp_path, **QUICK)
    phosplan.plan(planner, cases.frames(orders=f"{orders} | {impossible}"), out=tmp_path, **QUICK)
    applied = apply_offer(tmp_path, "order", planner)

    assert applied.tables["changes"].is_empty()
    assert "X" not in applied.tables["order_status"]["order_id"]


def test_the_repair_of_a_withdrawal_that_comes_too_soon_moves_no_campaign(tmp_path):
    phosplan.plan("campaigns", network.frames(), out=tmp_path, **QUICK)
    phosplan.plan("campaigns", network.frames(movements="item_id,time,quantity | FIN,h1,-10"), out=tmp_path, **QUICK)
    assert phosplan.explain("campaigns", out=tmp_path, time_limit=20).repairs.height
    applied = phosplan.apply("campaigns", 1, out=tmp_path, **QUICK)

    assert "moved" not in applied.tables["changes"]["change"]
