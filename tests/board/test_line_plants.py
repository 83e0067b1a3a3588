"""Tests the rights to the plants of a lines case."""

import json
import re
import time

import pytest
from playwright.sync_api import expect

import phosplan
from phosplan.board.rights import Role, User
from tests.board.test_drags import at, drag, moved, ms
from tests.board.test_route_rights import text_of
from tests.support import boards, plant
from tests.support.boards import RefusedRequestError, Visitor
from tests.support.pages import press
from tests.support.port import CARGOES, SHIPS

# East makes e, and t for West, which is there 2 hours later. West makes w for its ship, at a cost of 7,777.
TWO_PLANTS = {
    "settings": {"horizon_end": "h24", "method": "model2"},
    "lines": "line_id,line_type,plant_id | LE,fast,East | LW,slow,West",
    "routings": "line_type,product_id,tonnes_per_hour,cost_per_hour | fast,A,10,10 | fast,B,10,10 | slow,A,10,1944.25",
    "orders": f"{plant.ORDERS},plant_id,line_id | e,A,40,,,East, | t,B,40,,h12,West, | w,A,40,,,West,LW",
    "transfers": "from_plant,to_plant,hours,cost_per_tonne | East,West,2,1",
    "inventory": "item_id,quantity,capacity,plant_id | A,5,,East | A,0,,West",
    "movements": "item_id,time,quantity,plant_id | B,h20,-50,West",
    "maintenance": "line_id,start,end | LW,h20,h21 | QW,h20,h21",
    "berths": "berth_id,tonnes_per_hour,plant_id | QW,40,West",
    "ships": f"{SHIPS} | V,h0,9,4321",
    "cargoes": f"{CARGOES} | V,A,40",
}
OF_WEST = re.compile(r"\b(LW|QW|1,?944|7,?777|7,?902|4,?321)\b|A at West")


@pytest.fixture
def east(out, start):
    """Plan the two plants, and return the planner of East."""
    boards.add_users(out, users=[User("east", Role.plant_planner, ["lines/East"])])
    phosplan.plan("lines", plant.frames(**TWO_PLANTS), out=out, solver="highs")
    return Visitor(start(), "east", "lines").begin("East")


def test_a_planner_of_one_plant_reads_nothing_of_the_other(east):
    chain, run = Visitor(east.client, "chain", "lines"), east.get()["run"]
    assert (chain.get()["cost"], east.get()["cost"], east.get()["plants"]) == (7902, 125, ["East", "West"])
    assert chain.get("/stock", item="B at West")[-1][1] == -10
    assert east.request("GET", "/stock", item="B at West").status_code == 403
    assert [len(user.get("/chart", plant="East")["alerts"]) for user in (chain, east)] == [1, 0]
    chart = east.get("/chart", plant="East")
    assert (chart["rows"], chart["stock_items"]) == (["LE", "West · A"], ["A at East", "B at East"])
    assert dict(chart["work"]["t/1"]["facts"]) == {
        "Goes to": "West, and is there by Mon 4 Jan 11:00",
        "Transfer cost": "40",
    }
    assert chart["late_work"] == []
    plain = ("", "/orders", "/tables", "/runs", "/floor", "/api/attention", "/scenarios/comparison")
    queries = {
        **{path: {} for path in (*plain, "/downloads/report", "/downloads/workbook", f"/runs/{run}/problems")},
        **{path: {"plant": "East"} for path in ("/chart", "/matrices")},
        "/trace": {"work": "ship V"},
        "/comparison": {"one": run, "other": run},
        "/floor/lists": {"first": "2027-01-04", "last": "2027-01-04"},
    }
    for path, query in queries.items():
        text = text_of(east.request("GET", path, **query).raise_for_status())
        assert not OF_WEST.search(re.sub(r'(?s)<svg.*?</svg>|"(id|run)":"[^"]*"', "", text)), path
    assert east.get("/trace", work="e/1")["places"] == ["LE"]


def finish_job(user, path, body):
    job = user.call("POST", path, body)
    while (state := user.get(f"/api/jobs/{job['id']}"))["status"] == "running":
        time.sleep(0.2)
    return state


def test_a_planner_of_one_plant_asks_for_deliveries_only_at_that_plant(east):
    question, run = {"product": "A", "quantity": 10}, {"run": east.get()["run"]}
    order = {"order_id": "p", "product_id": "A", "quantity": 10, "margin": 99, "plant": "West"}
    for path, body in (
        ("/promise", question | {"due": at(20), "plant": "West"}),
        ("/prices", run | question | {"dates": [at(20)], "plant": "West"}),
        ("/prices/assessment", run | {"orders": [order]}),
    ):
        assert east.request("POST", path, body).status_code == 403, path
    assert (east.get("/prices")["plants"], east.get("/order-form")["delivery_plants"]) == (["East"], ["East"])
    answer = east.call("POST", "/promise", question | {"due": at(20)})
    assert (answer["plant"], answer["unallocated"], answer["on_time"]) == ("East", 5, True)
    east.change(kind="promise", order="new", due=at(20), **question)


def test_a_new_order_takes_the_free_stock_of_the_plant_at_which_it_is_wanted(east):
    order = {"kind": "add_order", "order": "new", "products": [{"product": "A", "quantity": 15}], "due": at(20)}
    assert east.request("POST", "/draft/changes", order | {"plant": "West"}).status_code == 403
    east.change(**order, plant="East")
    assert "15 t of A, due Mon 4 Jan 20:00, of which 5 t from stock" in json.dumps(east.get()["draft"])


def test_a_curve_is_accepted_only_with_the_rights_to_its_own_planner(east, out):
    boards.add_users(out, users=[User("both", Role.plant_planner, ["lines/East", "blending"])])
    lines, blending = (Visitor(east.client, "both", planner) for planner in ("lines", "blending"))
    run = lines.get()["run"]
    finish_job(lines, "/prices", {"run": run, "product": "A", "quantity": 10, "dates": [at(20)], "time_limit": 1})
    point = {"run": blending.get()["run"], "curve": lines.get("/prices")["curve"]["curve_id"], "point": 1, "order": "n"}

    assert "is not one of blending" in finish_job(blending, "/prices/acceptance", point)["text"]
    assert lines.get()["run"] == run


def test_a_promise_is_asked_and_accepted_for_a_plant_on_the_page(out, log_in):
    phosplan.plan("lines", plant.frames(**TWO_PLANTS), out=out, solver="highs")
    page = log_in("chain", "#/lines/orders")
    press(page, "Can we deliver?")
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("Product").select_option("A")
    dialog.get_by_label("Quantity").fill("10")
    dialog.get_by_label("Wanted at").select_option("West")
    dialog.get_by_label("Due").fill("2027-01-04T20:00")
    press(page, "Ask")
    expect(dialog).to_contain_text("Yes. 10 t of A can be delivered at West")
    dialog.get_by_label("Order number").fill("new")
    press(page, "Accept")
    expect(page.get_by_role("row").filter(has_text="new")).to_contain_text("On time")


def test_a_price_curve_tells_a_planner_of_one_plant_no_total_of_both(east):
    question = {
        "run": east.get()["run"],
        "product": "A",
        "quantity": 10,
        "dates": ["2027-01-04 20:00"],
        "plant": "East",
    }
    state = finish_job(east, "/prices", question | {"time_limit": 3})
    curve = east.get("/prices")["curve"]

    # The lot for West stays, so the new lot and e follow it, and that changeover costs 2 more.
    assert [point["extra_cost"] for point in curve["points"]] == [10 + 2]
    assert not OF_WEST.search(json.dumps([curve, state]))


def test_a_planner_of_one_plant_changes_nothing_of_the_other(east):
    rate = {"table": "routings", "key": {"line_type": "slow", "product_id": "A"}, "values": {"cost_per_hour": 1}}
    (transfer,) = east.get("/tables")[-1]["rows"]
    for change in (
        {"kind": "move", "work": "w/1", "start": at(1)},
        {"kind": "move", "work": "t/1", "start": at(6)},
        {"kind": "pin", "work": "ship V"},
        {"kind": "breakdown", "resource": "QW", "start": at(22), "end": at(23)},
        {"kind": "row", "table": "inventory", "values": {"item_id": "B", "quantity": 1, "plant_id": "West"}},
        {"kind": "row", "table": "cargoes", "values": {"ship_id": "V", "product_id": "B", "quantity": 1}},
        {"kind": "row", "table": "transfers", "row": transfer["id"], "values": {"hours": 1}},
        {"kind": "master_data", "rows": [rate]},
        {"kind": "drop_order", "order": "w"},
    ):
        assert east.request("POST", "/draft/changes", change).status_code == 403, change
    # The lot for West is in the way, and is not pushed.
    with pytest.raises(RefusedRequestError, match="No way was found"):
        drag(east, "e/1", at(5))
    drag(east, "e/1", at(15))
    east.change(kind="row", table="inventory", values={"item_id": "B", "quantity": 1, "plant_id": "East"})
    east.reoptimise()
    assert set(moved(east, since="plan")) <= {"e/1"}
    assert east.get()["cost"] == 125
    east.publish()


def test_a_draft_and_the_right_to_lines_outlast_the_division_into_plants(out, start):
    liner = Visitor(start(), "liner", "lines").begin()
    liner.change(kind="breakdown", resource="L1", start=at(14), end=at(15))
    lines = "line_id,line_type,plant_id | L1,fast,East | L2,slow,West"
    case = plant.frames(settings={"method": "model2"}, lines=lines, orders=f"{plant.ORDERS} | a,A,40,,")
    phosplan.plan("lines", case, out=out, solver="highs")
    assert liner.get()["draft"]["plants"] == ["East", "West"]
    liner.begin("East", "West")
    assert [token["plant"] for token in liner.get("/api/status")["tokens"]] == ["lines/East", "lines/West"]
    liner.publish()
    assert [row["values"]["start"] for row in liner.get("/tables")[0]["rows"]] == [ms(14)]
