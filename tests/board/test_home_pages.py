"""Tests the home page, the history, the master data and the administrator's page in a real browser."""

import shutil

from playwright.sync_api import expect

import phosplan
from tests.support import network, plant
from tests.support.pages import accessibility_faults, follow, press

PASTE = """(input, text) => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text", text);
  input.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true }));
}"""


def test_the_home_page_hears_of_a_failed_run_and_keeps_many_late_orders_short(log_in, out):
    page = log_in("chain")
    expect(page.get_by_text("Nothing needs your attention.")).to_be_visible()
    phosplan.plan("lines", plant.frames(orders=f"{plant.ORDERS} | a,A,40,,h2"), out=out, solver="highs")
    expect(page.get_by_role("region", name="Failed runs: Lines")).to_contain_text("no plan is possible")
    expect(page.get_by_text("Nothing needs your attention.")).to_be_hidden()
    orders = " | ".join([network.ORDERS, *(f"o{number},FIN,0.1,h1" for number in range(250))])
    phosplan.plan("campaigns", network.frames(orders=orders), out=out, time_limit=10)
    late = page.get_by_role("region", name="Late: Campaigns")
    expect(late.get_by_role("heading")).to_contain_text("Late (250)")
    expect(late.get_by_role("listitem")).to_have_count(5)
    press(page, "Show the first 100")
    expect(late.get_by_role("listitem")).to_have_count(100)
    assert accessibility_faults(page) == []

    follow(page, "See the run")
    expect(page.get_by_role("region", name="The run")).to_contain_text("No plan is possible.")
    expect(page.get_by_role("complementary", name="Needs attention")).to_contain_text("The newest run")


def test_master_data_by_keyboard_then_the_history_and_the_log(log_in):
    page, admin = log_in("liner", "#/lines/master-data"), log_in("admin", "#/administration")
    page.get_by_label("Table").select_option("Changeovers: cost")
    page.get_by_label("fast B A").fill("70")
    for key in ("Escape", "ArrowUp", "ArrowRight", "6"):
        page.keyboard.press(key)
    expect(page.get_by_text("1 cell not saved")).to_be_visible()
    assert accessibility_faults(page) == []
    follow(page, "History")
    follow(page, "Master data")
    page.get_by_label("A fast").press("Control+Enter")
    expect(page.locator("#message")).to_contain_text("cost from 5 to 6")
    expect(page.get_by_role("button", name="Save to the draft")).to_be_disabled()
    press(page, "Publish")
    follow(page, "History")
    expect(page.get_by_role("row", name="Changeover cost 5 6 +1")).to_be_visible()
    assert accessibility_faults(page) == []

    follow(page, "Master data")
    press(page, "Add a row")
    page.get_by_role("dialog").get_by_label("Product").fill("C")
    page.keyboard.press("Enter")
    page.get_by_label("C fast").evaluate(PASTE, "\t\r\nabc\t4\r\n")
    press(page, "Save to the draft")
    expect(page.locator("#message")).to_contain_text("'abc'")
    expect(page.get_by_label("A slow")).to_have_value("4")
    press(admin, "Release")
    press(admin, "Release it")
    expect(admin.get_by_text("Nobody is editing.")).to_be_visible()
    expect(admin.get_by_role("row", name="admin Release a plant Lines")).to_be_visible()
    assert accessibility_faults(admin) == []


def test_the_menus_offer_only_what_a_user_has_rights_to_and_an_empty_site_leads_to_the_import(log_in, out):
    north, viewer = log_in("north", "#/campaigns/history"), log_in("viewer", "#/lines/history")
    expect(north.get_by_role("navigation", name="Planners").get_by_role("link")).to_have_text(
        ["Needs attention", "Campaigns"]
    )
    expect(north.get_by_role("link", name="Master data")).to_be_visible()
    expect(north.get_by_role("link", name="Load an export")).to_be_hidden()
    expect(viewer.get_by_role("navigation", name="Runs")).to_contain_text("Latest plan")
    expect(viewer.get_by_role("link", name="Master data")).to_be_hidden()
    expect(viewer.locator("body")).not_to_contain_text("cost")

    shutil.rmtree(out / "latest")
    shutil.rmtree(out / "runs")
    card = log_in("chain").get_by_role("region", name="Mixers")
    expect(card).to_contain_text("Chooses which mixers load each truck")
    expect(card.get_by_role("link", name="Load an export or an example")).to_have_attribute("href", "#/mixers/import")
