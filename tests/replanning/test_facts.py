"""A roll starts from what the export says has happened. All the cases are synthetic."""

from datetime import date

import polars as pl
import pytest

import phosplan
from phosplan.tasks.stored_runs import StoredRun
from tests.support import mine, network, plant, yard
from tests.support.cases import hour, listed

QUICK = {"solver": "highs", "time_limit": 10}
TUESDAY = date(2027, 1, 5)
CONFIRMED, RUNNING = "order_id,quantity,time", "order_id,line_id,product_id,end"
FIRST_DAY = {"horizon_end": "h72", "period_minutes": 240}
SECOND_DAY = FIRST_DAY | {"horizon_start": "h24", "horizon_end": "h96"}
ONE_ORDER = f"{plant.ORDERS} | b,B,120,,h70"


def lines(settings=SECOND_DAY, orders=ONE_ORDER, stock=0, **tables):
    return plant.frames(settings, orders=orders, inventory=f"item_id,quantity,capacity | B,{stock},", **tables)


def roll(out, case, planner="lines", day=TUESDAY, **settings):
    result = phosplan.roll(planner, case, out=out, date=day, settings=settings, **QUICK)
    assert result.tables, result.message
    return result


def actuals(result, *columns):
    return result.tables["order_actuals"].sort("order_id", "product_id").select(columns).rows()


def warned(result):
    return " ".join(problem.message for problem in result.warnings)


@pytest.fixture
def out(tmp_path):
    """An output folder whose plan makes all 120 t of b in the first 12 hours."""
    phosplan.plan("lines", lines(FIRST_DAY), out=tmp_path, **QUICK)
    return tmp_path


@pytest.mark.parametrize(("quantity", "confirmed"), [(40, None), (120, 80), (40, 80)])
def test_what_is_still_open_is_planned_however_the_export_says_so(quantity, confirmed, out):
    tables = {"confirmations": f"{CONFIRMED} | b,{confirmed},h12"} if confirmed else {}
    case = lines(orders=f"{plant.ORDERS} | b,B,{quantity},,h70", stock=80, **tables)
    result = roll(out, case)

    assert result.tables["schedule"]["quantity"].to_list() == [40]
    assert actuals(result, "state", "ordered", "planned", "actual", "open") == [("open", 120, 120, 80, 40)]
    assert result.tables["stock_actuals"]["item_id", "planned", "actual"].rows() == [("B", 120, 80)]
    assert result.tables["changes"]["work_id", "change"].rows() == [("b", "moved")]
    assert "Plan against actual" in (result.folder / "report.html").read_text()
    if confirmed:  # a second run takes nothing off again
        assert roll(out, case).tables["schedule"].equals(result.tables["schedule"])


def test_an_order_that_never_started_is_planned_again_and_is_not_in_stock(out):
    result = roll(out, lines(orders=f"{plant.ORDERS},line_id,pinned_start | b,B,120,,h70,L1,h0"))

    assert (result.tables["schedule"]["quantity"].sum(), result.tables["stocks"]["quantity"][-1]) == (120, 120)
    assert "planned again: b." in warned(result)


def test_stocks_that_the_export_does_not_count_follow_its_confirmations(out):
    result = roll(out, lines(FIRST_DAY, confirmations=f"{CONFIRMED} | b,80,h12"))

    assert StoredRun(result.folder).case.tables["inventory"]["quantity"].item() == 80


def test_an_order_that_is_cut_before_it_begins_adds_no_stock(tmp_path):
    def export(quantity):
        return lines(FIRST_DAY, f"{plant.ORDERS},earliest_start | b,B,{quantity},,,h40")

    phosplan.plan("lines", export(120), out=tmp_path, **QUICK)

    assert roll(tmp_path, export(40)).tables["stocks"]["quantity"][-1] == 40


def test_an_unchanged_export_gets_its_plan_as_an_assumption_until_it_is_too_old(out):
    result = roll(out, lines(FIRST_DAY), max_export_age_hours=24)

    assert actuals(result, "state", "actual", "assumed") == [("assumed", None, 120)]
    assert all(words in (result.folder / "report.html").read_text() for words in ("unchanged", "only an assumption"))
    with pytest.raises(phosplan.InvalidInput, match="48 h old"):
        roll(out, lines(FIRST_DAY), day=date(2027, 1, 6), max_export_age_hours=24)
    with pytest.raises(phosplan.InvalidInput, match="24 h old"):
        roll(out, lines(SECOND_DAY), max_export_age_hours=12)
    assert "h old" not in warned(roll(out, lines(FIRST_DAY), max_export_age_hours=12, exported_at="2027-01-04 23:00"))


def test_an_export_that_has_lost_its_rows_is_refused_unless_that_is_meant(tmp_path):
    def export(count):
        orders = listed(network.ORDERS, [(f"o{n}", "FIN", 10, "h150") for n in range(count)])
        return network.frames(orders=orders)

    phosplan.plan("campaigns", export(12), out=tmp_path)
    with pytest.raises(phosplan.InvalidInput, match="lost most rows of orders: it has 2, and had 12"):
        roll(tmp_path, export(2), "campaigns")
    result = roll(tmp_path, export(2), "campaigns", accept_lost_rows=True)

    assert "lost most rows" in warned(result)
    assert result.tables["order_actuals"].filter(state="unlisted").height == 10


@pytest.mark.parametrize(("name", "confirmed", "left"), [("PO4711", None, []), ("b", 20, [60])])
def test_a_lot_in_progress_is_not_made_twice(name, confirmed, left, out):
    """It has 4 hours to go, in which it makes 40 t."""
    tables = {"confirmations": f"{CONFIRMED} | b,{confirmed},h23"} if confirmed else {}
    result = roll(out, lines(stock=20, in_progress=f"{RUNNING} | {name},L1,B,h28", **tables))

    assert result.tables["schedule"]["quantity"].to_list() == left
    assert f"in progress as {name}." in result.tables["order_actuals"]["note"].item()


def test_a_plain_run_takes_the_status_and_the_confirmations():
    orders = f"{plant.ORDERS},status | a,A,40,,,Released | b,B,40,,,TECO | c,nothing,5,,,Annulé | d,A,10,,, | e,A,10,,,"
    case = plant.frames(orders=orders, confirmations=f"{CONFIRMED} | a,30,h-3 | a,-10,h-2 | d,10,h-1 | x,1,h-1")
    result = phosplan.plan("lines", case, **QUICK)

    assert sorted(result.tables["schedule"]["order_id", "quantity"].rows()) == [("a", 20), ("e", 10)]
    assert [state for (state,) in actuals(result, "state")] == ["open", "closed", "cancelled", "confirmed", "open"]
    assert [(each.severity, each.value) for each in phosplan.validate("lines", case)] == [("warning", "x")]
    as_open = phosplan.plan("lines", case, settings={"order_quantities": "open"}, **QUICK)
    assert as_open.tables["schedule"]["quantity"].sum() == 60


def test_an_unknown_status_counts_as_open_and_the_furthest_of_several_codes_decides():
    orders = f"{plant.ORDERS},status | a,A,40,,,NOT DONE | b,A,10,,,TECO REL PRC | c,A,10,,,REL PCNF"
    result = phosplan.plan("lines", plant.frames(orders=orders), **QUICK)

    (problem,) = (each for each in result.warnings if each.column == "status")
    assert problem.value == "NOT DONE"
    assert "open or started or closed or cancelled" in problem.advice
    assert sorted(result.tables["schedule"]["order_id"]) == ["a", "c"]


def test_a_truck_is_confirmed_by_product_and_not_by_its_last_visit():
    confirmations = f"{CONFIRMED},product_id | A,50,t-5,Q | A,30,t-4, | A,100,h-24,P"
    case = yard.frames(orders=f"{yard.ORDERS},arrival | A,P,100,t-20 | A,Q,50,", confirmations=confirmations)

    assert actuals(phosplan.plan("mixers", case, **QUICK), "product_id", "open") == [("P", 70), ("Q", 0)]


def test_a_blend_that_has_started_goes_on_and_one_that_has_not_is_planned_again(tmp_path):
    def export(status, start):
        due = "d2" if status == "started" else ""
        orders = (
            f"order_id,product_id,quantity,earliest_end,latest_end,pinned_start,status | A,P,100,,{due},d1,{status}"
        )
        settings = f"name,value | horizon_start,{start} | horizon_end,d9"
        return mine.frames(**mine.WASHING, orders=orders, settings=settings)

    for status, planned, running in (("started", 0, 1), ("open", 1, 0)):
        phosplan.plan("blending", export("open", "d1"), out=tmp_path, **QUICK)
        run = StoredRun(roll(tmp_path, export(status, "d2"), "blending", date(2027, 1, 2)).folder)
        assert ("will be late" in (run.folder / "report.html").read_text()) == bool(running)
        assert (run.plan["schedule"].height, run.case.tables["in_progress"].height) == (planned, running)


def batches(start, due, stock=0, **tables):
    """Ten batches of 100 are ordered, and take 120 hours."""
    return network.frames(
        {"horizon_start": f"h{start}", "horizon_end": f"h{start + 600}"},
        recipes=f"{network.RECIPES} | make,RAW,input,1 | make,X,output,1",
        routings=f"{network.ROUTINGS} | R,make,100,1,12,0,4,4,1",
        routing_facilities=f"{network.STEPS} | R,1,F1",
        orders=f"{network.ORDERS} | A,X,1000,h{due}",
        inventory=f"item_id,quantity | RAW,{5000 - stock} | X,{stock}",
        **tables,
    )


@pytest.mark.parametrize(("due", "state"), [(216, "actual"), (216, "auto"), (400, "auto")])
def test_a_campaign_under_the_erps_number_replaces_the_planned_one(due, state, tmp_path):
    phosplan.plan("campaigns", batches(0, due), out=tmp_path)
    case = batches(168, due, 400, fixed_campaigns=f"{network.FIXED} | PO4711,R,h120,10")
    result = roll(tmp_path, case, "campaigns", date(2027, 1, 11), opening_state=state)

    assert result.tables["schedule"]["campaign_id", "start"].rows() == [("PO4711", hour(120))]
    assert result.tables["changes"].filter("frozen").is_empty()


def test_a_campaign_that_was_finished_early_is_not_run_again(tmp_path):
    phosplan.plan("campaigns", batches(0, 400), out=tmp_path)
    result = roll(tmp_path, batches(168, 400, 1000), "campaigns", date(2027, 1, 11))

    assert result.tables["schedule"].is_empty()
    assert result.tables["changes"]["change"].to_list() == ["dropped"]
    assert result.tables["order_status"].filter(pl.col("status") != "on_time").is_empty()


def test_the_changes_say_what_became_of_orders_that_left_the_plan_early(tmp_path):
    def export(settings, statuses, **tables):
        rows = [
            (name, product, 40, "h60", "h70", status)
            for name, product, status in zip("abc", "ABB", statuses, strict=True)
        ]
        return lines(settings, listed(f"{plant.ORDERS},status", rows), **tables)

    phosplan.plan("lines", export(FIRST_DAY, ["open"] * 3), out=tmp_path, **QUICK)
    result = roll(
        tmp_path, export(SECOND_DAY, ["open", "closed", "cancelled"], in_progress=f"{RUNNING} | PO1,L2,A,h28")
    )

    assert dict(result.tables["changes"]["work_id", "change"].rows()) == {
        "a": "started",
        "b": "finished",
        "c": "dropped",
    }
    assert "PO1 for a" in warned(result)
    later = lines({"horizon_start": "h48", "horizon_end": "h120", "period_minutes": 240}, f"{plant.ORDERS} | z,B,40,,")
    assert "PO1" not in warned(roll(tmp_path, later, day=date(2027, 1, 6)))


@pytest.mark.parametrize(("rest", "is_alert"), [(" | a,B,40,h60,h70", False), ("", True)])
def test_orders_that_leave_the_export_before_they_begin_are_named(rest, is_alert, tmp_path):
    first = f"{plant.ORDERS} | done,B,40,,h8 | a,B,40,h60,h70 | gone,B,40,h60,h70"
    phosplan.plan("lines", lines(FIRST_DAY, first), out=tmp_path, **QUICK)
    result = roll(tmp_path, lines(orders=plant.ORDERS + rest))

    assert f"not due to begin yet: {'a and ' * is_alert}gone." in warned(result)
    assert ("It has 1 alert" in result.message) is is_alert


@pytest.mark.parametrize(("confirmed", "state", "left"), [(40, "open", 60), (100, "confirmed", 0)])
def test_confirmations_count_for_a_promise_that_the_export_does_not_list(confirmed, state, left, out):
    answer = phosplan.promise("lines", "B", 100, hour(4), out=out, now=hour(0), accept="n", accept_later=True)
    case = lines(orders=f"{plant.ORDERS} | z,B,40,,", stock=200, confirmations=f"{CONFIRMED} | n,{confirmed},h11")

    assert answer.time == hour(12)
    first, again = roll(out, case), roll(out, case)
    assert ("n", state, confirmed, 0) in actuals(first, "order_id", "state", "actual", "assumed")
    assert "no such order" not in warned(first)
    assert [each.tables["schedule"].filter(order_id="n")["quantity"].sum() for each in (first, again)] == [left, left]


def test_a_truck_that_comes_again_is_not_behind_the_plan_of_its_last_visit(tmp_path):
    def export(day, arrival):
        settings = {"horizon_start": f"h{24 * day}", "horizon_end": f"h{24 * day + 1}"}
        return yard.frames(settings, orders=f"{yard.ORDERS},arrival | A,P,100,{arrival}")

    phosplan.plan("mixers", export(0, "h0"), out=tmp_path, **QUICK)
    roll(tmp_path, export(0, "h0"), "mixers")
    result = roll(tmp_path, export(2, "h48"), "mixers", date(2027, 1, 6))

    assert actuals(result, "planned", "open") == [(None, 100)]
    assert "planned again" not in warned(result)


@pytest.mark.parametrize("stop", [0, 8])
def test_an_order_in_progress_that_a_breakdown_makes_late_is_an_alert(stop, tmp_path):
    def export(settings, status, **tables):
        return lines(settings, f"{plant.ORDERS},status | b,B,320,,h32,{status}", **tables)

    phosplan.plan("lines", export(FIRST_DAY, "open"), out=tmp_path, **QUICK)
    stops = {"maintenance": f"line_id,start,end | L1,h24,h{24 + stop}"} if stop else {}
    result = roll(tmp_path, export(SECOND_DAY, "started", stock=240, **stops))

    alert = "b is in progress, and will be late: it is due by Tue 5 Jan 08:00, and ends on Tue 5 Jan 16:00."
    report = (result.folder / "report.html").read_text()
    assert (alert in report, "will be late" in report) == (bool(stop), bool(stop))
    assert actuals(result, "planned", "actual") == [(240, None)]


def test_a_plain_run_alerts_to_late_work_in_progress(tmp_path):
    case = lines(orders=f"{plant.ORDERS},status | b,B,120,,h26,started", in_progress=f"{RUNNING} | b,L1,B,h28")

    assert "will be late" in (phosplan.plan("lines", case, out=tmp_path, **QUICK).folder / "report.html").read_text()


def test_an_order_that_never_started_and_is_now_unserved_is_not_called_finished(out):
    result = roll(out, lines(maintenance="line_id,start,end | L1,h24,h96"), best_effort=True)

    assert result.tables["changes"]["work_id", "change"].rows() == [("b", "dropped")]
