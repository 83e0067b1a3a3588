"""Tests that pinned trucks stay, that the others are planned around them, and what happens to impossible pins."""

from random import Random

import polars as pl
import pytest

from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import with_settings
from phosplan.models.mixers.planner import PLANNER
from tests.support import yard
from tests.support.cases import listed, minute

QUICK = {"work_limit": 2000}
SLOW_CLEANING = {"cleanings": f"{yard.CLEANINGS},minutes | M1,P,Q,1,5 | M1,Q,P,1,5"}


def loads(solution):
    return solution.tables["schedule"]["truck_id", "start", "end"].rows()


def test_a_pinned_truck_keeps_its_turn_although_the_other_order_is_cheaper():
    # Alone, A then B costs 10 + 15 + 30. B then A costs 5 + 15 + 100.
    solution = yard.checked(yard.typed(settings=QUICK, pinned_loads=f"{yard.PINS} | M1,B,Q,t0,t5"))

    assert loads(solution) == [("B", minute(0), minute(5)), ("A", minute(5), minute(15))]
    assert (solution.objective, solution.status, solution.bound) == (120, "feasible", None)


def test_another_truck_loads_before_a_later_pin_if_the_cleaning_fits():
    settings = QUICK | {"default_cleaning_minutes": 5}
    solution = yard.checked(yard.typed(settings=settings, pinned_loads=f"{yard.PINS} | M1,B,Q,t15,t20"))

    assert loads(solution) == [("A", minute(0), minute(10)), ("B", minute(15), minute(20))]


def test_best_effort_puts_off_a_higher_priority_and_not_the_pinned_truck():
    orders, settings = f"{yard.ORDERS},priority | A,P,100,9 | B,Q,50,1", QUICK | {"horizon_end": "t10"}
    case = yard.typed(settings=settings, orders=orders, pinned_loads=f"{yard.PINS} | M1,B,Q,t0,t5")

    assert yard.solve(case).status == "no_plan"
    assert loads(yard.checked(with_settings(case, best_effort=True))) == [("B", minute(0), minute(5))]


@pytest.mark.parametrize(
    ("pins", "changes", "words"),
    [
        ("M1,B,Q,t0,t5", {"maintenance": "mixer_id,start,end | M1,t0,t5"}, "M1 is stopped then"),
        ("M1,A,P,t0,t5", {}, "time for all of its P"),
        ("M1,A,P,t0,t10 | M1,B,Q,t5,t10", {}, "another pinned load"),
        ("M1,B,Q,t60,t65", {}, "beyond the horizon"),
        (
            "M1,A,P,t0,t10 | M1,B,Q,t10,t15",
            SLOW_CLEANING,
            "clean",
        ),
    ],
)
def test_impossible_pins_are_named_and_give_way_only_with_best_effort(pins, changes, words):
    case = yard.typed(settings=QUICK, pinned_loads=f"{yard.PINS} | {pins}", **changes)
    refused, lenient = yard.solve(case), with_settings(case, best_effort=True)
    plan = yard.checked(lenient).tables

    assert (refused.status, words in refused.reason) == ("infeasible", True)
    assert (plan["call_ups"].height, list(PLANNER.view(lenient, plan).alerts)) == (2, [refused.reason])


@pytest.mark.parametrize("best_effort", [False, True])
def test_the_check_refuses_a_plan_that_ignores_a_pin(best_effort):
    plan = yard.checked(yard.typed(settings=QUICK)).tables
    case = with_settings(yard.typed(pinned_loads=f"{yard.PINS} | M1,B,Q,t0,t5"), best_effort=best_effort)

    assert [each.rule for each in PLANNER.check(case, plan).violations] == ["pins"]


@pytest.mark.parametrize("seed", range(12))
def test_any_trucks_of_a_plan_can_be_pinned_and_then_stay(seed):
    random = Random(seed)
    orders = [(f"T{n}", p, random.randrange(20, 200), f"t{5 * n}") for n in range(6) for p in random.sample("PQR", 2)]
    case = yard.typed(
        settings=QUICK
        | {"horizon_end": "t600", "default_cleaning_cost": 9, "default_cleaning_minutes": 5 * (seed % 3)}
        | ({"trade_off": 3} if seed % 4 == 0 else {}),
        mixers="mixer_id,position | M1,1 | M2,2 | M3,3",
        rates=listed(yard.RATES, [(f"M{m}", p, random.randrange(5, 15)) for m in (1, 2, 3) for p in "PQR"]),
        orders=listed(f"{yard.ORDERS},arrival", orders),
        maintenance="mixer_id,start,end | M2,t20,t30",
    )
    plan, trucks = yard.checked(case).tables, random.sample([f"T{n}" for n in range(6)], 3)
    after = yard.checked(PLANNER.fixer.pin_work(case, plan, trucks), seed=1).tables

    def call_ups(tables):
        return tables["call_ups"].filter(pl.col("truck_id").is_in(trucks)).sort("truck_id")

    assert PLANNER.fixer.find_invalid_work(case, PlannedCase(case, plan)) == set()
    assert call_ups(after)["bay", "time_in"].equals(call_ups(plan)["bay", "time_in"])
    # A truck may leave earlier, if another was loaded in between and no longer is.
    assert (call_ups(after)["time_out"] <= call_ups(plan)["time_out"]).all()
