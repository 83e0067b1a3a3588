"""Runs axe-core over every page of the board, for every planner."""

import shutil
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from benchmarks.board_client import open_login_form
from benchmarks.section import Section

AXE = Path(__file__).parents[1] / "node_modules" / "axe-core" / "axe.min.js"
# The page polls the server, so the network is never idle. A page is ready if it shows no "Loading…" after this long.
_SETTLE_MILLISECONDS = 700


def _find_faults(page: Page) -> list[str]:
    """Return the ids of the rules that the page breaks in a serious or critical way, once it has loaded."""
    page.wait_for_timeout(_SETTLE_MILLISECONDS)
    while page.locator(".loading").count():
        page.locator(".loading").first.wait_for(state="detached")
        page.wait_for_timeout(_SETTLE_MILLISECONDS)
    found = page.evaluate("axe.run().then((result) => result.violations)")
    return [each["id"] for each in found if each["impact"] in ("serious", "critical")]


def _list_links(page: Page, menu: str) -> list[str]:
    return [link.get_attribute("href") for link in page.locator(f"{menu} a").all()]


def measure_accessibility(section: Section, url: str, user: str) -> None:
    """Check the login form, and each page that the menus lead this user to."""
    with sync_playwright() as playwright:
        page = open_login_form(playwright.chromium.launch(executable_path=shutil.which("chromium")), url, user)
        page.evaluate(AXE.read_text(encoding="utf-8"))
        faults = {"the login form": _find_faults(page)}
        page.keyboard.press("Enter")
        page.get_by_role("button", name="Log out").wait_for()
        waiting = _list_links(page, ".top-bar nav")
        while waiting:
            if (address := waiting.pop(0)) not in faults:
                page.goto(f"{url}/{address}")
                faults[address] = _find_faults(page)
                waiting += _list_links(page, ".page-bar")
    serious = [f"{rule} on {address}" for address, rules in faults.items() for rule in rules]
    measured = f"{len(serious)} on {len(faults)} pages" + "".join(f"; {each}" for each in serious[:10])
    section.target("The board: axe-core finds nothing serious", measured, not serious)
