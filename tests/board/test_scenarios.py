"""Drafts are kept as scenarios, which are run, compared and adopted."""

import time

import pytest
from playwright.sync_api import expect

from tests.support.boards import RefusedRequestError
from tests.support.pages import accessibility_faults, press

# The lines plan makes a and b on L1, for 85. This move puts a on L2, for 104.
TO_SLOW_LINE = {"kind": "move", "work": "a/1", "start": "2027-01-04 00:00", "place": "L2"}
BREAKDOWN = {"kind": "breakdown", "resource": "L1", "start": "2027-01-04 00:00", "end": "2027-01-04 07:00"}
NORTH_MOVE = {"kind": "move", "work": "C0001", "start": "2027-01-07 00:00"}


def keep(user, name, change, *plants):
    user.begin(*plants).change(**change)
    return user.call("POST", "/scenarios", {"name": name, "start_afresh": True})["id"]


def listed(user):
    return {each["name"]: each for each in user.get("/scenarios")["scenarios"]}


def run(user, *scenarios):
    job = user.call("POST", "/scenarios/runs", {"scenarios": scenarios, "time_limit": 10})
    while (job := user.get(f"/api/jobs/{job['id']}"))["status"] == "running":
        time.sleep(0.05)
    return job


def figure(comparison, label):
    return next((row["values"], row["best"]) for row in comparison["figures"] if row["label"] == label)


def test_scenarios_are_run_compared_adopted_and_published(visit):
    liner = visit("liner", "lines")
    slow, broken = keep(liner, "Slow", TO_SLOW_LINE), keep(liner, "Breakdown", BREAKDOWN)
    before = liner.get("/scenarios/comparison", scenario=[slow, broken])

    assert liner.get()["draft"] is None
    assert [bool(each["faults"]) for each in before["plans"]] == [False, False, True]
    assert (figure(before, "Cost")[0][:2], figure(before, "Cost")[1]) == ([85, 104], [0])
    assert [cell["place"] for cell in next(r for r in before["work"]["rows"] if r["id"] == "a")["cells"][:2]] == [
        "L1",
        "L2",
    ]

    assert run(liner, slow, broken)["status"] == "done"
    after = liner.get("/scenarios/comparison", scenario=[slow, broken])
    assert figure(after, "Cost") == ([85, 85, 104], [0, 1])
    assert [each["faults"] for each in after["plans"]] == [[], [], []]

    liner.call("POST", f"/scenarios/{broken}/adoption", {})
    liner.publish()
    assert liner.get()["cost"] == 104


def test_a_plan_is_not_the_cheapest_by_leaving_an_order_out(visit):
    liner = visit("liner", "lines")
    stopped = keep(liner, "L1 is out", BREAKDOWN | {"end": "2027-01-04 16:00"})
    run(liner, stopped)
    comparison = liner.get("/scenarios/comparison", scenario=stopped)

    assert figure(comparison, "Cost") == ([85, 64], [])
    assert figure(comparison, "Orders unserved") == ([0, 1], [0])
    assert [(row["id"], row["cells"][1]["status"]) for row in comparison["orders"]["rows"]] == [("b", "unserved")]


@pytest.mark.new_job_processes
def test_a_cancelled_run_leaves_the_scenario_as_it_was(visit):
    liner = visit("liner", "lines")
    slow = keep(liner, "Slow", TO_SLOW_LINE)
    job = liner.call("POST", "/scenarios/runs", {"scenarios": [slow]})
    with pytest.raises(RefusedRequestError, match="409 'Slow' is being run"):
        liner.call("POST", f"/scenarios/{slow}/adoption", {})
    liner.call("DELETE", f"/api/jobs/{job['id']}")

    scenario = listed(liner)["Slow"]
    assert (scenario["cost"], scenario["outcome"]) == (104, "The run did not finish. It was cancelled.")


def test_adopting_never_loses_a_draft_unasked(visit):
    liner, chain = visit("liner", "lines"), visit("chain", "lines")
    adoption = f"/scenarios/{keep(liner, 'Slow', TO_SLOW_LINE)}/adoption"
    liner.begin().change(**BREAKDOWN)
    draft = liner.get()["draft"]

    for body in ({}, {"discard_draft": "an older version"}):
        with pytest.raises(RefusedRequestError, match="409 Your draft has changes that no scenario holds"):
            liner.call("POST", adoption, body)
    with pytest.raises(RefusedRequestError, match="409 liner is editing"):
        chain.call("POST", adoption, {})
    assert liner.get()["draft"] == draft
    liner.call("POST", adoption, {"discard_draft": draft["version"]})
    assert (liner.get()["cost"], liner.get("/scenarios")["is_draft_kept"]) == (104, True)


def test_a_scenario_says_that_a_newer_plan_conflicts_with_it(visit):
    liner = visit("liner", "lines")
    slow = keep(liner, "Slow", TO_SLOW_LINE)
    liner.begin().change(**TO_SLOW_LINE | {"start": "2027-01-04 11:00", "place": "L1"})
    liner.publish()

    assert "A newer plan has changed the same thing" in listed(liner)["Slow"]["steps"][0]["conflict"]
    assert liner.get("/scenarios/comparison", scenario=slow)["work"]["count"] == 0


def test_names_are_checked_and_a_scenario_is_overwritten_only_on_request(visit):
    liner = visit("liner", "lines")
    with pytest.raises(RefusedRequestError, match="409 Your draft has no changes"):
        liner.call("POST", "/scenarios", {"name": "Empty"})
    slow, _ = keep(liner, "Slow", TO_SLOW_LINE), keep(liner, "Other", TO_SLOW_LINE)
    liner.begin().change(**BREAKDOWN)

    names = [" Other ", " ", "a\0b", "x" * 61]
    assert [liner.request("POST", "/scenarios", {"name": name}).status_code for name in names] == [409, 422, 422, 422]
    assert liner.request("PATCH", f"/scenarios/{slow}", {"name": "Other"}).status_code == 409
    liner.call("POST", "/scenarios", {"name": "Other", "overwrite": True})
    liner.call("PATCH", f"/scenarios/{slow}", {"name": "Renamed"})
    assert {name: bool(each["faults"]) for name, each in listed(liner).items()} == {"Renamed": False, "Other": True}
    liner.call("DELETE", f"/scenarios/{slow}")
    assert (list(listed(liner)), len(liner.get()["draft"]["steps"])) == (["Other"], 1)


def test_rights_by_plant_hold(visit):
    scenario = keep(visit("north", "campaigns"), "Earlier", NORTH_MOVE, "North")
    keep(visit("chain", "campaigns"), "Both plants", NORTH_MOVE, "North", "South")

    def statuses(name):
        user = visit(name, "campaigns")
        return [
            user.request("GET", "/scenarios/comparison", scenario=scenario).status_code,
            user.request("PATCH", f"/scenarios/{scenario}", {"name": "Earlier"}).status_code,
        ]

    assert {name: statuses(name) for name in ("viewer", "liner", "south", "north", "chain", "admin")} == {
        "viewer": [403, 403],
        "liner": [403, 403],
        "south": [404, 404],
        "north": [200, 204],
        "chain": [200, 403],
        "admin": [200, 204],
    }
    assert [list(listed(visit(name, "campaigns"))) for name in ("south", "north")] == [[], ["Earlier"]]


def test_a_planner_keeps_compares_and_adopts_on_the_page(visit, log_in):
    liner = visit("liner", "lines").begin()
    keep(liner, "Slow", TO_SLOW_LINE)
    liner.begin().change(**BREAKDOWN)
    page = log_in("liner", "#/lines/scenarios")

    expect(page.get_by_role("row", name="Cost 85 Best")).to_contain_text("104 (+19)")
    assert accessibility_faults(page) == []
    press(page, "Adopt Slow")
    page.get_by_label("Keep your draft under the name").fill("Breakdown")
    page.keyboard.press("Enter")
    expect(page.locator("#message")).to_contain_text("'Slow' is now your draft")
    expect(page.get_by_role("row", name="Adopt Breakdown")).to_contain_text("Broken")

    press(page, "Keep the draft as a scenario")
    page.get_by_label("Name").last.fill("Slow again")
    press(page, "Keep and start afresh")
    expect(page.get_by_role("columnheader", name="Slow again")).to_be_visible()
    assert liner.get()["draft"] is None
