"""A fifth planner is one new folder and one line in the registry. These tests add one to a copy of the package."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
from playwright.sync_api import expect

from tests.support import boards, pages
from tests.support.cases import Cases, hour

ROOT = Path(__file__).parents[1]
ORDERS = "order_id,product_id,quantity,due"
# By due date: a takes O1 until hour 20 and b takes O2 until hour 26. Then c ends on O1 at hour 30, and d on O2 at 34.
OVENS = Cases(
    "ovens",
    {
        "ovens": "oven_id | O1 | O2",
        "orders": f"{ORDERS} | a,A,20,h20 | b,B,26,h24 | c,A,10,h40 | d,B,8,h44",
    },
    {"horizon_start": "h0", "horizon_end": "h48"},
)


@pytest.fixture(scope="module", autouse=True)
def package_with_ovens(tmp_path_factory):
    """Make every process that these tests start import the copy."""
    folder = tmp_path_factory.mktemp("package")
    models = shutil.copytree(ROOT / "src" / "phosplan", folder / "phosplan") / "models"
    shutil.copytree(ROOT / "tests" / "support" / "toy_planner", models / "ovens")
    registry = models / "registry.py"
    registry.write_text(registry.read_text().replace("PLANNERS = (\n", 'PLANNERS = (\n    "ovens",\n'))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(folder))
        yield


def phosplan(*arguments, status=0):
    done = subprocess.run([sys.executable, "-m", "phosplan", *map(str, arguments), "--json"], capture_output=True)
    assert done.returncode == status, done.stderr.decode()
    return json.loads(done.stdout)


def latest(out, table):
    return pl.read_parquet(out / "latest" / "ovens" / f"{table}.parquet")


@pytest.fixture(scope="module")
def first_run(package_with_ovens, tmp_path_factory):
    folder = tmp_path_factory.mktemp("ovens")
    phosplan("run", "ovens", OVENS.write(folder / "case"), "--out", folder / "out", "--local")
    return folder / "out"


@pytest.fixture
def out(first_run, tmp_path):
    return shutil.copytree(first_run, tmp_path / "out", symlinks=True)


def test_it_is_run_checked_and_published(out):
    schedule = latest(out, "schedule")["order_id", "oven_id", "end"].rows()
    report = (out / "latest" / "ovens" / "report.html").read_text(encoding="utf-8")

    assert schedule == [("a", "O1", hour(20)), ("b", "O2", hour(26)), ("c", "O1", hour(30)), ("d", "O2", hour(34))]
    assert latest(out, "runs")["status", "objective"].rows() == [("feasible", 2)]
    assert {"orders_are_baked", "one_at_a_time"} < set(latest(out, "checks")["subject"])
    assert "<svg" in report
    assert "Baking" in report


def test_it_is_rolled_forward_as_a_prefect_flow(out, tmp_path):
    export = OVENS.write(tmp_path / "case", orders=f"{OVENS.tables['orders']} | e,A,4,h60")
    phosplan("roll", "ovens", export, "--date", "2027-01-05", "--out", out)

    assert latest(out, "schedule")["order_id", "oven_id", "start"].rows() == [
        ("d", "O2", hour(26)),
        ("e", "O1", hour(30)),
    ]
    assert dict(latest(out, "changes")["work_id", "change"].rows()) == {
        "a": "finished",
        "b": "started",
        "c": "started",
        "e": "new",
    }


def test_a_case_without_a_plan_is_offered_repairs(out, tmp_path):
    case = OVENS.write(tmp_path / "case", settings={"horizon_end": "h31"})
    phosplan("run", "ovens", case, "--out", out, "--local", status=4)
    repairs = phosplan("explain", "ovens", "--out", out)["repairs"]

    assert repairs[0]["change"] == "Extend the horizon by 3 h, to Tue 5 Jan 10:00."


def test_the_board_draws_it_in_its_own_words_and_publishes_a_move(out, browser):
    boards.add_users(out)
    with boards.running_board(out) as (url, _), pages.visiting(browser, url) as log_in:
        page = log_in("admin", "#/ovens/plan")
        expect(page.locator(".bar[data-work]")).to_have_count(4)
        page.locator(".bar.movable[data-work='d']").click()
        expect(page.get_by_label("Trays", exact=True)).to_have_value("8")
        expect(page.get_by_role("combobox", name="Oven")).to_have_value("O2")
        expect(page.get_by_role("button", name="Pin", exact=True)).to_have_count(0)
        page.get_by_label("Start", exact=True).fill("2027-01-05T15:00")
        pages.press(page, "Move")
        expect(page.locator("#message")).to_contain_text("cost +3, delay +3 h")
        pages.press(page, "Publish")
        expect(page.locator("#message")).to_contain_text("Published.")
        pages.follow(page, "Orders")
        expect(page.locator("tbody tr")).to_have_count(4)
        expect(page.get_by_role("button", name="Can we deliver?")).to_have_count(0)

    assert latest(out, "schedule").filter(order_id="d")["start"].item() == hour(39)
