"""Tests the chart's page in a real browser."""

import re

import polars as pl
import pytest
from playwright.sync_api import expect

import phosplan
from phosplan.models.core.errors import PhosplanError
from tests.support import plant
from tests.support.cases import hour
from tests.support.pages import accessibility_faults, drag, find_bar, follow, press

# Returns the labels that reach beyond their bar.
CUT_LABELS = """[...document.querySelectorAll(".bar-label")].filter((label) =>
    label.getBoundingClientRect().right > label.parentElement.getBoundingClientRect().right).length"""


def published(out, planner):
    return pl.read_parquet(out / "latest" / planner / "schedule.parquet")


def type_keys(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def search(page, text):
    page.get_by_label("Search by order or product").fill(text)
    page.keyboard.press("Enter")


def test_a_drag_is_previewed_cancelled_pushed_and_published(log_in, out):
    """On L1, a runs from hour 0 to 4, and b from 5 to 9. Only a can also run on L2."""
    page = log_in("liner", "#/lines/plan")
    draft_bar = page.locator("#draft-bar")
    drag(page, "a/1", 0.5, "L2", drop=False)
    expect(page.locator(".chart-tooltip")).to_have_text("L2, Mon 4 Jan 02:00")
    expect(page.locator("[data-row='L2'] .drop-range").first).to_be_visible()
    page.keyboard.press("Escape")
    page.mouse.up()
    expect(page.locator(".move-preview")).to_have_count(0)

    drag(page, "b/1", 0, "L2")
    expect(page.locator("#message .refused")).to_contain_text("L2")
    expect(draft_bar).not_to_contain_text("1 change")

    drag(page, "b/1", -1.25)
    expect(draft_bar).to_contain_text("1 change")
    expect(page.locator("[data-row='L1'] .old-place")).to_have_count(2)
    expect(page.locator("#panel")).to_contain_text("Due Mon 4 Jan 12:00")
    expect(page.locator("[data-row='L1'] .kind-due")).to_be_visible()
    press(page, "Pin")
    expect(find_bar(page, "b/1")).to_have_attribute("aria-label", re.compile("Pinned"))
    assert accessibility_faults(page) == []
    press(page, "Publish")
    expect(page.locator("#message")).to_contain_text(re.compile("published", re.IGNORECASE))

    assert published(out, "lines").filter(order_id="b")["line_id", "start"].rows() == [("L1", hour(0))]


def test_bars_are_selected_and_moved_by_keyboard_and_keep_the_focus(log_in):
    page = log_in("admin", "#/lines/plan")
    announcement = page.locator("#chart-announcement")
    expect(find_bar(page, "a/1")).to_be_visible()
    page.get_by_role("button", name="Keys").focus()
    type_keys(page, "Tab", "ArrowRight")
    expect(find_bar(page, "b/1")).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="b · B")).to_be_visible()
    type_keys(page, "Home", "Space", "ArrowRight")
    expect(announcement).to_contain_text("L1, Mon 4 Jan 01:00")
    page.keyboard.press("Escape")
    expect(announcement).to_have_text("The move is cancelled.")
    type_keys(page, "Space", "ArrowDown", "ArrowRight", "ArrowRight", "Enter")
    expect(page.locator("[data-row='L2'] .bar[data-work='a/1']")).to_be_focused()
    expect(page.get_by_label("Start", exact=True)).to_have_value("2027-01-04T02:00")

    page.get_by_role("toolbar").get_by_role("button", name="A").focus()
    type_keys(page, "ArrowRight", "Enter")
    expect(page.locator(".bar.related")).to_have_attribute("data-work", "b/1")
    press(page, "Breakdown")
    page.get_by_label("Stopped from").fill("2027-01-04T12:00")
    page.keyboard.press("Enter")
    expect(page.locator("[data-row='L1'] .kind-stop")).to_be_visible()

    # A load's id has its start in it, so the selection must follow the truck.
    follow(page, "Mixers")
    first = page.locator(".bar[data-work='M1/20270104T0000Z']")
    first.click()
    title = page.locator("#panel h2").inner_text()
    page.get_by_label("Start", exact=True).fill("2027-01-04T00:14")
    press(page, "Move")
    expect(first).not_to_have_attribute("aria-label", re.compile(title))
    expect(page.locator(".bar.selected")).to_have_attribute("aria-label", re.compile(title))


def test_a_dragged_truck_is_traced_by_its_new_id(log_in):
    page, statuses = log_in("admin", "#/mixers/plan"), []
    page.on("response", lambda answer: "/trace?" in answer.url and statuses.append(answer.status))
    last = page.locator(".bar.movable").last
    drag(page, last.get_attribute("data-work"), -3)

    expect(page.locator("#message")).to_contain_text("Move")
    expect(page.locator(".bar.selected")).to_have_attribute("data-work", "M1/20270104T0000Z")
    expect(page.locator("#panel")).to_contain_text("On time")
    assert set(statuses) == {200}


def test_two_planners_at_once(log_in, out):
    north, south = log_in("north", "#/campaigns/plan"), log_in("south", "#/campaigns/plan")
    drag(south, "C0002", 1)
    expect(south.locator("#message")).to_contain_text("lateness +11 h")
    expect(find_bar(south, "C0002")).to_have_attribute("aria-label", re.compile("Late"))
    expect(find_bar(north, "C0001")).to_be_visible()
    search(north, "C0001")
    north.get_by_label("Start", exact=True).fill("2027-01-04T10:00")
    north.keyboard.press("Enter")
    expect(north.locator("#draft-bar")).to_contain_text("1 change")
    press(north, "Publish")
    expect(find_bar(south, "C0001")).to_have_attribute("aria-label", re.compile("Mon 4 Jan 10:00"))
    press(south, "Publish")
    expect(find_bar(north, "C0002")).to_have_attribute("aria-label", re.compile("Fri 8 Jan 04:00 to"))

    assert published(out, "campaigns")["start"].to_list() == [hour(10), hour(100)]
    expect(south.get_by_role("table", name="Supplied by")).to_contain_text("MID · North")
    south.get_by_role("button", name="RAW", exact=True).first.click()
    expect(south.locator("[data-item='RAW']")).to_contain_text("Runs out")
    south.get_by_role("slider", name="Stock of RAW").hover(position={"x": 2, "y": 30})
    expect(south.locator(".chart-tooltip")).to_contain_text("RAW: 4")
    assert not re.search(r"\bF1\b", south.content())
    assert accessibility_faults(south) == []


def test_a_failed_run_grades_and_what_a_viewer_sees(log_in, out):
    page = log_in("admin", "#/blending/plan?order=A")
    expect(page.get_by_role("table", name="Grades")).to_contain_text("target 70")
    assert accessibility_faults(page) == []
    press(page, "Alerts")
    expect(page.locator("#panel")).to_have_text("There are no alerts.")

    with pytest.raises(PhosplanError):
        phosplan.plan("lines", plant.frames(orders=f"{plant.ORDERS} | a,A,much,,"), out=out)
    follow(page, "Lines")
    expect(page.get_by_role("link", name="See what went wrong")).to_have_attribute("href", re.compile(r"history\?run="))
    expect(page.locator("#panel")).not_to_contain_text("no alerts")

    viewer = log_in("viewer", "#/mixers/plan")
    find_bar(viewer, "A/1").click()
    expect(viewer.locator("#panel")).to_contain_text("On time")
    expect(viewer.locator(".bar.movable, #panel form")).to_have_count(0)
    assert "M1" not in viewer.content()


def test_many_rows_scroll_and_the_axis_follows_a_change_of_the_clock(log_in, out):
    """In Paris, the clocks go back from 03:00 to 02:00 on 31 October 2027."""
    lines = "line_id,line_type | " + " | ".join(f"L{number},slow" for number in range(60)) + " | Last,fast"
    settings = {"timezone": "Europe/Paris", "horizon_start": "2027-10-30 20:00", "horizon_end": "2027-10-31 08:00"}
    case = plant.frames(
        lines=lines, orders=f"{plant.ORDERS} | a name far too long for its bar,B,10,,", settings=settings
    )
    phosplan.plan("lines", case, out=out, time_limit=10)
    page = log_in("liner", "#/lines/plan")
    expect(page.locator("[data-row='L0']")).to_be_visible()
    expect(page.locator("[data-row='L40']")).to_have_count(0)

    page.get_by_label("From", exact=True).fill("2027-10-31T01:00")
    page.get_by_label("To", exact=True).fill("2027-10-31T06:00")
    expect(page.locator(".tick", has_text="02:00")).to_have_text(["02:00 UTC+2", "02:00 UTC+1"])
    press(page, "All")
    search(page, "long")
    expect(page.locator("[data-row]")).to_have_count(1)
    expect(page.locator("[data-row='Last'] .bar-label")).to_have_text("B")
    assert page.evaluate(CUT_LABELS) == 0
