"""Tests drags that make room, with their targets and offers, and what a draft says of its moves and its faults."""

from dataclasses import replace
from datetime import date
from random import Random

import pytest

import phosplan
from phosplan.board.responses import epoch_milliseconds
from phosplan.models.campaigns.replanning.blocks import Block, Hold, list_arrangements, open_ranges
from phosplan.models.campaigns.replanning.pushing import Surroundings
from phosplan.models.core.contract.editor import Move
from phosplan.models.lines.replanning.drag import Drag
from phosplan.tasks.replanning.drafts import open_draft
from phosplan.tasks.stored_runs import latest_run
from tests.support import mine, network, plant
from tests.support.boards import RefusedRequestError, Visitor
from tests.support.cases import hour

# Each takes four hours on L1, and none can go on L2.
THREE_OF_B = f"{plant.ORDERS} | a,B,40,h4,h16 | b,B,40,h8,h16 | c,B,40,h12,h16"


def at(hours):
    return hour(hours).isoformat()


def ms(hours):
    return epoch_milliseconds(hour(hours))


def drag(user, work, start, **more):
    return user.change(kind="move", work=work, start=start, push=True, **more)


def refusal(user, work, start, **more):
    answer = user.request("POST", "/draft/changes", {"kind": "move", "work": work, "start": start, "push": True} | more)
    assert answer.status_code == 422
    return answer.json()


def moved(user, **query):
    """Return the new place and the new start, in hours, of each work item that has moved."""
    return {row["work"]: (row["place"], (row["start"] - ms(0)) / 3.6e6) for row in user.get("/draft/moved", **query)}


@pytest.fixture
def lines(out, start):
    """Return a function that plans a lines case, and begins a draft of it at an hour."""

    def begin(now=0, **tables):
        phosplan.plan("lines", plant.frames(**tables), out=out, solver="highs")
        return Visitor(start(clock=hour(now)), "liner", "lines").begin()

    return begin


def test_a_lot_pushes_its_neighbours_around_a_stop_and_can_be_undone_and_redone(lines):
    liner = lines(orders=THREE_OF_B, maintenance="line_id,start,end | L1,h12,h13")
    with pytest.raises(RefusedRequestError, match="makes both"):
        liner.change(kind="move", work="a/1", start=at(2))

    assert drag(liner, "a/1", at(2))["moved"] == 2
    assert moved(liner) == {"a/1": ("L1", 2), "b/1": ("L1", 6), "c/1": ("L1", 10)}
    assert {row["work"]: row["end"] for row in liner.get("/draft/moved")}["c/1"] == ms(15)
    drag(liner, "c/1", at(11))
    assert (list(moved(liner)), len(moved(liner, since="plan"))) == (["c/1"], 3)
    liner.call("DELETE", "/draft/changes")
    assert liner.get("/draft")["redo"] == "Move c (B) to L1, Mon 4 Jan 11:00"
    liner.call("POST", "/draft/redo")
    assert moved(liner) == {"c/1": ("L1", 11)}
    liner.call("DELETE", "/draft/changes")
    liner.change(kind="pin", work="a/1")
    with pytest.raises(RefusedRequestError, match="nothing to redo"):
        liner.call("POST", "/draft/redo")
    assert liner.publish()


def test_a_displaced_lot_takes_the_hole_that_the_drag_has_left(lines):
    liner = lines(orders=f"{plant.ORDERS} | a,A,80,, | b,A,80,,")
    first, second = sorted(liner.get("/chart", plant="")["work"].items(), key=lambda each: each[1]["start"])

    drag(liner, second[0], at(0))
    assert moved(liner) == {second[0]: ("L1", 0), first[0]: ("L1", 8)}


def test_pinned_and_begun_lots_stay_and_a_refusal_offers_the_nearest_place(lines):
    liner = lines(now=1, orders=THREE_OF_B)
    liner.change(kind="pin", work="c/1")

    assert liner.get("/draft/targets", work="b/1") == [
        {"row": "L1", "place": "L1", "ranges": [[ms(4), ms(4)], [ms(12), ms(12)]]}
    ]
    assert liner.get("/draft/targets", work="a/1") == liner.get("/draft/targets", work="c/1") == []
    assert refusal(liner, "c/1", at(12)) == {"detail": "c (B) is pinned. Unpin it first.", "nearest": None}
    assert "L2, which does not make B" in refusal(liner, "b/1", at(4), row="L2")["detail"]
    refused = refusal(liner, "b/1", at(9))
    assert "makes both order c and order b at Mon 4 Jan 09:00." in refused["detail"]
    assert refused["nearest"]["words"] == "L1, Mon 4 Jan 12:00"
    liner.change(**refused["nearest"]["change"])
    assert moved(liner) == {"b/1": ("L1", 12)}


def test_whatever_the_search_for_room_finds_passes_the_check(tmp_path):
    """The case has stops, a reduced rate, work in progress and a material that is scarce."""
    tables = plant.PAPER | {
        "reduced_rates": "line_id,start,end,factor | L1,h20,h26,0.5",
        "inventory": "item_id,quantity,capacity | acid,4500, | C,0,1800",
        "movements": "item_id,time,quantity | acid,h22,4000",
    }
    phosplan.plan("lines", plant.frames(**tables), out=tmp_path, solver="highs", time_limit=10)
    draft, random, found = open_draft(latest_run(tmp_path, "lines")), Random(0), 0
    for _ in range(40):
        item = draft.work_item(random.choice(sorted(draft.work_items)))
        line = random.choice(draft.planner.editor.allowed_places(draft, item, ()))
        if after := Drag(draft, item, hour(0)).insert(line, hour(random.randrange(7, 33))):
            assert (after.violations, after.work_item(item.id).place) == ((), line)
            draft, found = after, found + 1
    assert found >= 10


def test_searches_that_share_a_packed_plan_do_not_affect_each_other(out):
    phosplan.plan("lines", plant.frames(orders=THREE_OF_B), out=out, solver="highs")
    draft = open_draft(latest_run(out, "lines"))
    used, fresh = (Drag(draft, draft.work_item("a/1"), hour(0)) for _ in range(2))
    assert used.insert("L1", hour(8))

    assert used.insert("L1", hour(2)).work_items == fresh.insert("L1", hour(2)).work_items


def test_a_broken_draft_lists_every_fault_with_its_work_and_gives_no_figures(lines):
    liner = lines(orders=THREE_OF_B)
    step = liner.change(kind="breakdown", resource="L1", start=at(3), end=at(9))
    assert (step["cost"], step["late_hours"]) == (None, None)
    liner.change(kind="breakdown", resource="L1", start=at(12), end=at(16))
    state = liner.get("/draft")

    assert state["fault_count"] == 2
    assert [(fault["work"], fault["message"]) for fault in state["faults"]] == [
        ("b/1", "Order b would not end within the horizon on line L1."),
        ("c/1", "Order c would not end within the horizon on line L1."),
    ]


def test_a_drag_mends_an_overlap_that_a_breakdown_has_made(lines):
    liner = lines(orders=THREE_OF_B)
    liner.change(kind="breakdown", resource="L1", start=at(1), end=at(3))
    assert [fault["work"] for fault in liner.get("/draft")["faults"]] == ["a/1"]

    assert drag(liner, "b/1", at(6))["cost"] is None
    assert (moved(liner), liner.get("/draft")["faults"]) == ({"b/1": ("L1", 6), "c/1": ("L1", 10)}, [])


def test_a_campaign_pushes_its_neighbour_and_is_not_dropped_before_its_input(out, visit):
    fixed = f"{network.FIXED} | M,mid-1,h10,4 | X,fin-1,h40,2 | Y,fin-1,h50,2"
    phosplan.plan("campaigns", network.frames(fixed_campaigns=fixed, orders=network.ORDERS), out=out)
    south, north = visit("south", "campaigns").begin("South"), visit("north", "campaigns")
    south.change(kind="pin", work="X", pinned=False)
    # Its first batch needs MID, which comes at hour 17. Y lasts until hour 57, and the horizon until hour 200.
    assert south.get("/draft/targets", work="X")[0]["ranges"] == [[ms(17), ms(43)], [ms(57), ms(191)]]
    assert refusal(south, "X", at(5))["nearest"]["words"] == "fin-1, Mon 4 Jan 17:00"
    south.change(kind="pin", work="Y", pinned=False)

    drag(south, "X", at(47))
    assert moved(south) == {"X": ("fin-1", 47), "Y": ("fin-1", 54)}
    assert south.get("/draft/moved")[0]["was_row"] == "F3"
    for other in (north, visit("viewer", "campaigns")):
        assert other.request("GET", "/draft/targets", work="X").status_code == 403
        assert other.request("POST", "/draft/redo").is_error
        assert (other.get("/draft/moved"), other.get("/draft")["faults"]) == ([], [])
    assert south.publish()


def test_a_campaign_is_not_shaded_where_its_neighbour_cannot_give_way():
    """The neighbour can start from 20 to 22, so it holds the facility from 22 to 30 wherever it is pushed."""
    dragged = Block("dragged", 0, [Hold("F", 0, 5)], (0, 50))
    neighbour = Block("neighbour", 21, [Hold("F", 0, 10)], (20, 22))

    assert open_ranges(dragged, [neighbour], 1) == [(0, 17), (30, 50)]
    assert [start for start in range(51) if list_arrangements(replace(dragged, start=start), [neighbour], 1, 0)] == [
        *range(18),
        *range(30, 51),
    ]
    assert open_ranges(dragged, [replace(neighbour, window=(0, 50))], 1) == [(0, 50)]


def test_a_displaced_campaign_jumps_over_neighbours_that_have_too_little_room_to_be_pushed():
    dragged, displaced = (
        Block("dragged", 10, [Hold("F", 0, 10)], (0, 50)),
        Block("hit", 10, [Hold("F", 0, 10)], (10, 50)),
    )
    tight = Block("tight", 20, [Hold("F", 0, 10)], (20, 21))

    assert list_arrangements(dragged, [displaced, tight], 1, 0) == [{"dragged": 10, "hit": 30}]


def test_a_campaign_is_not_shaded_on_a_routing_whose_batches_need_more_than_there_is(out):
    fixed = f"{network.FIXED} | M,mid-1,h10,4 | X,fin-1,h40,2"
    phosplan.plan("campaigns", network.frames(fixed_campaigns=fixed, orders=network.ORDERS), out=out)
    draft = open_draft(latest_run(out, "campaigns"))
    around = Surroundings(draft, "X", ["South"], hour(0))
    routing = draft.routings.filter(routing_id="fin-1").row(0, named=True)

    assert around.open_ranges(routing, 2, may_push=True)
    assert around.open_ranges(routing | {"batch_size": 10 * routing["batch_size"]}, 2, may_push=True) == []


def test_a_load_dropped_on_the_first_half_of_another_goes_before_it(visit):
    admin = visit("admin", "mixers").begin()
    first, last = sorted(admin.get("/chart", plant="")["work"])
    assert "same turn" in refusal(admin, last, "2027-01-04 00:40")["detail"]

    assert drag(admin, last, at(0))["moved"] == 1
    assert {row["was_work"]: row["order"] for row in admin.get("/draft/moved")} == {first: "A", last: "B"}


@pytest.fixture
def washed(out, visit):
    """Begin a draft of two orders that each blend for a day, and then hold the scrubber for two."""
    orders = f"{mine.ORDERS} | A,P,100,,d5,,, | B,P,100,d5,d6,,,"
    phosplan.plan("blending", mine.frames(**mine.WASHING, orders=orders), out=out, solver="highs")
    return visit("admin", "blending").begin()


def test_a_blend_pushes_the_one_that_has_its_day(out):
    orders = f"{mine.ORDERS} | A,P,100,,,,, | B,P,100,,,,,"
    phosplan.plan("blending", mine.frames(orders=orders), out=out, solver="highs")
    draft = open_draft(latest_run(out, "blending"))
    one, other = draft.work_items.values()
    after = next(draft.planner.editor.insertions(draft, one, Move(other.start, now=date(2027, 1, 1)), ()))

    assert (after.violations, after.work_item(one.id).start) == ((), other.start)
    assert abs(after.work_item(other.id).start - other.start).days == 1


def test_a_blend_is_shaded_only_where_there_is_ore_enough_and_a_day_can_be_freed(out):
    """N has 50 t of ore, and B can be made on no other day than the third."""
    stocks = f"{mine.INVENTORY} | rich,0,1000 | poor,0,1000 | far,0,50"
    orders = f"{mine.ORDERS} | A,P,100,,,,, | B,P,100,d3,d3,,,"
    case = mine.frames(**mine.TWO_SITES | {"inventory": stocks}, orders=orders)
    phosplan.plan("blending", case, out=out, solver="highs")
    draft, day = open_draft(latest_run(out, "blending")), mine.day
    targets = draft.planner.editor.drop_targets(draft, draft.work_item("A"), (), day(1))

    assert {target.place for target in targets} == {"M, dry"}
    assert targets[0].ranges == [(day(1), day(2)), (day(4), day(6))]


def test_the_breakdown_of_a_scrubber_is_named_as_the_reason(washed):
    washed.change(kind="breakdown", resource="scrubber", start="2027-01-02", end="2027-01-05")
    faults = washed.get("/draft")["faults"]
    reason = "has no free days left at M on routing wash, because scrubber is stopped from Sat 2 Jan to Tue 5 Jan."

    assert [(fault["work"], fault["message"]) for fault in faults[:2]] == [
        (name, f"Order {name} {reason}") for name in "AB"
    ]
    assert "Order A is on scrubber during its stop from Sat 2 Jan." in [fault["message"] for fault in faults]
    assert refusal(washed, "A", "2027-01-03")["detail"] == f"Order A {reason}"
