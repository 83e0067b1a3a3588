"""Price curves and possible orders, on cases that are worked by hand."""

import shutil
from datetime import date
from random import Random

import pytest

import phosplan
from phosplan.models.core.contract.promising import Enquiry
from phosplan.models.core.edits import apply_edits
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.registry import get_planner
from phosplan.models.replanning.price_curve import CurveSearch
from phosplan.tasks.pruning import prune
from phosplan.tasks.replanning.price_dates import parse_dates
from phosplan.tasks.stored_runs import latest_run
from tests.support import mine, network, plant, port
from tests.support.cases import hour, listed
from tests.support.promises import TWO_PLANTS, promiser_of

LINES = get_planner("lines")
PRICED = f"{plant.ORDERS},late_cost_per_hour,unserved_cost"
POSSIBLE = "order_id,product_id,quantity,latest_end,unserved_cost"
BEFORE = {"now": "2027-01-01"}
OPTIONS = {"solver": "highs", "time_limit": 120, **BEFORE}


def curve_of(promiser, product, tonnes, hours, now=0, seconds=120, **more):
    enquiry, options = Enquiry("new", product, tonnes, hour(0), hour(now), **more), SolveOptions(seconds, "highs")
    return CurveSearch(LINES, promiser, enquiry, options, lambda *_: None).run([hour(each) for each in hours])


def prices(curve):
    """Return each point's extra cost with what it displaces, or whether it is proven to have no plan."""
    return [
        (each.extra_cost, *(one.text for one in each.best.consequences.displaced))
        if each.best
        else ("impossible" if each.is_impossible else "no plan")
        for each in curve.points
    ]


@pytest.mark.parametrize(
    ("rest_of_b", "more", "by_hour_2"),
    [
        ("3,", {}, (26, "Order b is 2 h late.")),
        (",45", {}, (25, "Order b is left out, at its price.")),
        (",", {}, "impossible"),
        (",", {"settings": {"best_effort": "true"}}, "impossible"),
        ("3,", {"settings": {"frozen_hours": 1}}, "impossible"),
        (",45", {"settings": {"frozen_hours": 1}}, "impossible"),
    ],
)
def test_an_order_gives_way_only_at_its_own_price(rest_of_b, more, by_hour_2):
    promiser = promiser_of(plant.typed(orders=f"{PRICED} | b,B,40,,h4,{rest_of_b}", **more), ("b", "L1", 0, 40.0))

    assert prices(curve_of(promiser, "B", 20, [1, 2, 6])) == ["impossible", by_hour_2, (20,)]


def test_the_shipment_of_a_displaced_order_is_listed():
    case = plant.typed(orders=f"{PRICED} | b,B,40,,h4,3,", movements="item_id,time,quantity | B,h4,-40")

    assert prices(curve_of(promiser_of(case, ("b", "L1", 0, 40.0)), "B", 20, [2])) == [
        (26, "Order b is 2 h late.", "The stock of B lacks up to 10 t more.")
    ]


def test_a_saving_from_replanning_is_not_taken_off_the_price():
    """Order a is on the dear line, where it costs 24 more."""
    curve = curve_of(
        promiser_of(plant.typed(orders=f"{plant.ORDERS} | a,A,40,,"), ("a", "L2", 0, 40.0)), "A", 10, [1, 9]
    )

    assert (curve.plan_cost, curve.baseline.cost, prices(curve)) == (64, 40, [(10,), (10,)])


def test_a_date_that_fits_displaces_nothing_for_a_saving_that_is_not_the_order_s():
    """Leaving b out saves 15, with or without the new order. Only the first date needs its place."""
    promiser = promiser_of(plant.typed(orders=f"{PRICED} | b,B,40,,h4,,25"), ("b", "L1", 0, 40.0))
    curve = curve_of(promiser, "B", 10, [1, 9])

    assert prices(curve) == [(10, "Order b is left out, at its price."), (10,)]
    assert [each.baseline_cost for each in curve.points] == [25, 40]
    assert (curve.baseline.cost, curve.baseline.displaced[0].effect) == (25, "left_out")


def test_started_work_stays_even_where_moving_it_would_pay():
    promiser = promiser_of(plant.typed(orders=f"{plant.ORDERS} | a,A,40,,"), ("a", "L2", 0, 40.0))
    curve = curve_of(promiser, "A", 10, [3, 4], now=3)

    assert (curve.baseline.cost, prices(curve)) == (64, ["impossible", (10,)])


def test_with_no_time_the_gaps_are_still_priced_and_nothing_is_called_impossible():
    promiser = promiser_of(plant.typed(orders=f"{plant.ORDERS} | b,B,40,,h4"), ("b", "L1", 0, 40.0))

    assert prices(curve_of(promiser, "B", 20, [2, 6], seconds=0.01)) == ["no plan", (20,)]


def test_a_later_date_takes_over_the_plan_of_an_earlier_one(monkeypatch):
    """Only the first date may solve. Its plan moves a to the other line, which no insertion finds."""
    case = plant.typed(orders=f"{plant.ORDERS} | b,B,40,,h9 | a,A,40,,h8")
    promiser, solve = promiser_of(case, ("a", "L1", 0, 40.0), ("b", "L1", 5, 40.0)), CurveSearch._solve_date

    def solve_first(self, option, *rest, **more):
        return option.enquiry.due == hour(4) and solve(self, option, *rest, **more)

    monkeypatch.setattr(CurveSearch, "_solve_date", solve_first)
    assert prices(curve_of(promiser, "B", 40, [4, 7])) == [(59,), (59,)]


def test_a_delayed_ship_is_marked_and_its_demurrage_is_in_the_price():
    """Two hours of A before B delay both ships, and between B and A only the cheap one."""
    promiser = promiser_of(plant.typed(**port.TWO_SHIPS))

    assert prices(curve_of(promiser, "B", 200, [2, 12, 22])) == [
        (220, "Ship S1 leaves 20 h late, instead of 18 h.", "Ship S2 leaves 10 h late, instead of 8 h."),
        (20, "Ship S1 leaves 20 h late, instead of 18 h."),
        (0,),
    ]


def test_each_date_takes_the_cheapest_plant_unless_one_is_given():
    promiser = promiser_of(plant.typed(**TWO_PLANTS))
    anywhere, south = (curve_of(promiser, "B", 40, [4, 7], plant=at) for at in (None, "South"))

    assert [(each.best.enquiry.plant, each.best.cost) for each in anywhere.points] == [("North", 10), ("North", 10)]
    assert prices(south) == ["impossible", (40 + 80,)]


def test_a_user_of_one_plant_gets_nothing_made_or_moved_at_another():
    """North would make A for less, and its order n is on the dear line."""
    case = plant.typed(
        lines="line_id,line_type,plant_id | L1,fast,North | L2,slow,South | L3,slow,North",
        orders=f"{plant.ORDERS},plant_id | n,A,40,,,North",
        transfers="from_plant,to_plant,hours,cost_per_tonne | North,South,0,0",
    )
    promiser = promiser_of(case, ("n", "L3", 3, 40.0))
    whole, own = (
        curve_of(each, "A", 40, [1, 16], plant="South") for each in (promiser, promiser.limited_to(["South"]))
    )

    assert (whole.baseline.cost, prices(whole)) == (40, ["impossible", (40,)])
    assert (own.baseline.cost, prices(own), own.points[1].best.consequences.moved) == (64, ["no plan", (64,)], 0)


@pytest.mark.parametrize("seed", range(3))
def test_a_price_is_the_difference_of_two_optima(seed):
    random = Random(seed)
    rows = [
        (name, random.choice("AB"), 30, None, f"h{random.randint(3, 9)}", random.randint(1, 9), 90) for name in "abc"
    ]
    case = plant.typed(orders=listed(PRICED, rows))
    promiser = promiser_of(case)
    curve = curve_of(promiser, "B", 30, [3, 6, 12])

    assert curve.baseline.cost == pytest.approx(plant.checked(case).objective)
    for point in curve.points:
        assert point.best.cost == pytest.approx(plant.checked(apply_edits(case, point.best.edits)).objective)


def test_a_range_is_in_whole_days_on_the_plant_s_clock():
    settings = {"horizon_start": "2027-03-20 00:00", "horizon_end": "2027-04-20 00:00", "timezone": "Europe/Paris"}
    case = plant.typed(settings=settings)

    def read(text, points):
        return parse_dates(LINES, case, text, points, case.settings["horizon_start"])

    assert [(each.day, each.hour) for each in read("2027-03-26..2027-03-28", 10)] == [(26, 23), (27, 23), (28, 22)]
    assert [each.day for each in read("2027-04-01..2027-04-09", 3)] == [1, 5, 9]
    assert [each.hour for each in read("2027-04-01 08:00..2027-04-01 14:00", 4)] == [6, 8, 10, 12]


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    out = tmp_path_factory.mktemp("published")
    phosplan.plan("lines", plant.frames(orders=f"{PRICED} | b,B,40,,h4,3,"), out=out, solver="highs")
    return out


@pytest.fixture
def out(published, tmp_path):
    return shutil.copytree(published, tmp_path / "out", symlinks=True)


def test_a_point_is_accepted_with_its_very_plan_and_only_while_that_holds(out):
    curve = phosplan.price("lines", "B", 20, [hour(1), hour(2), hour(6)], out=out, **OPTIONS)
    assert curve.points["status", "extra_cost"].rows() == [("impossible", None), ("displaces", 26), ("fits", 20)]
    assert curve.displaced.drop("text").rows() == [(2, "order", "b", "late", 2)]
    for point, order, now, words in (
        (1, "n", hour(0), "no plan for point 1"),
        (2, "b", hour(0), "it is taken"),
        (2, "n", hour(1), "would change the past"),
    ):
        with pytest.raises(phosplan.PhosplanError, match=words):
            phosplan.accept(curve.curve_id, point, order, out=out, now=now)

    accepted = phosplan.accept(curve.curve_id, 2, "n", out=out, **BEFORE)
    assert accepted.objective == curve.baseline_cost + 26
    assert accepted.tables["schedule"]["order_id", "start"].rows() == [("n", hour(0)), ("b", hour(2))]
    assert latest_run(out, "lines").carry_over.edits[0].row["order_id"] == "n"
    with pytest.raises(phosplan.PhosplanError, match="Ask for the prices again"):
        phosplan.accept(curve.curve_id, 3, "m", out=out, **BEFORE)
    prune(out, 1, None, dry_run=False)
    with pytest.raises(phosplan.PhosplanError, match="There is no price curve"):
        phosplan.accept(curve.curve_id, 3, "m", out=out, **BEFORE)


def test_a_note_names_what_is_displaced_if_that_is_much(tmp_path):
    orders = f"{PRICED} | b,B,10,,h1,3, | c,B,10,,h2,2, | d,B,10,,h3,1,"
    phosplan.plan("lines", plant.frames(orders=orders), out=tmp_path, solver="highs")
    curve = phosplan.price("lines", "B", 10, hour(1), out=tmp_path, **OPTIONS)

    assert (curve.points["extra_cost", "note"].rows(), curve.displaced.height) == (
        [(16, "Worse off: orders b, c and d.")],
        3,
    )


def test_a_later_date_says_so_if_the_order_has_no_room_to_wait_in(tmp_path):
    """The only line for B stops at hour 2, and from hour 5 to 12 a receipt fills half of the store."""
    case = {
        "inventory": "item_id,quantity,capacity | B,0,20",
        "movements": "item_id,time,quantity | B,h5,10 | B,h12,-10",
        "maintenance": "line_id,start,end | L1,h2,h15",
    }
    phosplan.plan("lines", plant.frames(orders=plant.ORDERS, **case), out=tmp_path, solver="highs")
    points = phosplan.price("lines", "B", 20, [hour(2), hour(9)], out=tmp_path, **OPTIONS).points

    assert points["status"].to_list() == ["fits", "impossible"]
    assert "The plan of an earlier date does not hold" in points["note"][1]


def test_a_wrong_question_says_what_is_wrong(out):
    for dates, more, words in (
        ([], {}, "Give 1 to 60 dates"),
        ("2027-01-04 09:00..2027-01-04 03:00", {}, "ends before it starts"),
        (hour(99), {}, "end of the horizon"),
        (hour(9), {"plant": "North"}, "has no plant North"),
        (hour(9), {"points": 1}, "2 to 60 points"),
    ):
        with pytest.raises(phosplan.PhosplanError, match=words):
            phosplan.price("lines", "B", 20, dates, out=out, **BEFORE, **more)
    phosplan.plan("lines", plant.frames(settings={"objective": "makespan"}), out=out, solver="highs")
    with pytest.raises(phosplan.PhosplanError, match="does not minimise the cost"):
        phosplan.price("lines", "B", 20, hour(9), out=out, **BEFORE)


@pytest.mark.parametrize(
    ("planner", "case", "question"),
    [
        (
            "campaigns",
            network.frames(inventory="item_id,quantity | RAW,1000 | FIN,45"),
            ("FIN", 65, [hour(1), hour(50)]),
        ),
        (
            "blending",
            mine.frames(**mine.WASHING, orders=f"{mine.ORDERS} | A,P,100,,d3,,,"),
            ("P", 50, [date(2027, 1, 3), date(2027, 1, 4)]),
        ),
    ],
)
def test_the_other_planners_that_promise_have_a_curve_too(planner, case, question, tmp_path):
    phosplan.plan(planner, case, out=tmp_path, solver="highs", time_limit=10)
    curve = phosplan.price(planner, *question, out=tmp_path, **OPTIONS | {"time_limit": 8})
    accepted = phosplan.accept(curve.curve_id, 2, "n", out=tmp_path, **BEFORE)

    assert (curve.points["extra_cost"][0], curve.points["status"][1]) == (None, "fits")
    assert accepted.objective == pytest.approx(curve.baseline_cost + curve.points["extra_cost"][1], abs=0.01)


def possible(rows):
    return plant.frames(orders=f"{POSSIBLE} | {rows}")["orders"]


def test_possible_orders_are_chosen_together_and_a_longer_horizon_takes_more(out):
    """Twelve hours are free. Alone p earns most, but q and r earn more together, and s never pays."""
    orders, before = possible("p,B,80,,130 | q,B,60,h16,90 | r,B,60,h16,95 | s,B,10,,9"), latest_run(out, "lines")
    short = phosplan.assess("lines", orders, out=out, **OPTIONS)
    longer = phosplan.assess("lines", orders, out=out, horizon_end=hour(30), **OPTIONS)

    assert short.orders["worth_taking", "margin_left"].rows() == [(False, None), (True, 30), (True, 35), (False, None)]
    assert (short.margin, short.extra_cost, short.margin_left, longer.margin_left) == (185, 120, 65, 115)
    assert longer.orders["place", "start", "end"].row(0) == ("L1", hour(16), hour(24))
    assert (latest_run(out, "lines"), len(list(out.glob("runs/*/*")))) == (before, 1)


def test_a_possible_order_may_displace_but_not_what_has_begun(out):
    orders = possible("p,B,20,h3,50")
    early, late = (phosplan.assess("lines", orders, out=out, **OPTIONS | {"now": hour(now)}) for now in (0, 1))

    assert (early.margin_left, early.displaced["text"].to_list()) == (24, ["Order b is 2 h late."])
    assert (late.margin_left, late.orders["worth_taking"].item()) == (0, False)


def test_possible_orders_leave_the_store_and_do_not_take_a_ship_s_cargo(tmp_path):
    """The store holds one order at a time. The ship needs all that is in it, and r cannot be made by its date."""
    case = {
        "orders": plant.ORDERS,
        "inventory": "item_id,quantity,capacity | B,0,40 | A,50,",
        "berths": "berth_id,tonnes_per_hour | Q1,50",
        "ships": f"{port.SHIPS} | S1,h2,2,10",
        "cargoes": f"{port.CARGOES} | S1,A,50",
    }
    phosplan.plan("lines", plant.frames(**case), out=tmp_path, solver="highs")
    found = phosplan.assess(
        "lines", possible("p,B,40,h6,60 | q,B,40,h12,70 | r,A,500,h1,9000"), out=tmp_path, **OPTIONS
    )

    assert (found.orders["worth_taking"].to_list(), found.margin_left) == ([True, True, False], 50)


def test_a_possible_order_that_would_be_late_is_not_taken_with_best_effort(tmp_path):
    case = plant.frames(orders=f"{plant.ORDERS} | b,B,40,,h4", settings={"best_effort": "true"})
    phosplan.plan("lines", case, out=tmp_path, solver="highs")
    found = phosplan.assess("lines", possible("p,B,20,h3,500 | q,B,20,h9,50 | r,B,20,h40,50"), out=tmp_path, **OPTIONS)

    assert found.orders["worth_taking"].to_list() == [False, True, True]


@pytest.mark.parametrize(
    ("row", "column", "words"),
    [
        ("q,B,10,,", "unserved_cost", "needs a margin"),
        ("b,B,10,,5", "order_id", "has this id"),
        ("q,B,ten,,5", "quantity", "not a number"),
        ("q,Z,10,,5", "product_id", "line"),
    ],
)
def test_a_mistake_in_a_file_of_possible_orders_is_located(row, column, words, out):
    (file := out / "enquiries.csv").write_text(f"{POSSIBLE}\np,B,10,,20\n{row}\n")
    with pytest.raises(phosplan.InvalidInput, match=words) as caught:
        phosplan.assess("lines", file, out=out, **OPTIONS)

    assert [(each.file, each.row, each.column) for each in caught.value.problems] == [("enquiries.csv", 3, column)]


def test_the_horizon_of_an_assessment_is_never_shorter(out):
    with pytest.raises(phosplan.PhosplanError, match="cannot end before"):
        phosplan.assess("lines", possible("p,B,10,,20"), out=out, horizon_end=hour(15))
