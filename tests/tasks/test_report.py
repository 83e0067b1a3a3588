"""Tests the HTML report in a real browser with no network."""

import pytest

import phosplan
from tests.support import mine, plant

ODD_NAME = "<b>$A$</b>"


@pytest.fixture(scope="module")
def open_report(browser):
    """Return a function that opens the only report in an output folder, and asserts that it fetches nothing."""

    def open_report(out):
        (report,) = out.glob("runs/*/*/report.html")
        page, requests = browser.new_page(offline=True), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(report.as_uri())
        assert requests == [report.as_uri()]
        return page

    return open_report


def test_a_plan(open_report, tmp_path):
    changes = {"orders": f"{mine.ORDERS} | {ODD_NAME},P,100,,,,,", "charters": f"{mine.CHARTERS} | P,BPL,50,60,60"}
    phosplan.plan("blending", mine.frames(**changes), solver="highs", out=tmp_path)
    page = open_report(tmp_path)

    assert page.locator("h1").inner_text() == "Optimal plan"
    figures = [" ".join(text.split()) for text in page.locator(".figures div").all_inner_texts()]
    assert (figures[0], "Objective 100" in figures) == ("On time 1 order 100 t", True)
    sections = ["Schedule", "Blends", "Stocks", "Quality against the charter", "Validation", "Details"]
    assert page.locator("h2").all_inner_texts() == sections
    assert f"Order {ODD_NAME} · P" in page.locator("#schedule svg text").all_text_contents()
    assert page.locator("#schedule td").first.inner_text() == ODD_NAME
    assert {"rich", "poor"} <= set(page.locator("#stocks svg text").all_text_contents())
    assert page.locator("#quality .value.limit").count() == 1


def test_invalid_input(open_report, tmp_path):
    with pytest.raises(phosplan.InvalidInput):
        phosplan.plan("blending", mine.frames(orders=f"{mine.ORDERS} | A,P,{ODD_NAME},,,,,"), out=tmp_path)
    page = open_report(tmp_path)

    assert page.locator("h1").inner_text() == "Invalid input"
    assert page.locator("#validation td").all_inner_texts()[:5] == ["error", "orders", "1", "quantity", ODD_NAME]
    assert page.locator("svg").count() == 0


def test_a_lines_plan_on_the_clock_of_its_plant(open_report, tmp_path):
    troubled = {
        "settings": {"horizon_end": "h24", "timezone": "Asia/Tokyo", "stocks": "report"},
        "orders": f"{plant.ORDERS},pinned_start,late_cost_per_hour | {ODD_NAME},B,60,,h8,h4,1",
        "in_progress": "order_id,line_id,product_id,end | w,L1,A,h2",
        "maintenance": "line_id,start,end | L1,h5,h6",
        "shifts": "line_id,weekday,start,end | L2,mon,06:00,22:00",
        "reduced_rates": "line_id,start,end,factor | L1,h9,h12,0.5",
        "products": "product_id,family_id | A,bulk | B,bulk",
        "consumption": "line_type,product_id,material_id,per_tonne | fast,B,acid,1",
        "inventory": "item_id,quantity,capacity | acid,45,",
        "storage_areas": "area_id,family_id,start,end,capacity | hall,bulk,,,100",
    }
    phosplan.plan("lines", plant.frames(**troubled), solver="highs", out=tmp_path)
    page = open_report(tmp_path)

    sections = ["Alerts", "Schedule", "Stocks", "Utilisation and costs", "Validation", "Details"]
    assert page.locator("h2").all_inner_texts() == sections
    late, *others = page.locator("#alerts li").all_inner_texts()
    assert late.startswith(f"Order {ODD_NAME} (60 t) is 5 h late, and ends on Mon 4 Jan 13:00.")
    assert others == [
        "Stock-out: acid is short by up to 15 t, from Mon 4 Jan 11:00 to Tue 5 Jan 00:00, worst at Mon 4 Jan 13:00."
    ]
    assert set(page.locator("#schedule svg title").all_text_contents()) == {
        "Order w, in progress: A, Mon 4 Jan 00:00 to Mon 4 Jan 02:00",
        "Changeover to B, Mon 4 Jan 03:00 to Mon 4 Jan 04:00",
        f"Order {ODD_NAME}: 60 t of B, Mon 4 Jan 04:00 to Mon 4 Jan 13:00",
        f"Window of order {ODD_NAME}, Mon 4 Jan 00:00 to Mon 4 Jan 08:00",
        f"Order {ODD_NAME} is 5 h late, Mon 4 Jan 08:00 to Mon 4 Jan 13:00",
        "Maintenance, Mon 4 Jan 05:00 to Mon 4 Jan 06:00",
        "50% of the full rate, Mon 4 Jan 09:00 to Mon 4 Jan 12:00",
    }
    assert "Off shift" in page.locator("#schedule svg text").all_text_contents()
    assert {"lowest -15 t", "capacity 100 t"} <= set(page.locator("#stocks svg text").all_text_contents())
    # The schedule and its four kinds of curve each have the plant's noon in the same place.
    noons = [label.bounding_box()["x"] for label in page.locator("svg text", has_text="12:00").all()]
    assert noons == pytest.approx([noons[0]] * 5, abs=1)
    assert page.locator("#loads tbody tr").last.inner_text().split() == ["L2", "0", "0", "0", "16", "8", "0", "%", "0"]


def test_a_large_plant_is_drawn_in_parts(open_report, tmp_path):
    names = [f"L{number}" for number in range(30)]
    lines = " | ".join(["line_id,line_type", *(f"{name},fast" for name in names)])
    phosplan.plan("lines", plant.frames(lines=lines, orders=plant.ORDERS), out=tmp_path)
    page = open_report(tmp_path)

    assert page.locator("#schedule svg").count() == 3
    assert [text for text in page.locator("#schedule svg text").all_text_contents() if text in names] == names
