"""The mine's order A gives 50 t of acid. Orders x and y take 20 t each, and the plant has 20 t of its own."""

from datetime import date

import polars as pl
import pytest

import phosplan
from phosplan.tasks.stored_runs import StoredRun
from tests.support import mine, plant
from tests.support.cases import hour

LINES = {
    "settings": {"horizon_end": "h120"},
    "orders": f"{plant.ORDERS} | x,B,10,,h10 | y,B,10,,h80",
    "consumption": "line_type,product_id,material_id,per_tonne | fast,B,acid,2",
    "inventory": "item_id,quantity,capacity | acid,20,",
    "conversions": "product_id,material_id,yield,lag_hours | P,acid,0.5,6",
}


def deliver(out, day):
    settings = {"horizon_start": "2027-01-04", "horizon_end": "2027-01-09"}
    phosplan.plan("blending", mine.frames(orders=f"{mine.ORDERS} | A,P,100,{day},{day},,,"), settings=settings, out=out)


def plan_lines(out, **changes):
    result = phosplan.plan("lines", plant.frames(**LINES | changes), out=out, solver="highs")
    return result, pl.read_parquet(result.folder / "chain.parquet")


def test_a_delivery_becomes_a_receipt_that_orders_wait_for(tmp_path):
    deliver(tmp_path, "d4")
    result, chain = plan_lines(tmp_path)

    assert result.tables["schedule"]["order_id", "start"].rows() == [("x", hour(0)), ("y", hour(30))]
    assert chain.drop("run_id").rows() == [
        ("A", "P", date(2027, 1, 4), "acid", hour(30), 50, "y", 20, hour(30), 0, False, None)
    ]
    assert "Mine to ship" in (result.folder / "report.html").read_text()


@pytest.mark.parametrize(("day", "status", "slack"), [("d5", "optimal", -24), ("d7", "infeasible", -72)])
def test_a_late_delivery_names_the_orders_that_it_puts_at_risk(day, status, slack, tmp_path):
    deliver(tmp_path, "d4")
    plan_lines(tmp_path)
    deliver(tmp_path, day)
    result, chain = plan_lines(tmp_path)

    assert (result.status, chain.filter("at_risk")["order_id", "tonnes", "slack_hours"].rows()) == (
        status,
        [("y", 20, slack)],
    )
    assert "too late for these as planned: y." in (result.folder / "report.html").read_text()


def test_with_no_plan_at_all_the_risk_is_still_named(tmp_path):
    deliver(tmp_path, "d7")

    assert plan_lines(tmp_path)[1].filter("at_risk")["order_id"].to_list() == ["y"]


def test_a_receipt_outlasts_the_order_that_gave_it(tmp_path):
    deliver(tmp_path, "d4")
    plan_lines(tmp_path)
    case = mine.frames(orders=f"{mine.ORDERS} | A,P,100,d4,d4,,,")
    for day in (5, 6):
        assert phosplan.roll("blending", case, out=tmp_path, date=date(2027, 1, day)).tables["schedule"].is_empty()
        rolled = StoredRun(phosplan.roll("lines", plant.frames(**LINES), out=tmp_path, date=date(2027, 1, day)).folder)
        assert rolled.plan["stocks"]["quantity"][-1] == pytest.approx(30)


def test_a_conversion_of_an_unknown_product_is_an_error(tmp_path):
    deliver(tmp_path, "d4")
    with pytest.raises(phosplan.InvalidInput, match="no product Q"):
        plan_lines(tmp_path, conversions=LINES["conversions"].replace("P,", "Q,"))
