from datetime import date
from random import Random

import pytest

import phosplan
from phosplan.models.core.contract.promising import Enquiry
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import apply_edits
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.registry import get_planner
from phosplan.tasks.stored_runs import StoredRun, latest_run
from phosplan.tasks.template import read_example
from tests.support import mine, network, plant
from tests.support.cases import hour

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
