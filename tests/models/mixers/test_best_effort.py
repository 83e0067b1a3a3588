"""Tests which trucks a mixers plan puts off or defers, and why, on cases worked by hand."""

import polars as pl
import pytest

from phosplan.models.core.contract.replanner import InvalidDecisionsError, PlannedCase
from phosplan.models.mixers.check.verdict import check, check_schedule
from phosplan.models.mixers.planner import PLANNER
from phosplan.models.replanning.order_status import order_status_table
from tests.models.mixers.test_check import A, B, schedule
from tests.support import yard
from tests.support.yard import ORDERS, RATES

DATED = f"{ORDERS},arrival,priority"
# The mixer makes 600 in the horizon. First come loads A alone, and B and C together are more.
CROWDED = f"{ORDERS} | A,P,350 | B,P,300 | C,Q,300"
APART = {"mixers": "mixer_id,position | M1,1 | M2,3", "rates": f"{RATES} | M1,P,10 | M2,Q,10"}
# Each entry has its changes to the base case, the truck that is put off, words of its reason, and if it is unavoidable.
PUT_OFF = {
    "last truck": ({"orders": f"{DATED} | A,P,100,, | Z,Q,150,t50,9"}, "Z", "in the 10 minutes until", True),
    "breakdown": (
        {"orders": f"{ORDERS} | A,P,100 | Z,Q,150", "maintenance": "mixer_id,start,end | M1,t10,t60"},
        "Z",
        "because of the stops of M1",
        True,
    ),
    "no bay": (APART | {"orders": f"{ORDERS} | A,P,10 | Z,P,10 | Z,Q,10"}, "Z", "no two neighbours", True),
    "most quantity": ({"orders": CROWDED}, "A", "(M1) are too full with trucks of the same or higher", False),
    "priority": ({"orders": f"{DATED} | A,P,600,, | B,Q,1,,2"}, "A", "trucks of higher priority", False),
    "priority on a row for 0": ({"orders": f"{DATED} | A,P,600,, | B,Q,1,, | B,P,0,,2"}, "A", "of higher", False),
    "cleaning time": (
        {"orders": f"{ORDERS} | A,P,300 | B,Q,250", "settings": {"default_cleaning_minutes": 10}},
        "B",
        "its cleanings",
        False,
    ),
    "a tie goes by the objective": ({"orders": f"{DATED} | A,P,400,t-5, | B,P,400,,"}, "A", "too full", False),
}


def best_effort_case(settings=None, **changes):
    """Return the base case with these changes, with best_effort, and with a search that is short and repeatable."""
    return yard.typed(**changes, settings={"best_effort": "true", "work_limit": 3000} | (settings or {}))


def statuses(case, solution):
    """Return the rows of `order_status` by truck."""
    table = order_status_table(PLANNER, PlannedCase(case, solution.tables))
    return {row["order_id"]: row for row in table.to_dicts()}


@pytest.mark.parametrize("name", PUT_OFF)
def test_one_truck_is_put_off_with_its_reason(name):
    changes, truck, words, is_unavoidable = PUT_OFF[name]
    rows = statuses(case := best_effort_case(**changes), yard.checked(case))

    assert [each for each, row in rows.items() if row["status"] != "on_time"] == [truck]
    assert (rows[truck]["status"], rows[truck]["unavoidable"]) == ("unserved", is_unavoidable)
    assert words in rows[truck]["reason"]


def test_a_deferred_truck_and_a_row_for_0_spoil_nothing():
    orders = f"{DATED} | A,P,100,, | B,Q,50,, | C,P,0,, | D,P,50,, | D,X,0,t60,"
    solution = yard.checked(case := yard.typed(orders=orders, settings={"work_limit": 2000}))
    rows = statuses(case, solution)

    assert (solution.objective, rows["C"]["status"], rows["D"]["status"]) == (55, "on_time", "deferred")
    assert "arrives on Mon 4 Jan 01:00" in rows["D"]["reason"]


@pytest.mark.parametrize(
    ("method", "loaded"), [("auto", "BC"), ("search", "BC"), ("exact", "BC"), ("paper", "BC"), ("first_come", "A")]
)
def test_every_method_gives_a_plan(method, loaded):
    is_proven = method in ("auto", "exact")
    solution = yard.checked(
        best_effort_case({"method": method, "work_limit": "" if is_proven else 500}, orders=CROWDED)
    )

    assert "".join(sorted(solution.tables["call_ups"]["truck_id"])) == loaded
    assert (solution.status, solution.bound) == (("optimal", pytest.approx(120)) if is_proven else ("feasible", None))


def test_first_come_uses_the_time_before_a_late_truck_of_high_priority():
    case = best_effort_case({"method": "first_come"}, orders=f"{DATED} | A,P,400,, | B,P,300,, | C,Q,300,t30,2")

    assert yard.checked(case).tables["call_ups"]["truck_id"].to_list() == ["B", "C"]


def test_a_week_in_which_everything_fits_keeps_its_plan():
    plain = yard.checked(yard.typed(settings={"work_limit": 3000}))

    assert yard.checked(best_effort_case()).tables["schedule"].equals(plain.tables["schedule"])


def test_a_plan_comes_even_with_no_time():
    assert (
        yard.checked(best_effort_case({"work_limit": ""}, orders=CROWDED), time_limit=0.001).tables["schedule"].height
    )


def test_a_plan_may_load_nothing():
    case = best_effort_case({"trade_off": 3, "default_cleaning_minutes": 5}, orders=f"{ORDERS} | A,P,300 | A,Q,300")
    solution = yard.checked(case)

    assert (solution.objective, statuses(case, solution)["A"]["unavoidable"]) == (0, None)
    assert PLANNER.view(case, solution.tables).gantt.bars == []


def test_a_trade_off_that_does_not_fit_is_infeasible():
    assert yard.solve(yard.typed(orders=CROWDED, settings={"trade_off": 3})).status == "infeasible"


def test_any_point_of_a_trade_off_can_be_chosen_and_loads_as_much():
    case = best_effort_case({"trade_off": 5}, orders=f"{ORDERS} | A,P,550 | B,Q,50 | C,P,500")
    solution = yard.checked(case)
    chosen = PLANNER.trade_off.plan_at(case, solution.tables, 1)
    points = chosen.tables["trade_off_schedules"]
    fewer = {
        **chosen.tables,
        "trade_off_schedules": points.filter((pl.col("point") == 1) | (pl.col("truck_id") == "A")),
    }

    assert solution.tables["trade_off"]["waiting", "cleaning"].rows() == [(65, 100), (115, 30)]
    assert check(case, chosen.tables).passed
    assert "does not load as much" in check(case, fewer).violations[0].message


@pytest.mark.parametrize(
    ("rule", "orders", "rows"),
    [
        ("quantities", f"{ORDERS} | A,P,100 | A,Q,50", [A]),
        ("quantities", f"{ORDERS} | A,P,150", [A]),
        ("eligibility", f"{ORDERS} | A,P,100 | B,Q,0", [A, B]),
        ("arrivals", f"{DATED} | A,P,100,, | B,Q,50,t60,", [A, B]),
    ],
)
def test_the_check_allows_no_other_liberty(rule, orders, rows):
    verdict = check_schedule(best_effort_case(orders=orders), schedule(rows))

    assert {violation.rule for violation in verdict.violations} == {rule}


def test_decisions_may_leave_a_truck_out_only_with_best_effort():
    decisions = {"schedule": schedule([A])}

    assert PLANNER.replanner.evaluate_decisions(best_effort_case(), decisions).objective == 10
    with pytest.raises(InvalidDecisionsError):
        PLANNER.replanner.evaluate_decisions(yard.typed(), decisions)
    with pytest.raises(InvalidDecisionsError):
        PLANNER.replanner.evaluate_decisions(best_effort_case(orders=f"{ORDERS} | A,P,100 | A,Q,50"), decisions)
