from datetime import date
from random import Random

import polars as pl
import pytest

import phosplan
from phosplan.models.core.contract.promising import Enquiry
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import apply_edits, with_settings
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.registry import get_planner
from phosplan.tasks.stored_runs import StoredRun, latest_run
from phosplan.tasks.template import read_example
from tests.support import mine, network, plant
from tests.support.cases import hour
from tests.support.promises import find, promiser_of

STOCKED = {
    "orders": f"{plant.ORDERS} | b,B,40,,h6",
    "inventory": "item_id,quantity,capacity | B,30,",
    "movements": "item_id,time,quantity | B,h8,-45",
}


def asker(planner, case, out):
    phosplan.plan(planner, case, out=out, solver="highs", time_limit=10)
    return lambda *request, now="2027-01-01", **more: phosplan.promise(planner, *request, out=out, now=now, **more)


def test_lines_promise_from_stock_then_from_a_lot_then_later(tmp_path):
    ask = asker("lines", plant.frames(**STOCKED), tmp_path)
    stock, made, late, never = (ask("B", tonnes, hour(7)) for tonnes in (25, 55, 75, 500))

    assert (stock.on_time, stock.unallocated, stock.from_stock, stock.extra_cost) == (True, 25, 25, 0)
    assert (made.on_time, made.from_stock, made.extra_cost) == (True, 25, 30)
    assert (late.on_time, late.time, late.extra_cost) == (False, hour(9), 50)
    assert (never.on_time, never.time) == (False, None)
    assert len(list(tmp_path.glob("runs/*/*"))) == 1


def test_a_lot_pushes_others_only_within_their_windows_and_not_in_the_past(tmp_path):
    ask = asker("lines", plant.frames(orders=f"{plant.ORDERS} | b,B,40,,h6"), tmp_path)

    assert [ask("B", tonnes, hour(3)).time for tonnes in (20, 30)] == [hour(3), hour(7)]
    assert ask("B", 20, hour(3), now=hour(1)).time == hour(6)


def test_an_accepted_order_is_reserved_and_outlasts_the_next_export(tmp_path):
    ask = asker("lines", plant.frames(**STOCKED), tmp_path)
    refused, accepted = ask("B", 75, hour(7), accept="no"), ask("B", 55, hour(7), accept="rush")

    assert (refused.accepted, accepted.accepted, accepted.run_id) == (False, True, latest_run(tmp_path, "lines").id)
    assert ask("B", 1, hour(7)).unallocated == 0
    plain = phosplan.plan("lines", plant.frames(**STOCKED), out=tmp_path, solver="highs")
    assert "are not in this run: 2" in plain.warnings[0].message
    with pytest.raises(phosplan.PhosplanError, match="Roll it forward first"):
        ask("B", 1, hour(7))
    for discard, orders in ((False, ["b", "rush"]), (True, ["b"])):
        rolled = phosplan.roll(
            "lines", plant.frames(**STOCKED), out=tmp_path, date=date(2027, 1, 4), discard_edits=discard
        )
        assert sorted(rolled.tables["schedule"]["order_id"]) == orders


def test_a_promise_just_like_a_shipment_stays_reserved_and_later_shipments_count(tmp_path):
    moves = "item_id,time,quantity | B,h8,-20 | B,h17,-5"
    case = plant.frames(orders=plant.ORDERS, inventory="item_id,quantity,capacity | B,45,", movements=moves)
    ask = asker("lines", case, tmp_path)

    assert ask("B", 20, hour(8), accept="n").unallocated == 20
    phosplan.roll("lines", case, out=tmp_path, date=date(2027, 1, 4))
    assert ask("B", 1, hour(8)).unallocated == 0


@pytest.mark.parametrize(
    ("orders", "movements", "due", "free"),
    [
        ("b,B,40,,", "B,h9,0", 8, 30),  # the output of b is not free, though nothing ships it
        ("b,B,40,,h6", "B,h8,-45", 7, 25),
        ("b,B,40,,h12", "B,h8,-20", 9, 10),  # b is made by then, but for a later date
        ("b,B,40,,", "B,h8,-45 | B,h30,-10", 9, 15),
        ("b,B,40,,", "B,h1,-30", 9, 20),  # the shipment leaves when only 20 t are made
        ("b,B,40,,", "B,2027-01-04 05:30,50", 5, 30),
        ("b,B,40,,", "B,2027-01-04 05:30,50", 6, 80),
        ("b,B,40,,h6 | c,B,10,,h8", "B,h8,-25", 9, 15),  # the shipment of c takes nothing that b has made
    ],
)
def test_only_opening_stock_and_receipts_that_nothing_needs_are_free(orders, movements, due, free):
    case = plant.typed(
        **STOCKED | {"orders": f"{plant.ORDERS} | {orders}", "movements": f"item_id,time,quantity | {movements}"}
    )
    lots = [("b", "L1", 0, 40.0), ("c", "L1", 4, 10.0)][: case.tables["orders"].height]

    assert promiser_of(case, *lots).unallocated_stock(Enquiry("new", "B", 1, hour(due), hour(0))) == free


@pytest.mark.parametrize("due", [0, 1])
def test_what_a_full_line_makes_for_another_order_is_never_promised(due, tmp_path):
    case = plant.frames(orders=f"{plant.ORDERS} | b,B,160,,", inventory="item_id,quantity,capacity | B,0,")
    answer = asker("lines", case, tmp_path)("B", 20, hour(due))

    assert (answer.time, answer.unallocated, answer.proven) == (None, 0, True)
    assert "deliver 20 t of B within" in answer.message
    assert "It is proven" in answer.message


# On L1, a is made from hour 0 to 4, and b from 5 to 9. More B by hour 4 fits only if a goes to L2.
CROWDED = f"{plant.ORDERS},line_id,late_cost_per_hour | b,B,40,,h9,, | a,A,40,,"
CROWDED_LOTS = (("a", "L1", 0, 40.0), ("b", "L1", 5, 40.0))


def test_replanning_moves_another_order_to_make_room():
    quote = find(promiser_of(plant.typed(orders=f"{CROWDED}h8,,"), *CROWDED_LOTS), "B", 40, 4).quote

    assert (quote.time, quote.extra_cost) == (hour(4), 40 + 24 - 5)
    assert quote.decisions["schedule"].filter(order_id="a")["line_id"].item() == "L2"


@pytest.mark.parametrize(
    ("rest_of_a", "more", "now"),
    [
        ("h7,,1", {}, 0),  # its price would let it be late
        ("h2,,1", {}, 0),  # it is late, and would be later
        ("h8,L1,", {}, 0),
        ("h8,,", {"settings": {"frozen_hours": 1}}, 0),
        ("h12,,", {}, 1),
        ("h8,,", {"movements": "item_id,time,quantity | A,h4,-40"}, 0),
    ],
)
def test_replanning_harms_no_order_or_shipment_and_keeps_what_is_fixed(rest_of_a, more, now):
    promiser = promiser_of(plant.typed(orders=CROWDED + rest_of_a, **more), *CROWDED_LOTS)
    promiser.replanning_seconds = 1.5

    assert find(promiser, "B", 30, 4, now).quote.time > hour(4)


def test_a_late_order_does_not_stand_in_the_way():
    case = plant.typed(orders=CROWDED.replace("h9,,", "h7,,1") + "h8,,")

    assert find(promiser_of(with_settings(case, best_effort=True), *CROWDED_LOTS), "B", 40, 4).quote.time == hour(4)


def test_replanning_puts_no_changeover_in_the_past():
    case = plant.typed(orders=f"{plant.ORDERS} | a,A,10,,")
    found = find(promiser_of(case, ("a", "L1", 0, 10.0)), "B", 20, 7, now=5)

    assert found.quote.time == hour(8)


@pytest.mark.parametrize(("stock", "pin", "is_proven"), [(0, "", True), (20, "", False), (0, "h14", False)])
def test_a_plan_that_needs_best_effort_is_replanned_with_it_and_proves_nothing(stock, pin, is_proven):
    """The store of C is too full, or b cannot end within the horizon from its pin."""
    orders = f"{plant.ORDERS},pinned_start | b,B,40,,h9,{pin} | a,A,40,,h8,"
    case = plant.typed(
        settings={"best_effort": "true"}, orders=orders, inventory=f"item_id,quantity,capacity | C,{stock},10"
    )
    promiser = promiser_of(case, *CROWDED_LOTS)

    assert find(promiser, "B", 40, 4).quote.time == hour(4)
    assert find(promiser, "B", 50, 4).is_proven_late is is_proven


@pytest.mark.parametrize(("raw", "caveat"), [(1000, "pieces of work."), (120, "than is coming: RAW.")])
def test_campaigns_replan_to_make_room(raw, caveat):
    planner = get_planner("campaigns")
    case = network.typed(
        inventory=f"item_id,quantity | RAW,{raw}",
        orders=f"{network.ORDERS} | a,MID,100,h150",
        recipes=f"{network.RECIPES} | mid,RAW,input,1 | mid,MID,output,1 | fin,RAW,input,1 | fin,FIN,output,1",
        routing_facilities=f"{network.STEPS} | mid-1,1,F1 | fin-1,1,F1",
    )
    schedule = pl.DataFrame({"campaign_id": "C1", "routing_id": "mid-1", "start": hour(2), "batches": 10})
    decisions = {"schedule": schedule, "deliveries": pl.DataFrame({"order_id": "a", "time": hour(150)})}
    promiser = planner.promiser_type(PlannedCase(case, planner.replanner.evaluate_decisions(case, decisions).tables))
    quote = find(promiser, "FIN", 40, 20, planner="campaigns").quote

    assert quote.time == hour(20)
    assert "It moves 1 of 1" in quote.caveat
    assert quote.caveat.endswith(caveat)
    built = planner.replanner.evaluate_decisions
    new = built(apply_edits(case, quote.edits), quote.decisions)
    assert quote.extra_cost == pytest.approx(new.objective - built(case, decisions).objective)


def test_a_later_date_can_be_accepted(tmp_path):
    answer = asker("lines", plant.frames(**STOCKED), tmp_path)("B", 45, hour(1), accept="n", accept_later=True)
    status = pl.read_parquet(next(tmp_path.glob(f"runs/lines/{answer.run_id}/**/order_status.parquet")))

    assert (answer.on_time, answer.accepted) == (False, True)
    assert status.filter(order_id="n")["status", "due"].row(0) == ("on_time", answer.time)


def test_a_promise_from_stock_is_in_the_plan_until_it_is_shipped_and_is_not_sold_twice(tmp_path):
    case = plant.frames(
        settings={"horizon_end": "h72"},
        orders=f"{plant.ORDERS} | b,B,40,,",
        inventory="item_id,quantity,capacity | B,30, | bought,5,",
    )
    ask = asker("lines", case, tmp_path)

    assert ask("B", 30, hour(30), accept="n").from_stock == 30
    assert ask("bought", 5, hour(30), accept="m").accepted
    assert ask("B", 1, hour(40)).unallocated == 0
    for day, is_carried in ((5, True), (6, False)):
        rolled = phosplan.roll("lines", case, out=tmp_path, date=date(2027, 1, day), solver="highs")
        assert {"n", "m"} <= set(rolled.tables["order_status"]["order_id"])
        assert bool(latest_run(tmp_path, "lines").carry_over.edits) is is_carried


def test_campaigns_keep_stock_for_an_order_beyond_the_horizon_and_name_a_lack_of_raw_material(tmp_path):
    case = network.frames(orders=f"{network.ORDERS} | a,FIN,40,h201", inventory="item_id,quantity | RAW,0 | FIN,40")
    answer = asker("campaigns", case, tmp_path)("FIN", 40, hour(100))

    assert (answer.on_time, answer.from_stock) == (True, 0)
    assert answer.message.endswith("than is coming: RAW.")


def test_blending_promises_no_loads_in_the_past(tmp_path):
    ask = asker(
        "blending",
        mine.frames(
            inventory=f"{mine.INVENTORY} | rich,1000,100 | poor,0,0", orders=f"{mine.ORDERS} | A,P,140,d1,d1,,,"
        ),
        tmp_path,
    )

    assert [ask("P", 120, "2027-01-06", now=f"2027-01-0{day}").on_time for day in (5, 4)] == [False, True]
    assert ask("P", 120, "2027-01-06", now="2027-01-04", accept="n").extra_cost == pytest.approx(120)


def test_campaigns_promise_through_the_whole_chain(tmp_path):
    ask = asker("campaigns", network.frames(inventory="item_id,quantity | RAW,1000 | FIN,45"), tmp_path)
    before = latest_run(tmp_path, "campaigns").outcome["objective"]

    assert ask("FIN", 5, hour(1)).from_stock == 5
    assert hour(16) <= ask("FIN", 65, hour(1)).time < hour(24)  # two batches more can be ready at 16
    made = ask("FIN", 25, hour(50), accept="n")
    after = latest_run(tmp_path, "campaigns")
    assert after.plan["deliveries"]["order_id", "late_hours"].rows() == [("n", 0), ("a", 0)]
    assert made.extra_cost == pytest.approx(after.outcome["objective"] - before)


def test_blending_promises_a_day_and_a_cost(tmp_path):
    ask = asker("blending", mine.frames(**mine.WASHING, orders=f"{mine.ORDERS} | A,P,100,,d3,,,"), tmp_path)
    late, accepted = ask("P", 50, "2027-01-03"), ask("P", 50, "2027-01-04", accept="B")

    assert (late.on_time, late.time, late.extra_cost) == (False, date(2027, 1, 4), pytest.approx(50, abs=1000))
    assert accepted.extra_cost == pytest.approx(50)
    assert StoredRun(tmp_path / "latest" / "blending").plan["schedule"].height == 2


@pytest.mark.parametrize(
    ("request_", "more", "words"),
    [
        (("b", 1, hour(5)), {}, "Did you mean B"),
        (("B", 0, hour(5)), {}, "above 0"),
        (("B", 1, "soon"), {}, "not a date"),
        (("B", 1, hour(99)), {}, "end of the horizon"),
        (("B", 1, hour(15)), {"accept": "a"}, "it is taken"),
        (("B", 1, hour(15)), {"accept_later": True}, "also give the id"),
    ],
)
def test_a_wrong_request_says_what_is_wrong(request_, more, words, published):
    with pytest.raises(phosplan.PhosplanError, match=words):
        phosplan.promise("lines", *request_, out=published, now=hour(0), **more)


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    return phosplan.plan("lines", plant.frames(), out=tmp_path_factory.mktemp("out"), solver="highs").folder.parents[2]


@pytest.mark.parametrize(("name", "most", "hours"), [("lines", 6000, 670), ("campaigns", 30000, 4000)])
def test_whatever_is_promised_on_an_example_passes_the_check_and_delays_nothing(name, most, hours):
    planner, case, random, fits = get_planner(name), read_example(name), Random(1), 0
    plan = planner.solve(planner.derive(case), SolveOptions(20, "highs")).tables
    promiser = planner.promiser_type(PlannedCase(case, plan))
    for _ in range(12):
        product = random.choice(case.tables["orders"]["product_id"].to_list())
        request = Enquiry("new", product, random.randint(most // 30, most), hour(random.randint(30, hours)), hour(30))
        if quote := promiser.quote(request, SolveOptions()):
            fits, promised = fits + 1, apply_edits(case, quote.edits)
            adopted = planner.replanner.evaluate_decisions(promised, quote.decisions)
            assert planner.check(promised, adopted.tables).violations == ()
            late = [each.get("deliveries", each["schedule"])["late_hours"].sum() for each in (plan, adopted.tables)]
            assert late[0] == pytest.approx(late[1])
            assert quote.extra_cost == pytest.approx(adopted.objective - planner.check(case, plan).objective, abs=0.1)
    assert fits >= 4
