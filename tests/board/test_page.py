"""Tests the board's page in a real browser."""

import polars as pl
import pytest
from playwright.sync_api import expect

from tests.support import boards
from tests.support.cases import hour

expect.set_options(timeout=60_000)


@pytest.fixture
def log_in(browser, out):
    """Return a function that opens a page as a user. A script error or a request to another host fails the test."""
    faults = []
    with boards.running_board(out) as (url, _):

        def log_in(name):
            page = browser.new_context(viewport={"width": 1366, "height": 768}).new_page()
            page.set_default_timeout(60_000)
            page.on("pageerror", lambda error: faults.append(error))
            page.on("request", lambda request: request.url.startswith(url) or faults.append(request.url))
            page.goto(url)
            page.get_by_label("Name").fill(name)
            page.get_by_label("Password").fill(boards.PASSWORD)
            page.keyboard.press("Enter")
            expect(page.locator(".bar[data-work]").first).to_be_visible()
            return page

        yield log_in
        for context in browser.contexts:
            context.close()
    assert faults == []


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def drag(page, work, widths, row=None):
    """Drag a work item's bar sideways by so many of its own widths, and optionally to another row."""
    bar = page.locator(f".bar.movable[data-work='{work}']").first
    expect(bar).to_be_visible()
    box, lane = bar.bounding_box(), page.locator(f".lane[data-row='{row}']").bounding_box() if row else None
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + widths * box["width"], lane["y"] + 12 if lane else y, steps=4)
    page.mouse.up()


def test_log_in_drag_get_refused_undo_publish_and_read_the_parquet(log_in, out):
    page = log_in("liner")
    message, status = page.locator("#message"), page.locator("#editing")
    press(page, "Edit")
    drag(page, "b/1", -0.75)
    expect(message).to_contain_text("Refused. Line L1 makes both order a and order b")
    drag(page, "b/1", 0.5)
    expect(status).to_contain_text("1 change")
    press(page, "Undo")
    expect(status).to_contain_text("0 changes")
    drag(page, "a/1", 0, "L2")
    expect(message).to_contain_text("Move a (A) to L2, Mon 04 Jan 00:00: objective +19, lateness unchanged.")
    expect(status).to_contain_text("objective 104")
    press(page, "Publish")
    expect(message).to_contain_text("Published as")

    schedule = pl.read_parquet(out / "latest" / "lines" / "schedule.parquet").sort("order_id")
    assert schedule["line_id", "start"].rows() == [("L2", hour(0)), ("L1", hour(5))]


def test_two_planners_at_once_and_one_by_keyboard(log_in, out):
    north, south = log_in("north"), log_in("south")
    for page in (north, south):
        press(page, "Edit")
        expect(page.locator("#editing")).to_contain_text("Your draft")
    drag(south, "C0002", 1)
    expect(south.locator("#message")).to_contain_text("lateness +11 h")
    north.get_by_label("Search by order or product").fill("C0001")
    north.keyboard.press("Enter")
    expect(north.get_by_label("Start", exact=True)).to_be_focused()
    north.keyboard.press("Control+a")
    north.keyboard.type("2027-01-04 10:00\n")
    expect(north.locator("#editing")).to_contain_text("1 change")
    press(north, "Publish")
    expect(south.locator("#message")).to_contain_text("RAW runs out from Mon 04 Jan 10:00")
    press(south, "Publish")
    expect(north.locator("#message")).to_contain_text("Published on the board by south")

    assert pl.read_parquet(out / "latest" / "campaigns" / "schedule.parquet")["start"].to_list() == [
        hour(10),
        hour(100),
    ]
    south.locator(".bar[data-work='C0002']").click()
    expect(south.get_by_role("row", name="C0001 MID · North")).to_be_visible()
    assert "F1" not in south.content()


def test_the_other_pages(log_in):
    page = log_in("admin")
    press(page, "Lines")
    expect(page.locator(".lane[data-row='L1']")).to_be_visible()
    press(page, "Edit")
    expect(page.locator("#editing")).to_contain_text("Your draft")
    press(page, "Master data")
    page.get_by_label("Table").select_option("changeovers: cost")
    page.get_by_label("fast A B").fill("6")
    press(page, "Save to the draft")
    expect(page.locator("#message")).to_contain_text("cost from 5 to 6: objective +1")
    press(page, "Publish")
    expect(page.locator("#message")).to_contain_text("Published as")
    press(page, "History")
    press(page, "Compare with the latest")
    expect(page.get_by_role("row", name="changeover cost 5 6 1")).to_be_visible()
    press(page, "Input problems")
    expect(page.locator("#page")).to_contain_text("There are none.")
    press(page, "Administration")
    expect(page.locator("#page")).to_contain_text("Edit changeovers fast, A, B")
