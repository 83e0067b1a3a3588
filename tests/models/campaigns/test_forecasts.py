"""Firm orders use up the forecasts of their product and period."""

from datetime import date
from random import Random

import pytest

from phosplan.models.campaigns.planner import PLANNER
from phosplan.models.replanning.order_status import order_status_table
from tests.support import network
from tests.support.cases import listed
from tests.support.stores import KINDS, evaluate, planned

ORDERS = f"{KINDS} | f1,FIN,100,h24,forecast | f2,FIN,50,h190,forecast | a,FIN,120,h100,order | b,MID,9,h100,order"


def case_of(orders=ORDERS, past=None, **settings):
    tables = {"orders": orders, "inventory": "item_id,quantity | FIN,150"} | ({"past_orders": past} if past else {})
    return network.typed(**tables, settings={"forecasts": "consume"} | settings)


def left(case):
    return dict(planned(case, ()).plan["forecasts"]["order_id", "planned"].rows())


def test_the_earliest_forecast_is_used_up_first():
    made = planned(case_of(), (), a=100, f2=190)
    status = order_status_table(PLANNER, made).rows_by_key("order_id", named=True, unique=True)

    assert made.plan["forecasts"].drop("due").rows() == [
        ("f1", "FIN", date(2027, 1, 1), 100, 100, 0),
        ("f2", "FIN", date(2027, 1, 1), 50, 20, 30),
    ]
    assert (status["f1"]["status"], status["f1"]["reason"]) == ("on_time", "Firm orders have used up this forecast.")
    assert (status["f2"]["status"], status["f2"]["quantity"]) == ("on_time", 30)


def test_the_same_deliveries_are_caught_if_forecasts_are_added():
    case = case_of(forecasts="add")

    assert {each.rule for each in PLANNER.check(case, evaluate(case, (), a=100, f2=190)).violations} == {"stocks"}


@pytest.mark.parametrize(
    ("due", "settings", "expected"),
    [
        # Hour 168 is the midnight between Sunday and Monday.
        (168, {}, (70, 100)),
        (169, {}, (100, 70)),
        (168, {"midnight_due": "day_start"}, (100, 70)),
        (170, {"timezone": "America/New_York"}, (70, 100)),
        (100, {"forecast_period": "day"}, (100, 100)),
    ],
)
def test_a_period_is_on_the_plants_calendar(due, settings, expected):
    orders = f"{KINDS} | f1,FIN,100,h30,forecast | f2,FIN,100,h190,forecast | a,FIN,30,h{due},order"

    assert tuple(left(case_of(orders, **{"forecast_period": "week"} | settings)).values()) == expected


def test_past_orders_still_count():
    assert left(case_of(past=f"{KINDS} | x,FIN,25,h-10,order")) == {"f1": 0, "f2": 5}
    assert left(case_of(past=f"{KINDS} | x,FIN,25,h-10,order | f0,FIN,60,h-20,forecast")) == {"f1": 15, "f2": 50}


@pytest.mark.parametrize("seed", range(8))
def test_the_demand_of_a_week_is_the_larger_of_its_orders_and_its_forecasts(seed):
    draw = Random(seed)
    rows = [
        (f"o{n}", draw.choice(["FIN", "MID"]), draw.randint(0, 90) / 10, draw.randint(1, 336), kind)
        for n, kind in enumerate(draw.choices(["order", "forecast"], k=14))
    ]
    case = case_of(listed(KINDS, [(*row[:3], f"h{row[3]}", row[4]) for row in rows]), forecast_period="week")
    net = dict(planned(case, ()).plan["deliveries"]["order_id", "quantity"].rows())

    for bucket in {(row[1], row[3] > 168) for row in rows}:
        own = [row for row in rows if (row[1], row[3] > 168) == bucket]
        sums = [sum(row[2] for row in own if row[4] == kind) for kind in ("order", "forecast")]
        assert sum(net[row[0]] for row in own) == pytest.approx(max(sums))
