"""The pages "Orders", "Stops and stocks" and "Repairs", in a browser."""

from playwright.sync_api import expect

import phosplan
from tests.support import plant
from tests.support.pages import accessibility_faults, follow, press


def fill(page, **values):
    for name, value in values.items():
        page.get_by_role("dialog").get_by_label(name.replace("_", " ")).first.fill(value)


def test_a_planner_promises_redates_and_drops_an_order_and_adds_a_stop(log_in):
    page = log_in("liner", "#/lines/orders")
    press(page, "Can we deliver?")
    page.get_by_role("dialog").get_by_label("Product").select_option("A")
    fill(page, Quantity="20", Due="2027-01-04T16:00")
    press(page, "Ask")
    fill(page, Order_number="new")
    assert accessibility_faults(page) == []
    press(page, "Accept")

    press(page, "Change order new")
    fill(page, Due="2027-01-04T15:00")
    press(page, "Save in my draft")
    expect(page.get_by_role("row").filter(has_text="new")).to_contain_text("Mon 4 Jan 15:00")
    press(page, "Change order a")
    press(page, "Drop")
    press(page, "Drop the order")
    page.get_by_role("link", name="1 Dropped").click()
    expect(page.locator("tbody tr")).to_have_count(1)
    assert accessibility_faults(page) == []

    follow(page, "Stops and stocks")
    press(page, "Add a stop")
    fill(page, Line="L2", Start="2027-01-04T02:00", End="2027-01-04T01:00")
    press(page, "Add to my draft")
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("End")
    fill(page, End="2027-01-04T03:00")
    press(page, "Add to my draft")
    expect(page.get_by_role("row").filter(has_text="L2")).to_contain_text("Mon 4 Jan 03:00")
    assert accessibility_faults(page) == []


def test_a_planner_previews_and_applies_a_repair(out, log_in):
    phosplan.plan("lines", plant.frames(orders=f"{plant.ORDERS} | a,A,40,, | b,B,40,,h3"), out=out, solver="highs")
    page = log_in("liner", "#/lines/repairs")
    press(page, "Find repairs")
    offer = page.get_by_role("region", name="Repair 1")
    expect(offer).to_contain_text("Let order b end 1 h later")
    offer.get_by_role("button", name="Preview").click()
    expect(offer).to_contain_text("What moves")
    assert accessibility_faults(page) == []

    press(page, "Apply and publish")
    expect(page.get_by_role("heading", name="no order is late or unserved")).to_be_visible()
