"""A repair keeps to the plan that the user has, though a solve from nothing would give quite another."""

from datetime import date

import pytest

import phosplan
from tests.support import plant

QUICK = {"solver": "highs", "time_limit": 20}
SETTINGS = {"horizon_end": "h48"}
ACID = {"consumption": "line_type,product_id,material_id,per_tonne | fast,B,acid,2"}
# The pins put three orders on the slow line, which costs more, and which no solve would choose.
ORDERS = f"{plant.ORDERS},line_id,pinned_start"
PINNED = f"{ORDERS} | a1,A,20,,,L2,h3 | a2,A,20,,,L2,h11 | a3,A,20,,,L2,h30"
FREE = f"{ORDERS} | a1,A,20,,,, | a2,A,20,,,, | a3,A,20,,,,"


def apply_offer(out, kind):
    repairs = phosplan.explain("lines", out=out, solver="highs", time_limit=40).repairs
    return phosplan.apply("lines", repairs.filter(kind=kind)["offer"][0], out=out, **QUICK)


def test_the_repair_of_a_run_with_no_plan_keeps_to_the_latest_plan(tmp_path):
    phosplan.plan("lines", plant.frames(SETTINGS, orders=PINNED), out=tmp_path, **QUICK)
    failed = phosplan.plan("lines", plant.frames(SETTINGS, orders=f"{FREE} | b,B,40,,h3,,"), out=tmp_path, **QUICK)
    applied = apply_offer(tmp_path, "window")

    assert failed.status == "infeasible"
    assert applied.tables["changes"]["work_id", "change"].rows() == [("b", "new")]


@pytest.mark.parametrize(
    ("kind", "due", "tables", "change"),
    [
        ("supply", "h40", ACID | {"inventory": "item_id,quantity,capacity | acid,50,"}, "new"),
        ("stop", "h4", {"maintenance": "line_id,start,end | L1,h1,h3"}, "moved"),
    ],
)
def test_the_repair_of_a_best_effort_plan_meets_every_order_and_moves_no_other(tmp_path, kind, due, tables, change):
    phosplan.plan("lines", plant.frames(SETTINGS, orders=PINNED), out=tmp_path, **QUICK)
    case = plant.frames(SETTINGS | {"best_effort": "true"}, orders=f"{FREE} | b,B,40,,{due},,", **tables)
    short = phosplan.roll("lines", case, date=date(2027, 1, 4), out=tmp_path, **QUICK)
    applied = apply_offer(tmp_path, kind)

    assert set(short.tables["order_status"]["status"]) != {"on_time"}
    assert set(applied.tables["order_status"]["status"]) == {"on_time"}
    assert applied.tables["changes"]["work_id", "change"].rows() == [("b", change)]
