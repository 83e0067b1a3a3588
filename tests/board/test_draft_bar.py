"""Tests the draft bar in a real browser."""

from playwright.sync_api import expect

from tests.support.pages import accessibility_faults, press


def drag_later(page, work, lengths):
    """Drag a bar to the right by so many times its own length."""
    box = page.locator(f'.bar[data-work="{work}"]').first.bounding_box()
    x, y = box["x"] + 10, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + lengths * box["width"], y, steps=4)
    page.mouse.up()


def test_a_refused_drag_is_offered_a_place_and_the_draft_is_undone_redone_and_published(log_in):
    """Order a runs from hour 0 to 4. Order b runs from 5 to 9, and is due at 12."""
    page, other = log_in("liner", "#/lines/plan"), log_in("chain", "#/lines/plan")
    bar, message = page.locator("#draft-bar"), page.locator("#message")
    drag_later(page, "b/1", 1.75)
    expect(message).to_contain_text("the latest is Mon 4 Jan 12:00")
    press(page, "Move it to L1, Mon 4 Jan 08:00 instead")
    expect(bar).to_contain_text("Your draft: 1 change")
    expect(other.locator("#draft-bar")).to_contain_text("liner is editing this plan")

    expect(message).to_contain_text("Move b (B)")
    page.keyboard.press("Control+z")
    expect(message).to_contain_text("Undone")
    expect(page.get_by_role("button", name="Redo")).to_be_enabled()
    page.keyboard.press("Control+y")
    expect(message).to_contain_text("Redone")
    press(page, "What moved")
    expect(page.get_by_role("row", name="b (B)")).to_contain_text("3 h later")
    assert accessibility_faults(page) == []
    page.keyboard.press("Escape")
    press(page, "Publish")
    expect(message).to_contain_text("Published.")
    expect(other.locator("#message .news")).to_contain_text("Published on the board by liner")


def test_a_broken_draft_shows_its_faults_until_it_is_reoptimised(log_in):
    page = log_in("liner", "#/lines/plan")
    page.evaluate("""async () => {
        const { call } = await import("./core/api.js");
        await call("PUT", "plans/lines/draft", {});
        const stop = { resource: "L1", start: "2027-01-04 01:00", end: "2027-01-04 03:00" };
        await call("POST", "plans/lines/draft/changes", { kind: "breakdown", ...stop });
    }""")
    page.reload()
    bar = page.locator("#draft-bar")
    expect(bar).to_contain_text("1 fault to mend")
    expect(bar).not_to_contain_text("cost")
    expect(bar.get_by_role("link", name="Show the work")).to_have_attribute("href", "#/lines/plan?work=a%2F1")
    expect(page.get_by_role("button", name="Publish")).to_be_disabled()
    assert accessibility_faults(page) == []

    press(page, "Re-optimise")
    expect(page.get_by_label("What may move")).to_have_value("little")
    page.get_by_label("Time limit").fill("20")
    press(page, "Start")
    page.get_by_role("button", name="Show what moved").click(timeout=180_000)
    expect(page.get_by_role("table", name="The work that has moved")).to_be_visible()
    page.keyboard.press("Escape")
    expect(bar).not_to_contain_text("fault")
    press(page, "Discard")
    press(page, "Discard the draft")
    expect(bar).not_to_contain_text("Your draft")
