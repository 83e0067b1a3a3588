"""Tests changing, merging and publishing drafts through the board's API, with each planner."""

from datetime import date
from random import Random

import polars as pl
import pytest

import phosplan
from phosplan.board.database import Database
from phosplan.board.draft_store import DraftStore
from phosplan.board.plan_cache import PlanCache
from phosplan.models.core.contract.editor import Move
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.registry import get_planner
from phosplan.tasks.replanning import reoptimising
from phosplan.tasks.replanning.drafts import open_draft
from phosplan.tasks.stored_runs import latest_run
from phosplan.tasks.template import read_example
from tests.support import boards, network, plant
from tests.support.boards import RefusedRequestError, Visitor
from tests.support.cases import hour


def at(hours):
    """Return the time so many hours into the test horizon, as the API takes it."""
    return hour(hours).isoformat()


def latest_table(out, planner, name="schedule"):
    """Read a result table of a planner's latest plan."""
    return pl.read_parquet(out / "latest" / planner / f"{name}.parquet")


def master_data_change(name, key, **values):
    """Return the change that sets these values in one row of a table."""
    return {"kind": "master_data", "rows": [{"table": name, "key": key, "values": values}]}


def test_a_move_on_the_lines_is_judged_costed_and_published(visit, out):
    liner = visit("liner", "lines").begin()
    for change, why in (
        ({"work": "b/1", "start": at(10)}, "ends at Mon 4 Jan 14:00; the latest is Mon 4 Jan 12:00"),
        ({"work": "b/1", "start": at(4)}, "needs 1 h on line L1 to change from A to B"),
        ({"work": "b/1", "start": at(0), "row": "L2"}, "cannot go on line L2"),
    ):
        with pytest.raises(RefusedRequestError, match=f"422 .*{why}"):
            liner.change(kind="move", **change)

    assert liner.change(kind="move", work="a/1", start=at(1.2), row="L2")["cost"] == 24 - 5
    assert latest_table(out, "lines")["line_id"].to_list() == ["L1", "L1"]
    assert liner.publish() == latest_run(out, "lines").id
    assert latest_table(out, "lines").filter(order_id="a")["line_id", "start", "end"].rows() == [
        ("L2", hour(1), hour(9))
    ]
    assert latest_table(out, "lines", "changes")["work_id", "change"].rows() == [("a", "moved")]
    rolled = phosplan.roll("lines", boards.CASES["lines"], out=out, date=date(2027, 1, 4))
    assert rolled.objective == 104


def test_a_move_is_not_published_once_its_new_time_has_begun(visit, monkeypatch):
    liner = visit("liner", "lines").begin()
    liner.change(kind="move", work="a/1", start=at(1), row="L2")
    monkeypatch.setattr(PlanCache, "clock", hour(2))

    with pytest.raises(RefusedRequestError, match="has begun since"):
        liner.publish()


def test_a_campaign_that_moves_takes_its_deliveries_along_and_may_not_starve_another(visit, out):
    chain = visit("chain", "campaigns").begin("North", "South")
    with pytest.raises(RefusedRequestError, match="The stock of MID is -5"):
        chain.change(kind="move", work="C0001", start=at(90))
    later = chain.change(kind="move", work="C0002", start=at(95), row="F4")
    before = latest_run(out, "campaigns").outcome["objective"]
    chain.publish()

    assert latest_table(out, "campaigns").filter(campaign_id="C0002")["routing_id", "batches"].rows() == [("fin-2", 2)]
    assert later["late_hours"] == latest_table(out, "campaigns", "deliveries")["late_hours"].item() == 2
    assert later["cost"] == pytest.approx(latest_run(out, "campaigns").outcome["objective"] - before)


def test_the_quick_judgement_of_a_move_agrees_with_the_whole_check():
    planner, case, random, verdicts = get_planner("campaigns"), read_example("campaigns"), Random(2), []
    solution = planner.solve(planner.derive(case), SolveOptions(20))
    draft = planner.draft_type.from_published(planner, PlannedCase(case, solution.tables), solution.objective)
    for _ in range(40):
        item = random.choice([item for _, item in sorted(draft.work_items.items())])
        place = random.choice([None, *planner.editor.allowed_places(draft, item, draft.plant_ids)[:2]])
        after = planner.editor.move(
            draft,
            item,
            Move(item.start + (hour(random.choice([-200, -20, -1, 1, 30])) - hour(0)), place),
            draft.plant_ids,
        )
        effect = draft.effect_of(after)
        verdicts.append(not effect.violations)
        assert verdicts[-1] == (not after.violations), (item, effect, after.violations)
        if not effect.violations:
            assert after.objective == pytest.approx(after.solution.objective, rel=1e-9)
            draft = after
    assert 5 < sum(verdicts) < 35


def test_blends_are_solved_again_on_another_site(visit, out):
    admin = visit("admin", "blending").begin()
    with pytest.raises(RefusedRequestError, match="outside its window"):
        admin.change(kind="move", work="A", start="2027-01-01")

    assert admin.change(kind="move", work="A", start="2027-01-03", row="N")["cost"] == pytest.approx(2000)
    admin.publish()
    assert latest_table(out, "blending", "blends").filter(order_id="A")["ore_id"].to_list() == ["far"]


def test_a_pinned_truck_stays_until_its_mixer_breaks_down(visit):
    admin = visit("admin", "mixers").begin()
    first, last = sorted(admin.get("/chart", plant="")["work"])
    admin.change(kind="pin", work=first)

    with pytest.raises(RefusedRequestError, match="Truck A is pinned at M1"):
        admin.change(kind="move", work=last, start=at(0))
    admin.change(kind="breakdown", resource="M1", start=at(0), end=at(0.25))
    assert not any(each["pinned"] for each in admin.get("/chart", plant="")["work"].values())
    assert admin.get()["draft"]["faults"] == []


def test_a_load_goes_before_another(visit, out):
    admin = visit("admin", "mixers").begin()
    last = max(admin.get("/chart", plant="")["work"])

    assert admin.change(kind="move", work=last, start=at(0))["cost"] == 70 - 5
    admin.publish()
    assert latest_table(out, "mixers")["truck_id"].to_list() == ["B", "A"]


def test_a_breakdown_breaks_the_draft_until_it_is_reoptimised_around_the_pins(visit, out):
    liner = visit("liner", "lines").begin()
    liner.change(kind="pin", work="b/1")
    with pytest.raises(RefusedRequestError, match="is pinned to start"):
        liner.change(kind="move", work="b/1", start=at(6))
    liner.change(kind="breakdown", resource="L1", start=at(1), end=at(3))
    assert liner.get()["draft"]["faults"]
    with pytest.raises(RefusedRequestError, match="409 Line L1 makes both"):
        liner.publish()

    # It ends once the plan is proven, and a busy machine must not cut it short.
    assert liner.reoptimise(seconds=60) == "The new plan is in your draft."
    liner.publish()
    assert latest_table(out, "lines").sort("order_id")["line_id", "start"].rows() == [("L1", hour(11)), ("L1", hour(5))]


def test_a_breakdown_that_leaves_no_full_plan_is_reoptimised_with_best_effort(visit, out):
    """Only L1 makes b, which takes 4 hours and is due at hour 12."""
    liner = visit("liner", "lines").begin()
    liner.change(kind="breakdown", resource="L1", start=at(0), end=at(10))
    liner.reoptimise(60)

    assert liner.get()["draft"]["steps"][-1]["words"].startswith("Re-optimised with best effort")
    assert liner.get("/chart", plant="")["alerts"][0].startswith("Order b (40 t) is 2 h late")
    liner.publish()
    assert latest_table(out, "lines", "order_status")["order_id", "status"].rows() == [("b", "late"), ("a", "on_time")]


def test_a_reoptimisation_that_moves_little_keeps_a_costly_drag(visit):
    liner = visit("liner", "lines").begin()
    liner.change(kind="move", work="a/1", place="L2", start=at(8))
    liner.change(kind="move", work="b/1", start=at(8))
    liner.change(kind="breakdown", resource="L1", start=at(10), end=at(11))
    assert liner.get()["draft"]["faults"]

    assert liner.reoptimise(20, moves_little=True) == "The new plan is in your draft."
    assert [each["order"] for each in liner.get("/draft/moved")] == ["b"]
    assert liner.get()["draft"]["faults"] == []


def test_a_valid_draft_is_not_replaced_by_a_worse_plan(out, monkeypatch):
    """A search that is short of time ends with any plan. Here that is one with order a on the slow line."""
    draft = open_draft(latest_run(out, "lines"))
    pinned = plant.typed(orders=f"{plant.ORDERS},line_id | a,A,40,,,L2 | b,B,40,,h12,")
    worse = draft.planner.solve(draft.planner.derive(pinned), SolveOptions(20, "highs"))
    monkeypatch.setattr(reoptimising, "_solve", lambda *_: worse)

    assert worse.objective > draft.objective
    assert not reoptimising.reoptimise(draft, [""], hour(0), SolveOptions(1)).edits


def test_a_plant_reoptimises_only_its_own_work(visit, out):
    first = latest_table(out, "campaigns")
    south = visit("south", "campaigns").begin("South")
    south.change(kind="move", work="C0002", start=at(150))
    south.reoptimise()
    south.publish()

    assert latest_table(out, "campaigns", "deliveries")["late_hours"].item() == 0
    assert (
        latest_table(out, "campaigns")
        .filter(plant_id="North")
        .drop("run_id")
        .equals(first.filter(plant_id="North").drop("run_id"))
    )


def test_batch_numbers_ascend_after_a_move_and_stay_once_begun(start, out):
    orders = f"{network.ORDERS} | a,MID,20,h50 | b,MID,20,h100 | c,MID,20,h150"
    phosplan.plan(
        "campaigns",
        network.frames(
            orders=orders,
            **network.more("routings", "mid-2,mid,10,1,6,1,2,1,2") | network.more("routing_facilities", "mid-2,1,F4"),
        ),
        out=out,
    )
    chain = Visitor(start(clock=hour(20)), "chain", "campaigns").begin("North", "South")

    def numbers():
        chain.publish()
        chain.begin("North", "South")
        return latest_table(out, "campaigns", "batches").sort("number")["campaign_id", "number"].rows()

    chain.change(kind="move", work="C0003", start=at(60))
    assert numbers() == [(f"C000{name}", number) for number, name in enumerate("113322", 1)]
    chain.change(kind="actual", work="C0001", start=at(10), quantity=3)
    assert numbers()[:3] == [("C0001", 1), ("C0001", 2), ("C0001", 3)]
    for work, start_at in (("C0001", 30), ("C0002", 15)):
        with pytest.raises(RefusedRequestError, match="Nothing that starts before"):
            chain.change(kind="move", work=work, start=at(start_at), place="mid-2")
    chain.change(kind="actual", work="C0002", start=at(12), place="mid-2")
    assert numbers()[:3] == [("C0001", 1), ("C0001", 2), ("C0002", 3)]


def test_a_breakdown_cuts_the_campaign_that_is_under_way(start, out):
    chain = Visitor(start(clock=hour(88)), "chain", "campaigns").begin("North", "South")
    with pytest.raises(RefusedRequestError, match="still to come"):
        chain.change(kind="actual", work="C0002", start=at(89))
    chain.change(kind="breakdown", resource="F1", start=at(88), end=at(94))
    chain.reoptimise()
    chain.publish()

    made = latest_table(out, "campaigns", "batches").filter(process_id="mid")["campaign_id", "number"].rows()
    assert (made[0], made[1][0][-6:], made[1][1]) == (("C0001", 1), "-North", 3)


def test_a_stop_over_the_start_of_a_lot_leaves_it_free_to_move(start):
    liner = Visitor(start(clock=hour(6)), "liner", "lines").begin()
    liner.change(kind="breakdown", resource="L1", start=at(5), end=at(7))

    assert liner.change(kind="move", work="b/1", start=at(8))["cost"] == 0


def test_unpinning_leaves_the_line_that_the_export_fixes(visit, out):
    phosplan.plan(
        "lines", plant.frames(orders=f"{plant.ORDERS},line_id | a,A,40,,,L2 | b,A,10,,,"), out=out, solver="highs"
    )
    liner = visit("liner", "lines").begin()
    for work in ("a/1", "b/1"):
        for pinned in (True, False):
            liner.change(kind="pin", work=work, pinned=pinned)

    assert liner.change(kind="move", work="b/1", start=at(10), place="L2")["cost"] == 6
    with pytest.raises(RefusedRequestError, match="pinned to another"):
        liner.change(kind="move", work="a/1", start=at(4), place="L1")


def test_a_late_start_on_a_mixer_delays_what_follows(start):
    admin = Visitor(start(clock=hour(0.25)), "admin", "mixers").begin()

    assert (
        admin.change(kind="actual", work=min(admin.get("/chart", plant="")["work"]), start="2027-01-04 00:10")["cost"]
        == 20
    )


def test_master_data_is_validated_and_survives_the_next_export_or_shows_its_conflict(visit, out):
    liner, key = visit("liner", "lines").begin(), {"line_type": "fast", "product_id": "A"}
    with pytest.raises(RefusedRequestError, match=r"Tonnes per hour '0': This is out of range"):
        liner.change(**master_data_change("routings", key, tonnes_per_hour=0))
    assert liner.change(**master_data_change("routings", key, cost_per_hour=12))["cost"] == 8
    liner.publish()

    def roll(cost):
        case = boards.CASES["lines"] | {
            "routings": plant.frames(routings=plant.TABLES["routings"].replace("A,10,10", f"A,10,{cost}"))["routings"]
        }
        return phosplan.roll("lines", case, out=out, date=date(2027, 1, 4))

    assert roll(10).objective == 93
    overruled = roll(11)
    assert overruled.objective == 89
    assert "cost_per_hour from 10 to 12" in liner.get(f"/runs/{overruled.run_id}/problems")[0]["message"]


def test_a_promise_is_accepted_into_the_draft(visit, out):
    chain, enquiry = (
        visit("chain", "campaigns").begin("North", "South"),
        {"product": "FIN", "quantity": 30, "due": "2027-01-11"},
    )
    asked = chain.call("POST", "/promise", enquiry)

    assert chain.change(kind="promise", order="n", **enquiry)["cost"] == pytest.approx(asked["extra_cost"])
    chain.publish()
    assert latest_table(out, "campaigns", "deliveries")["order_id", "late_hours"].rows() == [("a", 0), ("n", 0)]


def test_a_later_date_is_accepted_only_if_that_is_asked_for(visit):
    chain = visit("chain", "campaigns").begin("North", "South")
    enquiry = {"product": "FIN", "quantity": 30, "due": at(1)}

    assert chain.call("POST", "/promise", enquiry)["on_time"] is False
    assert "Promise order n" in chain.change(kind="promise", order="n", accept_later=True, **enquiry)["words"]


def test_the_drafts_of_two_plants_are_merged_and_each_hears_of_its_shortages(visit, out):
    north, south = visit("north", "campaigns").begin("North"), visit("south", "campaigns").begin("South")
    seen = south.get()["run"]
    north.change(kind="move", work="C0001", start=at(10))
    south.change(kind="move", work="C0002", start=at(95))
    north.publish()

    assert south.get("/news", since=seen)["shortages"] == ["RAW runs out from Mon 4 Jan 10:00, by up to 16."]
    south.publish()
    assert latest_table(out, "campaigns")["start"].to_list() == [hour(10), hour(95)]


def test_drafts_that_are_each_valid_but_not_together_are_refused(visit, out):
    early = visit("north", "campaigns").begin("North")
    early.change(kind="move", work="C0001", start=at(40))
    early.publish()
    north, south = early.begin("North"), visit("south", "campaigns").begin("South")
    north.change(kind="move", work="C0001", start=at(70))
    south.change(kind="move", work="C0002", start=at(60))
    published = north.publish()

    with pytest.raises(RefusedRequestError, match="409 The stock of MID"):
        south.publish()
    assert latest_run(out, "campaigns").id == published


def test_a_draft_that_a_scheduled_run_overtakes_shows_its_conflict_and_never_overwrites(visit, out):
    liner = visit("liner", "lines").begin()
    liner.change(kind="move", work="b/1", start=at(7))
    liner.change(**master_data_change("routings", {"line_type": "slow", "product_id": "A"}, cost_per_hour=9))
    scheduled = phosplan.plan(
        "lines", plant.frames(orders=f"{plant.ORDERS} | a,A,50,, | b,B,40,,h12"), out=out, solver="highs"
    )

    with pytest.raises(RefusedRequestError, match="A newer plan has changed the same thing"):
        liner.publish()
    assert (latest_run(out, "lines").id, [bool(step["conflict"]) for step in liner.get()["draft"]["steps"]]) == (
        scheduled.run_id,
        [True, False],
    )
    liner.call("DELETE", "/draft/changes", number=0)
    liner.publish()
    assert latest_table(out, "lines").drop("run_id").equals(scheduled.tables["schedule"])


@pytest.mark.parametrize("got_through", [False, True])
def test_a_server_that_died_while_publishing_closes_or_reopens_the_draft(got_through, start, out):
    liner = Visitor(start(), "liner", "lines").begin()
    liner.change(kind="move", work="b/1", start=at(7))
    store = DraftStore(Database(out, None), 60)
    store.set_state(
        store.find_draft("liner", "lines"),
        publishing=latest_run(out, "lines").id if got_through else "20270101T000000Z-0",
    )
    liner.client = start()

    assert (liner.get()["draft"] is None) == got_through
    assert got_through or liner.publish()


def test_an_order_is_traced_across_plants_with_its_recipe(visit):
    south = visit("south", "campaigns")
    order, campaign = south.get("/trace", order="a"), south.get("/trace", work="C0001")

    assert [(link["direction"], link["plant"], link["quantity"]) for link in order["links"]] == [
        ("own", "South", 40),
        ("upstream", "North", 20),
    ]
    assert [tuple(row.values()) for row in order["recipe"]] == [
        (0, "FIN", 1),
        (1, "MID", 0.5),
        (2, "RAW", 0.5),
        (1, "RAW", 0.1),
    ]
    assert ([link["direction"] for link in campaign["links"]], campaign["orders"]) == (["downstream", "own"], ["a"])
    assert [level for _, level in south.get("/stock", item="FIN")] == [0, 10, 20, 30, 0]
