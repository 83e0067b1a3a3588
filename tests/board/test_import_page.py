"""A planner takes an export to a plan on the page "Load an export", in a real browser."""

import shutil

from playwright.sync_api import expect

from phosplan.tasks.stored_runs import latest_run
from tests.support.pages import accessibility_faults, follow, press
from tests.support.uploads import FILES, GERMAN_ORDERS, as_workbook, choose_files


def test_names_are_matched_and_cells_corrected_by_keyboard_before_a_roll(log_in, out):
    page = log_in("liner", "#/lines/import")
    expect(page.get_by_text("At most 40 files, and 50 MB in all.")).to_be_visible()
    choose_files(page, {"erp.db": b"x"})
    expect(page.locator("#message")).to_contain_text("erp.db is not a kind of file that can be uploaded")

    sheets = {name: text for name, text in FILES.items() if name != "orders.csv"}
    orders = GERMAN_ORDERS.replace(";", ",").replace("a,A", "a,AA")
    choose_files(page, {"monday.xlsx": as_workbook(sheets | {"Auftraege": orders})})
    expect(page.get_by_label("Orders, Quantity", exact=True)).to_have_value("Menge")
    assert accessibility_faults(page) == []
    press(page, "Save the matches")

    press(page, "Correct the cell")
    expect(page.get_by_label("Material, row 2")).to_be_focused()
    page.keyboard.type("A\n")
    for key in ("ArrowDown", "ArrowRight", "9", "Escape", "2", "0", "0", "0", "0", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_role("button", name="Take back: the file has “40000”")).to_be_visible()
    expect(page.get_by_text("The export is ready to plan.")).to_be_visible()
    assert accessibility_faults(page) == []

    follow(page, "Next step")
    expect(page.get_by_role("table", name="Changes in Orders")).to_contain_text("40 → 20")
    follow(page, "Next step")
    press(page, "Roll forward and publish")

    expect(page.get_by_role("link", name="Open the chart")).to_be_visible(timeout=240_000)
    assert accessibility_faults(page) == []
    planned = latest_run(out, "lines").case.tables["orders"]
    assert planned.select("product_id", "quantity").rows() == [("A", 30), ("B", 20)]


def test_an_empty_site_plans_the_example_with_one_click_and_a_real_export_then_starts_afresh(log_in, out, monkeypatch):
    monkeypatch.setattr("phosplan.board.routes.imports._EXAMPLE_SECONDS", 3)  # any plan of the example will do
    (out / "latest" / "mixers").unlink()
    shutil.rmtree(out / "runs" / "mixers")
    page = log_in("chain", "#/mixers/import")
    with page.expect_download() as download:
        follow(page, "Download the example")

    press(page, "Load the example")

    expect(page.get_by_role("link", name="Open the chart")).to_be_visible(timeout=240_000)
    page.get_by_role("link", name="Choose the files").click()
    choose_files(page, {download.value.suggested_filename: download.value.path().read_bytes()})
    expect(page.get_by_text("No errors.", exact=True)).to_be_visible()
    page.get_by_role("link", name="Roll forward, or from scratch").click()
    expect(page.get_by_role("radio", name="Plan from scratch")).to_be_checked()
