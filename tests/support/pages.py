"""Drives the board's page in a real browser."""

from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect

from tests.support import boards

AXE = Path(__file__).parents[2] / "node_modules" / "axe-core" / "axe.min.js"

expect.set_options(timeout=60_000)


@contextmanager
def visiting(browser, url):
    """Yield a function that logs a user in, and returns their page at an address such as "#/lines/orders".

    A script error, a breach of the content security policy or a request to another host fails the test.
    """
    faults, contexts = [], []

    def log_in(name, address="", size=(1366, 768)):
        contexts.append(browser.new_context(viewport={"width": size[0], "height": size[1]}))
        page = contexts[-1].new_page()
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: _is_policy_breach(line) and faults.append(line.text))
        page.on("request", lambda request: request.url.startswith((url, "blob:")) or faults.append(request.url))
        page.goto(f"{url}/{address}")
        page.get_by_label("Name").fill(name)
        page.get_by_label("Password").fill(boards.PASSWORD)
        page.keyboard.press("Enter")
        expect(page.get_by_role("button", name="Log out")).to_be_visible()
        return page

    try:
        yield log_in
    finally:
        for context in contexts:
            context.close()
    assert faults == [], [getattr(each, "stack", None) or each for each in faults]


def _is_policy_breach(line):
    """axe-core sets inline styles for some of its checks. Unlike the page's own scripts, it has no address."""
    return "Content Security Policy" in line.text and bool(line.location["url"])


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).click()


def find_bar(page, work):
    """Return the first bar of a work item."""
    return page.locator(f".bar[data-work='{work}']").first


def drag(page, work, widths, row=None, *, drop=True):
    """Drag a work item's bar sideways by so many of its own widths, and optionally to another row.

    Without `drop`, the mouse button stays down.
    """
    expect(page.locator(".chart-page")).to_have_attribute("aria-busy", "false")
    bar = page.locator(f".bar.movable[data-work='{work}']").first
    expect(bar).to_be_visible()
    box = bar.bounding_box()
    lane = page.locator(f"[data-row='{row}']").bounding_box() if row else box
    x = box["x"] + box["width"] / 2
    page.mouse.move(x, box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(x + widths * box["width"], lane["y"] + lane["height"] / 2, steps=4)
    if drop:
        page.mouse.up()


def accessibility_faults(page):
    """Return the serious and critical faults that axe-core finds on the page as it stands."""
    page.evaluate(AXE.read_text(encoding="utf-8"))
    found = page.evaluate("axe.run().then((result) => result.violations)")
    return [(each["id"], each["nodes"][0]["html"]) for each in found if each["impact"] in ("serious", "critical")]
