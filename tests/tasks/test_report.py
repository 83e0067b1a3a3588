"""The report, in a real browser with no network."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

import phosplan
from tests import mine

pytestmark = pytest.mark.slow

ODD_NAME = "<b>$A$</b>"


@pytest.fixture(scope="module")
def open_report():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)

        def open_report(out):
            (report,) = out.glob("runs/*/*/report.html")
            page, requests = browser.new_page(offline=True), []
            page.on("request", lambda request: requests.append(request.url))
            page.goto(report.as_uri())
            assert requests == [report.as_uri()]
            return page

        yield open_report


def test_a_plan(open_report, tmp_path):
    changes = {"orders": f"{mine.ORDERS} | {ODD_NAME},P,100,,,,,", "charters": f"{mine.CHARTERS} | P,BPL,50,60,60"}
    phosplan.plan("blending", mine.frames(**changes), solver="highs", out=tmp_path)
    page = open_report(tmp_path)

    assert page.locator("h1").inner_text() == "Optimal plan"
    assert page.locator(".figures div").first.inner_text().split() == ["Objective", "100"]
    sections = ["Schedule", "Stocks", "Quality against the charter", "Validation", "Details"]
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
