"""The published plan goes out as lists for the floor, as call-ups and as downloads."""

import io
import re
from datetime import UTC, date, datetime, time
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from playwright.sync_api import expect

import phosplan
from phosplan.board.rights import Role, User
from phosplan.models.core.views import BarKind
from phosplan.tasks.report.floor_lists import FloorEntry, daily_shifts, split_by_shift
from tests.support import boards, plant
from tests.support.cases import hour
from tests.support.pages import accessibility_faults, follow

MONDAY = {"first": "2027-01-04", "last": "2027-01-04"}
WEEK = {"first": "2027-01-04", "last": "2027-01-10"}


def hours(row, *names):
    return tuple((row[name] / 1000 - hour(0).timestamp()) / 3600 for name in names)


def sheets(response):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(io.BytesIO(response.content))}


def test_work_is_listed_in_each_shift_that_it_runs_in_and_a_draft_is_left_out(visit):
    liner = visit("liner", "lines").begin()
    liner.change(kind="move", work="a/1", start="2027-01-04 00:00", place="L2")
    rows = liner.get("/floor/lists", **MONDAY, shift=["06:00", "14:00", "22:00"])["rows"]

    assert [(row["resource"], row["activity"], row["order"], *hours(row, "shift_start", "start")) for row in rows] == [
        ("L1", "Production", "a", -2, 0),
        ("L1", "Changeover", "", -2, 4),
        ("L1", "Production", "b", -2, 5),
        ("L1", "Production", "b", 6, 5),
    ]
    assert rows[1]["note"] == "Before B."


def test_the_shifts_of_the_case_are_used_and_a_stop_between_them_is_kept(out, visit):
    case = plant.frames(
        orders=f"{plant.ORDERS} | b,B,40,,",
        shifts="line_id,weekday,start,end | ,mon,02:00,05:00 | ,mon,05:00,08:00 | L2,tue,00:00,08:00",
        maintenance="line_id,start,end | L1,h9,h10",
    )
    phosplan.plan("lines", case, out=out, solver="highs")
    rows = visit("liner", "lines").get("/floor/lists", **MONDAY)["rows"]

    assert [(row["kind"], *hours(row, "shift_start", "shift_end")) for row in rows] == [
        ("work", 2, 5),
        ("work", 5, 8),
        ("stop", 0, 24),
    ]


def test_the_night_in_which_the_clocks_go_forward_is_a_shift_of_seven_hours():
    night = FloorEntry("L1", BarKind.WORK, "", *(datetime(2027, 3, 28, at, tzinfo=UTC) for at in (0, 3)))
    day, shifts = date(2027, 3, 28), daily_shifts([time(6), time(22)])
    (((start, end), _),) = split_by_shift([night], shifts, day, day, ZoneInfo("Europe/Paris"))

    assert (start.hour, end.hour) == (21, 4)


@pytest.mark.parametrize("planner", boards.CASES)
def test_every_planner_has_lists_and_downloads(planner, visit):
    chain, viewer = visit("chain", planner), visit("viewer", planner)
    rows = chain.get("/floor/lists", **WEEK)["rows"]
    lists, whole = (chain.request("GET", f"/downloads/{name}") for name in ("lists", "workbook"))
    resources = {row["resource"] for row in rows}

    assert any(row["quantity"] for row in rows)
    assert re.fullmatch(
        r'attachment; filename="\w+ workbook [-\d]+ \d\d\.\d\d\.xlsx"', whole.headers["content-disposition"]
    )
    assert list(sheets(lists).items()) == list(sheets(whole).items())[-2:]
    assert "Objective" in chain.request("GET", "/downloads/report").text
    assert viewer.request("GET", "/floor/lists", **WEEK).status_code == 403
    cut = sheets(viewer.request("GET", "/downloads/workbook"))
    assert list(cut) == ["Work list", "Order list"]
    assert not any(name in str(cut) for name in resources)
    assert ("Quantity" in str(cut["Order list"])) == (viewer.get("/orders")[0]["quantity"] is not None)
    assert "Objective" not in viewer.request("GET", "/downloads/report").text


def test_a_user_of_one_plant_gets_nothing_of_the_other(visit):
    north = visit("north", "campaigns")
    report = north.request("GET", "/downloads/report").text
    texts = [
        str(north.get("/floor/lists", **WEEK)),
        str(sheets(north.request("GET", "/downloads/workbook"))),
        " ".join(re.findall(r">([^<]+)<", report.partition("<body>")[2])),
    ]

    assert "<svg" in report
    assert all("mid-1" in text and not re.search(r"\b(F3|F4|fin-\d)\b", text) for text in texts)
    assert north.request("GET", "/floor/lists", **WEEK, plant="South").status_code == 403
    assert north.request("GET", "/floor/lists", first="2027-01-05", last="2027-01-04").status_code == 422


def test_the_lists_open_on_the_next_time_at_which_the_plant_has_work(start):
    def next_work(name, plant_id, now):
        return boards.Visitor(start(clock=hour(now)), name, "campaigns").get("/floor", plant=plant_id)

    client = start()
    first = boards.Visitor(client, "north", "campaigns").get("/floor/lists", **WEEK)["rows"][0]

    assert hours(next_work("north", "North", 0), "next_work") == hours(first, "start") > (24,)
    assert hours(next_work("north", "North", 85), "next_work") == (85,)
    assert next_work("north", "North", 99)["next_work"] is None
    assert boards.Visitor(client, "north", "campaigns").request("GET", "/floor", plant="South").status_code == 403


def test_call_ups_leave_out_who_has_gone(start):
    client = start(clock=datetime(2027, 1, 4, 0, 12, tzinfo=UTC))
    calls = boards.Visitor(client, "chain", "mixers").get("/call-ups")["calls"]

    assert [(each["vehicle"], each["place"], each["products"]) for each in calls] == [("B", "M1", ["Q"])]
    assert boards.Visitor(client, "viewer", "mixers").request("GET", "/call-ups").status_code == 403
    assert boards.Visitor(client, "chain", "lines").request("GET", "/call-ups").status_code == 404


def test_each_list_is_printed_on_a_page_and_the_yard_is_told_of_a_silent_server(out, log_in):
    page = log_in("liner", "#/lines/floor")
    page.get_by_label("Shifts").select_option("Set the times")
    page.get_by_label("A page for each").select_option("Line and shift")
    expect(page.get_by_role("table", name="Line L1: Mon 4 Jan, 06:00 to 14:00")).to_contain_text("Began earlier.")
    assert accessibility_faults(page) == []
    assert len(re.findall(rb"/Type /Page\b", page.pdf())) == 2

    boards.add_users(out, users=[User("gate", Role.viewer, ["mixers"])])
    page = log_in("gate", "#/mixers/floor")
    follow(page, "Open the call-up screen")
    expect(page.get_by_role("region", name="Next")).to_contain_text("M1")
    assert accessibility_faults(page) == []
    page.context.set_offline(True)
    expect(page.get_by_role("alert")).to_contain_text("The server does not answer. This is how it stood at")
    page.context.set_offline(False)
    expect(page.get_by_role("alert")).to_be_hidden()
