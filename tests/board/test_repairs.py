"""Finding, previewing and applying a repair on the board."""

import shutil
import time

import pytest
from playwright.sync_api import expect

import phosplan
from phosplan.models.replanning.plan_changes import CHANGES
from phosplan.tasks.stored_runs import latest_run
from tests.support import plant
from tests.support.boards import RefusedRequestError

# Order b takes 4 hours, and is due after 3.
IMPOSSIBLE = plant.frames(orders=f"{plant.ORDERS} | a,A,40,, | b,B,40,,h3")


def finish(visitor, path, **body):
    job = visitor.call("POST", path, body)
    while (job := visitor.get(f"/api/jobs/{job['id']}"))["status"] == "running":
        time.sleep(0.05)
    assert job["status"] == "done", job["text"]


def test_a_repair_is_found_previewed_and_published_as_it_was_previewed(visit, out):
    run = phosplan.plan("lines", IMPOSSIBLE, out=out, solver="highs").run_id
    liner, before = visit("liner", "lines"), latest_run(out, "lines")
    state = liner.get("/repairs")
    assert (state["run"], state["has_plan"], state["explanation"]) == (run, False, None)

    finish(liner, "/repairs", run=run, time_limit=30)
    finish(liner, "/repairs/1/preview", run=run, time_limit=10)
    offer = liner.get("/repairs")["explanation"]["offers"][0]
    preview = offer["preview"]
    assert offer["changes"][0]["change"] == "Let order b end 1 h later, by Mon 4 Jan 04:00."
    assert (preview["service"]["on_time"], latest_run(out, "lines")) == (2, before)
    with pytest.raises(RefusedRequestError, match="has been replaced"):
        liner.call("POST", "/repairs/1/application", {"run": run, "preview": "another"})

    finish(liner, "/repairs/1/application", run=run, preview=preview["id"])
    applied = latest_run(out, "lines")
    assert applied.outcome["objective"] == preview["cost"]
    assert applied.manifest["solver_reason"] == "It is the plan that was previewed."
    assert applied.table(CHANGES)["work_id"].to_list() == [each["work_id"] for each in preview["changes"]]
    with pytest.raises(RefusedRequestError, match=r"409 .*newer run"):
        liner.call("POST", "/repairs/1/application", {"run": run, "preview": preview["id"]})


def test_a_planner_with_no_plan_yet_has_its_run_to_repair(visit, out):
    (out / "latest" / "lines").unlink()
    shutil.rmtree(out / "runs" / "lines")
    liner = visit("liner", "lines")
    assert liner.get("/repairs") == {"run": None}

    run = phosplan.plan("lines", IMPOSSIBLE, out=out, solver="highs").run_id
    assert {"run": run, "current": None}.items() <= liner.get("/repairs").items()


@pytest.mark.parametrize("user", ["viewer", "north", "liner"])
def test_repairs_need_the_rights_to_every_plant(visit, user):
    run = visit("chain", "campaigns").get("/repairs")["run"]
    visitor = visit(user, "campaigns")
    requests = [("GET", "", None), ("POST", "", {"run": run}), ("POST", "/1/preview", {"run": run})]
    requests.append(("POST", "/1/application", {"run": run, "preview": ""}))

    assert {visitor.request(method, f"/repairs{path}", body).status_code for method, path, body in requests} == {403}


def test_the_page_says_why_an_order_that_is_late_at_its_price_has_no_repair(out, log_in):
    phosplan.plan("lines", plant.frames(orders=f"{plant.ORDERS},late_cost_per_hour | b,B,40,,h3,5"), out=out)
    page = log_in("liner", "#/lines/repairs")

    expect(page.get_by_text("1 order is late or left out by choice")).to_be_visible()
    expect(page.get_by_role("button", name="Find repairs")).to_have_count(0)
