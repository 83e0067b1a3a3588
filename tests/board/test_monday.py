"""A planner does a whole Monday in the browser, with no terminal and no Prefect page.

With PICTURES set to a folder, the tests save the manual's pictures there. `make pictures` does that.
"""

import os
import re
from pathlib import Path

import polars as pl
from playwright.sync_api import expect

import phosplan
from phosplan.board.rights import Role, User
from tests.support import boards, mine, plant
from tests.support.cases import hour
from tests.support.pages import accessibility_faults, drag, follow, press
from tests.support.uploads import as_workbook, choose_files

PLANT = {
    "lines": "line_id,line_type\nL1,fast\nL2,slow\n",
    "routings": "line_type,product_id,tonnes_per_hour,cost_per_hour\n"
    "fast,DAP,100,400\nfast,MAP,80,400\nslow,DAP,50,250\n",
    "changeovers": "line_type,from_product,to_product,hours,cost\nfast,DAP,MAP,4,2000\nfast,MAP,DAP,2,1000\n",
}
ORDERS = "order_id,product_id,quantity,earliest_end,latest_end\n"
STILL_OPEN = "1003,DAP,3000,2027-01-13,2027-01-15\n1004,MAP,2400,2027-01-15,2027-01-17\n"
LAST_WEEK = PLANT | {
    "settings": "name,value\nhorizon_start,2027-01-04\nhorizon_end,2027-01-17\n",
    "orders": f"{ORDERS}1001,DAP,2400,,2027-01-06\n1002,MAP,1600,2027-01-07,2027-01-08\n{STILL_OPEN}",
}
# Order 1005 takes 20 hours and is due after 12. Order 1006 has a mistake in its product.
THIS_WEEK = PLANT | {
    "settings": "name,value\nhorizon_start,2027-01-11\nhorizon_end,2027-01-18\n",
    "orders": f"{ORDERS}{STILL_OPEN}1005,MAP,1600,,2027-01-11 12:00\n1006,DPA,2000,2027-01-16,2027-01-18\n",
}
LONG_TASK = 240_000  # milliseconds


def look(page, name):
    """Assert that the page is accessible as it stands, and save its picture if the manual's are being made."""
    assert accessibility_faults(page) == [], name
    if folder := os.environ.get("PICTURES"):
        page.mouse.move(0, 0)
        page.screenshot(path=Path(folder) / f"{name}.png")


def load_the_export_and_roll(page):
    follow(page, "Load an export")
    choose_files(page, {"monday.xlsx": as_workbook(THIS_WEEK)})
    expect(page.get_by_text("No line can make order 1006.").first).to_be_visible()
    look(page, "correct")
    press(page, "Correct the cell")
    expect(page.get_by_label("product_id, row 5")).to_be_focused()
    page.keyboard.type("DAP\n")
    expect(page.get_by_text("The export is ready to plan.")).to_be_visible()
    follow(page, "Next step")
    expect(page.get_by_role("table", name="Changes in Orders")).to_contain_text("1005")
    look(page, "changes")
    follow(page, "Next step")
    page.get_by_label("First day of the new plan").fill("2027-01-11")
    look(page, "roll")
    press(page, "Roll forward and publish")
    expect(page.get_by_role("link", name="Open the chart")).to_be_visible(timeout=LONG_TASK)


def repair_the_late_order(page):
    page.get_by_role("link", name="Needs attention").first.click()
    expect(page.get_by_role("main")).to_contain_text("1005")
    look(page, "attention")
    page.get_by_role("link", name="See the order").first.click()
    expect(page.get_by_role("row").filter(has_text="1005")).to_contain_text(re.compile("Late.*cannot end before"))
    look(page, "orders")
    follow(page, "Repairs")
    press(page, "Find repairs")
    offer = page.get_by_role("region", name="Repair 1")
    expect(offer).to_contain_text("Let order 1005 end 8 h later", timeout=LONG_TASK)
    offer.get_by_role("button", name="Preview").click()
    expect(offer).to_contain_text("What moves", timeout=LONG_TASK)
    look(page, "repair")
    press(page, "Apply and publish")
    expect(page.get_by_role("heading", name="no order is late or unserved")).to_be_visible(timeout=LONG_TASK)


def try_the_slow_line_and_publish(page):
    follow(page, "Chart")
    drag(page, "1006/1", -0.5, row="L2")
    expect(page.locator("#draft-bar")).to_contain_text("1 change")
    look(page, "drag")
    follow(page, "Scenarios")
    press(page, "Keep the draft as a scenario")
    page.get_by_role("dialog").get_by_label("Name").fill("1006 on the slow line")
    press(page, "Keep and go on")
    expect(page.get_by_role("columnheader", name="1006 on the slow line")).to_be_visible()
    expect(page.get_by_role("row", name=re.compile(r"^Cost .*Best"))).to_contain_text("(+")
    look(page, "scenarios")
    press(page, "Publish")
    expect(page.locator("#draft-bar")).not_to_contain_text("Your draft", timeout=LONG_TASK)


def test_a_monday_from_the_export_to_the_printed_lists(browse, tmp_path):
    tables = {name: pl.read_csv(text.encode(), infer_schema=False) for name, text in LAST_WEEK.items()}
    phosplan.plan("lines", tables, out=tmp_path, solver="highs")
    boards.add_users(tmp_path, users=[User("planner", Role.plant_planner, ["lines"])])

    with browse(tmp_path, clock=hour(7 * 24)) as log_in:
        page = log_in("planner")
        follow(page, "Lines")
        load_the_export_and_roll(page)
        repair_the_late_order(page)
        try_the_slow_line_and_publish(page)
        follow(page, "Print and download")
        page.get_by_label("To", exact=True).fill("2027-01-18")
        expect(page.get_by_role("table", name=re.compile("L2")).first).to_contain_text("1006")
        look(page, "lists")
        assert len(re.findall(rb"/Type /Page\b", page.pdf())) == 2

    latest = tmp_path / "latest" / "lines"
    lines = dict(pl.read_parquet(latest / "schedule.parquet")["order_id", "line_id"].rows())
    statuses = pl.read_parquet(latest / "order_status.parquet")
    assert lines == {"1003": "L1", "1004": "L1", "1005": "L1", "1006": "L2"}
    assert set(statuses["status"]) == {"on_time"}
    assert statuses.filter(order_id="1005")["due"].item() == hour(7 * 24 + 20)


def test_a_later_delivery_from_the_mine_reaches_the_lines_at_once(browse, tmp_path):
    days = {"horizon_start": "2027-01-04", "horizon_end": "2027-01-09"}
    ore = mine.frames(orders=f"{mine.ORDERS} | A,P,100,d4,d7,,,")
    fertilizer = plant.frames(**plant.SUPPLIED_BY_THE_MINE)
    phosplan.plan("blending", ore, out=tmp_path, settings=days, solver="highs")
    users = [User("miner", Role.plant_planner, ["blending"]), User("planner", Role.plant_planner, ["lines"])]
    boards.add_users(tmp_path, users=users)

    def deliver_on(day):
        miner.get_by_label("Start", exact=True).fill(day)
        miner.get_by_label("Last day").fill(day)
        press(miner, "Move")
        expect(miner.locator("#draft-bar")).to_contain_text("1 change")
        press(miner, "Publish")
        expect(miner.locator("#draft-bar")).not_to_contain_text("Your draft", timeout=LONG_TASK)

    with browse(tmp_path) as log_in:
        miner = log_in("miner", "#/blending/plan?order=A")
        deliver_on("2027-01-04")
        phosplan.plan("lines", fertilizer, out=tmp_path, solver="highs")
        planner = log_in("planner")
        expect(planner.get_by_text("All is well").first).to_be_visible()

        deliver_on("2027-01-07")

        risk = "Ore order A now arrives on Fri 8 Jan 06:00"
        expect(planner.get_by_role("main")).to_contain_text(risk)
        look(planner, "at-risk")
        follow(miner, "See what needs attention")
        expect(miner.get_by_role("main")).to_contain_text(risk)
        planner.get_by_role("link", name="Show the order").click()
        expect(planner.get_by_role("heading", name="Mine to ship")).to_be_visible()
