"""Tests what the routes of the chart give, and to whom."""

import json

import pytest

import phosplan
from tests.support import mine, plant
from tests.support.boards import RefusedRequestError
from tests.support.cases import hour


def milliseconds(moment):
    return moment.timestamp() * 1000


@pytest.mark.parametrize("planner", ["blending", "lines", "mixers", "campaigns"])
def test_only_a_user_with_plants_gets_the_cost_and_the_colours_are_the_reports(visit, out, planner):
    admin = visit("admin", planner)
    chart = admin.get("/chart", plant=admin.get()["own"])
    report = (out / "latest" / planner / "report.html").read_text(encoding="utf-8")

    assert chart["objective"] == admin.get()["cost"] > 0
    assert visit("viewer", planner).get("/chart")["objective"] is None
    assert len(chart["colours"]) == 2
    assert all(colour in report for colour in chart["colours"].values())


def test_a_viewer_with_no_plants_gets_no_mixers_name(visit):
    viewer = visit("viewer", "mixers")
    chart = viewer.get("/chart")
    traces = [viewer.get("/trace", work="A/1"), viewer.get("/trace", order="A")]
    released = min(visit("admin", "mixers").get("/chart", plant="")["work"])

    assert sorted(chart["work"]) == sorted(bar[4] for bar in chart["bars"]) == ["A/1", "B/1"]
    assert [link["work"] for trace in traces for link in trace["links"]] == ["A/1", "A/1"]
    assert "M1" not in json.dumps([chart, traces])
    assert released == "M1/20270104T0000Z"
    with pytest.raises(RefusedRequestError, match="The plan has no"):
        viewer.get("/trace", work=released)


def test_a_late_order_marks_its_work_and_is_traced_with_its_due_time(visit, out):
    orders = f"{plant.ORDERS} | a,A,40,, | b,B,40,,h3"
    phosplan.plan("lines", plant.frames(orders=orders, settings={"best_effort": True}), out=out, time_limit=10)
    liner = visit("liner", "lines")
    chart, (status,) = liner.get("/chart", plant=""), liner.get("/trace", work="b/1")["statuses"]

    assert (chart["late_work"], chart["alert_orders"]) == (["b/1"], ["b"])
    assert (status["status"], status["late_hours"], status["due"]) == ("late", 1, milliseconds(hour(3)))
    assert status["reason"] in chart["alerts"][0]


def test_a_campaign_that_makes_an_order_late_is_marked_in_the_draft(visit):
    south = visit("south", "campaigns").begin("South")
    assert south.get("/chart", plant="South")["late_work"] == []

    south.change(kind="move", work="C0002", start=hour(100).isoformat())
    assert south.get("/chart", plant="South")["late_work"] == ["C0002"]


def test_blending_gives_grades_and_stock_limits_to_its_own_users(visit, out):
    case = mine.frames(sites=f"{mine.SITES} | M,1,40,500,3000,,1000", charters=f"{mine.CHARTERS} | P,BPL,60,75,70")
    phosplan.plan("blending", case, out=out, solver="highs", time_limit=10)
    chart = visit("admin", "blending").get("/chart", plant="")
    limits = chart["stock_limits"]["M"]

    assert chart["grades"] == {
        "A": [
            {
                "measure": "BPL (%)",
                "value": pytest.approx(70),
                "lowest": 60,
                "highest": 75,
                "target": 70,
                "extremes": None,
            }
        ]
    }
    assert ([least for _, least in limits["lowest"]], limits["highest"]) == ([500] * 6, 3000)
    assert visit("viewer", "blending").get("/chart")["grades"] == {}
