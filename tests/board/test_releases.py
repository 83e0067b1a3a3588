"""Releasing the latest plan to the ERP from the board."""

import polars as pl
import pytest
from playwright.sync_api import expect

from tests.support import pages
from tests.support.boards import RefusedRequestError


def set_up(out, target="../.."):
    (out / "outbound").mkdir(exist_ok=True)
    (out / "outbound/lines.toml").write_text(f'target = "{target}"\n[tables.schedule]\nto = "erp.csv"')


def test_a_user_releases_only_the_plan_they_saw_by_the_sites_mapping(visit, out, tmp_path):
    liner = visit("liner", "lines")
    body = {"run": liner.get()["run"]}
    assert liner.get("/releases") == {"is_set_up": False, "releases": []}
    assert liner.request("POST", "/releases", body).status_code == 404
    set_up(out, "unmounted")
    with pytest.raises(RefusedRequestError, match="422 There is no folder"):
        liner.call("POST", "/releases", body)
    set_up(out)
    assert liner.request("POST", "/releases", {"run": "earlier"}).status_code == 409
    assert liner.request("POST", "/releases", body | {"mapping": "other.toml"}).status_code == 422
    assert visit("north", "lines").request("POST", "/releases", body).status_code == 403
    liner.call("POST", "/releases", body | {"dry_run": True})
    assert not (tmp_path / "erp.csv").exists()

    done = liner.call("POST", "/releases", body)

    assert sorted(pl.read_csv(tmp_path / "erp.csv")["order_id"]) == ["a", "b"]
    assert (done["user"], liner.get("/releases")["releases"]) == ("liner", [done])
    logged = [(each["user"], each["action"]) for each in visit("admin", "lines").get("/api/log")]
    assert [each for each in logged if "ERP" in each[1]] == [
        ("liner", "release to the ERP"),
        ("liner", "failed release to the ERP"),
    ]


def test_the_button_shows_a_dry_run_and_then_releases(log_in, out, tmp_path):
    set_up(out)
    page = log_in("liner", "#/lines/floor")
    expect(page.get_by_text("This plan is not released")).to_be_visible()
    pages.press(page, "Release to the ERP")
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("Last day").fill("2026-01-01")
    expect(dialog).to_contain_text("holds no time of the plan")
    dialog.get_by_label("Last day").fill("2027-01-04")
    expect(dialog).to_contain_text("This would release")
    assert (pages.accessibility_faults(page), (tmp_path / "erp.csv").exists()) == ([], False)

    pages.press(page, "Release")
    pages.press(page, "Done")

    expect(page.get_by_text("This plan is released")).to_be_visible()
    assert pl.read_csv(tmp_path / "erp.csv").height == 2
