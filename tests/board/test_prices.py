"""The page "Prices" and its routes."""

import time

from playwright.sync_api import expect

import phosplan
from phosplan.board.rights import Role, User
from phosplan.tasks.stored_runs import latest_run
from tests.support import boards, plant
from tests.support.pages import accessibility_faults, press


def fill(scope, **values):
    for name, value in values.items():
        scope.get_by_label(name.replace("_", " ")).fill(value)


def test_a_planner_prices_dates_accepts_one_by_keyboard_and_weighs_possible_orders(out, log_in):
    case = plant.frames(orders=f"{plant.ORDERS},late_cost_per_hour | b,B,40,,h4,3")
    phosplan.plan("lines", case, out=out, solver="highs")
    page = log_in("liner", "#/lines/prices")
    curve, possible = (page.get_by_role("region", name=name) for name in ("Price against date", "Possible orders"))
    curve.get_by_label("Product").select_option("B")
    fill(curve, Quantity="20", First_date="2027-01-04T01:00", Last_date="2027-01-04T07:00", Dates_at_most="3")
    press(page, "Find prices")
    marks = page.get_by_role("radiogroup", name="Extra cost by delivery date").get_by_role("radio")
    expect(marks).to_have_count(3)
    expect(curve.locator("tbody tr")).to_contain_text(
        ["Impossible", "Displaces others Order b is 2 h late.26", "Fits 20"]
    )

    marks.last.focus()
    page.keyboard.press("ArrowLeft")
    expect(marks.nth(1)).to_be_focused()
    expect(curve.get_by_role("heading", level=3)).to_have_text("By Mon 4 Jan 04:00, for 26")
    assert accessibility_faults(page) == []
    fill(curve, Order_number="new")
    page.keyboard.press("Enter")
    expect(curve).to_contain_text("These prices are for an earlier plan")
    assert latest_run(out, "lines").outcome["objective"] == 40 + 26

    press(page, "Add another")
    for number, margin in ((1, "50"), (2, "5")):
        row = possible.get_by_role("group", name=f"Possible order {number}")
        row.get_by_label("Product").select_option("B")
        fill(row, Quantity="30", Margin=margin)
    press(page, "See which are worth taking")
    expect(possible.get_by_role("status")).to_contain_text("Worth taking: 1 of 2. Of a margin of 50, 20 is left")
    assert accessibility_faults(page) == []


def test_a_viewer_of_a_plant_gets_prices_that_only_they_see_and_accepts_none(out, visit):
    boards.add_users(out, users=[User("sales", Role.viewer, ["lines"])])
    sales = visit("sales", "lines")
    run = {"run": sales.get()["run"]}
    job = sales.call("POST", "/prices", run | {"product": "B", "quantity": 10, "dates": ["2027-01-04 16:00"]})
    while sales.get(f"/api/jobs/{job['id']}")["status"] == "running":
        time.sleep(0.05)
    prices = sales.get("/prices")
    acceptance = run | {"curve": prices["curve"]["curve_id"], "point": 1, "order": "n"}

    assert (prices["curve"]["points"][0]["extra_cost"], prices["may_accept"]) == (10, False)
    assert sales.request("POST", "/prices/acceptance", acceptance).status_code == 403
    assert visit("liner", "lines").get("/prices")["curve"] is None
