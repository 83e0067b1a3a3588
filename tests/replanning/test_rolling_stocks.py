"""A roll of campaigns keeps the limits of its stocks, its used-up forecasts and its purchases."""

from datetime import date

import polars as pl

import phosplan
from phosplan.tasks.stored_runs import StoredRun
from tests.support import network
from tests.support.cases import hour
from tests.support.network import ORDERS
from tests.support.stores import KINDS, MOVEMENTS, STOCKS, SUPPLIERS

CONSUME, IN_STOCK = {"forecasts": "consume"}, "item_id,quantity | FIN,500"
FIRM, LATER = "a,FIN,30,h10,order", "f2,FIN,100,h150,forecast"


def plan(out, case):
    result = phosplan.plan("campaigns", case, out=out, time_limit=10)
    assert result.tables, result.message
    return result


def roll(out, case, day):
    result = phosplan.roll("campaigns", case, out=out, date=date(2027, 1, day), time_limit=10)
    assert result.tables, result.message
    return result


def export(orders, day=4, **tables):
    times = {"horizon_start": f"h{24 * (day - 4)}"}
    return network.frames(CONSUME | times, orders=f"{KINDS},status | {orders}", inventory=IN_STOCK, **tables)


def left(result):
    return dict(result.tables["forecasts"]["order_id", "planned"].rows())


def test_a_forecast_does_not_come_back_when_its_order_is_delivered_and_leaves_the_export(tmp_path):
    first = export(f"{FIRM}, | {LATER},")
    results = [plan(tmp_path, first), roll(tmp_path, first, 5)]
    results += [roll(tmp_path, export(f"{LATER}, | b,FIN,5,h900,order,", day), day) for day in (6, 7)]

    assert [left(each) for each in results] == [{"f2": 70}] * 4


def test_an_order_does_not_use_up_a_second_forecast_when_the_first_has_passed(tmp_path):
    plan(tmp_path, export(f"f1,FIN,20,h5,forecast, | {FIRM}, | {LATER}, | b,FIN,5,h900,order,"))

    assert left(roll(tmp_path, export(f"{LATER}, | b,FIN,5,h900,order,", 5), 5)) == {"f2": 90}


def test_confirmed_and_closed_orders_use_up_a_forecast_and_cancelled_ones_do_not(tmp_path):
    orders = (
        f"{FIRM}, | b,FIN,7,h-5,order,closed | c,FIN,50,h20,order,cancelled | d,FIN,9,h-200,order,closed | {LATER},"
    )

    assert left(plan(tmp_path, export(orders, confirmations="order_id,quantity,time | a,10,h-1"))) == {"f2": 63}


def buying(**tables):
    """MID takes 20 of RAW from hour 80 on, which must be ordered by hour 10."""
    given = {"inventory": f"{STOCKS} | RAW,0,100, | FIN,0,90,", "suppliers": f"{SUPPLIERS} | RAW,70,25"}
    return network.frames(**given | {"orders": f"{ORDERS} | a,FIN,40,h100"} | tables)


def test_a_purchase_whose_time_has_passed_becomes_a_receipt_and_then_stock(tmp_path):
    assert plan(tmp_path, buying()).tables["purchases"].rows() == [("RAW", hour(10), hour(80), 25)]

    for day in (5, 6):
        result = roll(tmp_path, buying(), day)
        assert StoredRun(result.folder).case.tables["movements"].rows() == [("RAW", hour(80), 25)]
        assert (result.tables["purchases"].height, result.tables["shortages"].height) == (0, 0)
        assert any("assumption that these were bought as planned: RAW" in each.message for each in result.warnings)
    stocks = StoredRun(roll(tmp_path, buying(), 8).folder).case.tables["inventory"]

    assert stocks.sort("item_id").rows() == [
        ("FIN", 10, 90, None, 1),
        ("MID", 0, None, None, 1),
        ("RAW", 5, 100, None, 1),
    ]


def test_a_purchase_that_has_arrived_within_one_roll_is_stock(tmp_path):
    plan(tmp_path, buying())

    assert StoredRun(roll(tmp_path, buying(), 8).folder).case.tables["inventory"].row(0)[:2] == ("RAW", 5)


def test_a_fresh_export_says_what_is_bought_and_an_empty_stock_keeps_its_limits(tmp_path):
    plan(tmp_path, buying())
    fresh = buying(
        settings={"horizon_start": "h24"}, inventory=f"{STOCKS} | RAW,1,100,", movements=f"{MOVEMENTS} | RAW,h60,9"
    )
    result = roll(tmp_path, fresh, 5)

    assert result.tables["purchases"].rows() == [("RAW", hour(24), hour(94), 25)]
    assert result.tables["shortages"]["start", "quantity"].rows() == [(hour(86), 10)]
    assert StoredRun(result.folder).case.tables["inventory"]["item_id", "capacity"].rows() == [
        ("RAW", 100),
        ("FIN", 90),
    ]


def test_a_fixed_campaign_that_an_earlier_roll_saw_end_does_not_displace_a_running_one(tmp_path):
    """Y keeps X from saving a setup, so the first roll drops X. The export goes on listing it."""
    case = network.frames(
        **network.more("routings", "mid-2,mid,1,1,1,0,0,0,2"),
        **network.more("routing_facilities", "mid-2,1,F1"),
        fixed_campaigns=f"{network.FIXED} | X,mid-1,h2,1 | Y,mid-2,h12,1",
        orders=f"{ORDERS} | a,FIN,100,h116",
    )
    before = plan(tmp_path, case).tables["schedule"].filter(~pl.col("fixed"))["campaign_id", "start", "batches"]
    roll(tmp_path, case, 5)

    assert roll(tmp_path, case, 8).tables["schedule"]["campaign_id", "start", "batches"].equals(before)
