"""Tests prices, overdue orders and best_effort on the small mine: by hand, and by enumeration on random mishaps."""

from dataclasses import replace
from itertools import product
from math import inf
from random import Random

import polars as pl
import pytest

import phosplan
from phosplan.models.blending.baselines.paper_model import PaperModel
from phosplan.models.blending.bound.least_shortfall import LeastShortfallProof
from phosplan.models.blending.check.context import CheckContext
from phosplan.models.blending.check.recovery import replay_recovery
from phosplan.models.blending.planner import PLANNER
from phosplan.models.blending.problem import ModeChoice
from phosplan.models.blending.ranking import recovery_plan
from phosplan.models.blending.results import build_result_tables
from phosplan.models.blending.search import plan_search, rolling_horizon
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import with_settings, with_tables
from phosplan.models.core.service import shortfall_of, sum_shortfall
from phosplan.models.milp.solver import Solver
from tests.models.blending.test_search import random_mine
from tests.support import mine
from tests.support.mine import CALCINING, CHARTERS, INVENTORY, ORES, SITES, STOPS, day

BOOK = "order_id,product_id,quantity,latest_end"
RUNNING = "order_id,product_id,quantity,site_id,routing_id,blend_start,blend_end"


def planned(best_effort=False, **changes):
    """Solve the mine with these changes, and return it with its plan and its cost, which are checked and optimal."""
    case = with_settings(mine.typed(**changes), best_effort=best_effort)
    solution = mine.solve(case, time_limit=30)
    verdict = PLANNER.check(case, solution.tables)
    assert (solution.status, verdict.violations) == ("optimal", ())
    assert verdict.objective == pytest.approx(solution.objective, abs=1e-3)
    assert PLANNER.replanner.evaluate_decisions(case, solution.tables).objective == pytest.approx(verdict.objective)
    return PlannedCase(case, solution.tables), round(solution.objective, 2)


def ends(result):
    return {name: end.day for name, end in result.plan["schedule"]["order_id", "end"].rows()}


def reasons(result):
    outcomes = [each for each in PLANNER.service.list_outcomes(result) if each.status != "on_time"]
    found = PLANNER.service.find_reasons(result, outcomes)
    return {each.order_id: f"{each.status}: {found[each.order_id].text}" for each in outcomes}


def alerts(result):
    return " ".join(PLANNER.view(result.case, result.plan).alerts)


def broken_rules(case, plan):
    return {violation.rule for violation in PLANNER.check(case, plan).violations}


def test_an_untidy_order_book_spoils_nothing():
    result, cost = planned(
        charters=f"{CHARTERS} | P,BPL,,,70 | X,BPL,80,,",
        product_routings="product_id,routing_id | P,dry | X,dry",
        orders=f"{BOOK},earliest_start | A,P,100,d1, | old,P,50,2026-12-30, | odd,X,50,2026-12-30,"
        " | none,P,0,d1, | next,P,50,,d8",
    )
    why = reasons(result)

    assert (ends(result), cost, set(why)) == ({"A": 1, "old": 2}, 150, {"old", "odd", "next"})
    assert why["old"] == "late: It was due on Wed 30 Dec, before the plan starts."
    assert why["odd"].startswith("unserved: No blend") and why["next"].startswith("deferred")


def test_prices_are_weighed_against_the_cost():
    result, cost = planned(
        orders=f"{BOOK},late_cost_per_day,unserved_cost | A,P,100,d1,7, | B,P,100,d1,9, | C,P,100,,,99 | D,P,100,,,101"
    )

    assert (cost, ends(result)["A"], set(ends(result))) == (300 + 7 + 99, 2, {"A", "B", "D"})
    assert reasons(result) == {
        "A": "late: The days that it needs to end by Fri 1 Jan are taken on M, by order B.",
        "C": "unserved: It would cost more than its unserved_cost of 99.",
    }


def test_priority_comes_before_quantity_and_the_check_wants_the_setting():
    result, _ = planned(
        best_effort=True,
        maintenance=f"{STOPS} | M,d3,d6",
        orders=f"{BOOK},priority | A,P,10,d1,2 | B,P,100,d1,1 | C,P,90,d1,1",
    )
    strict = with_settings(result.case, best_effort=False)
    without_c = with_tables(strict, orders=strict.tables["orders"].head(2))

    assert ends(result) == {"A": 1, "B": 2}
    assert broken_rules(strict, result.plan) == {"every_order_once"}
    assert broken_rules(without_c, result.plan) == {"windows"}


def test_a_receiver_is_made_without_a_giver_that_cannot_be():
    result, cost = planned(best_effort=True, **CALCINING, maintenance=f"{STOPS} | calciner,d1,d6")

    assert (set(ends(result)), cost) == ({"R"}, 150)


def test_a_pin_moves_only_if_it_must():
    result, _ = planned(
        best_effort=True,
        maintenance=f"{STOPS} | M,d2,d2",
        orders=f"{BOOK},pinned_start,priority | A,P,100,d3,d2,1 | B,P,100,,d1,1 | C,P,100,d1,,9",
    )

    assert ends(result) == {"A": 4, "B": 1, "C": 3}
    assert alerts(result).startswith("Order A is pinned to start on Sat 2 Jan, but has moved")


LOW = {"sites": f"{SITES} | M,1,40,70,,,1000", "inventory": f"{INVENTORY} | rich,400,0 | poor,400,0"}
UNREACHABLE = {
    "The minimum stock of M on 2027-01-01": LOW,
    "The conveyors of M cannot do all the removals that are due by 2027-01-03": {
        "inventory": f"{INVENTORY} | rich,80,100 | poor,80,0",
        "removals": "ore_id,date,max_primary_stock | rich,d3,0 | poor,d3,0",
    },
    "The orders in progress at M draw more ore by 2027-01-02": {
        "inventory": f"{INVENTORY} | rich,0,100 | poor,400,30",
        "in_progress": f"{RUNNING} | W,P,120,M,dry,d1,d2",
        "in_progress_blends": "order_id,ore_id,tonnes | W,poor,120",
    },
    "The stock at M is above its maximum on 2027-01-01": {
        "ores": f"{ORES} | rich,M,950,, | poor,M,,,",
        "maintenance": f"{STOPS} | M,d1,d1",
    },
}


@pytest.mark.parametrize("words", UNREACHABLE)
def test_a_stock_limit_out_of_reach_is_named_or_else_restored(words):
    solution = mine.solve(mine.typed(**UNREACHABLE[words]))
    result, _ = planned(best_effort=True, **UNREACHABLE[words])

    assert solution.status == "infeasible" and words in solution.reason
    assert set(ends(result)) == {"A"}
    assert "It is back by" in alerts(result) or "t behind on Sun 3 Jan" in alerts(result)


def test_the_check_catches_a_stock_that_comes_back_late():
    case = mine.with_best_effort(mine.typed(**LOW))
    plan = mine.solve(case, time_limit=1e-3).tables
    slower = plan | {"feeds": plan["feeds"].with_columns(pl.col("date") + pl.duration(days=1))}

    assert (plan["schedule"].height, broken_rules(case, plan)) == (0, set())
    assert "below its minimum from Fri 1 Jan" in alerts(PlannedCase(case, plan))
    assert broken_rules(case, PLANNER.replanner.evaluate_decisions(case, slower).tables) == {"site_stocks"}


@pytest.mark.parametrize("seed", range(25))
def test_the_solver_and_the_check_agree_on_the_recovery_plan(seed):
    random, case = Random(seed), mine.with_best_effort(random_mine(seed))
    extra = mine.typed(
        in_progress=f"{RUNNING} | W,P,90,M,dry,2026-12-31,d3",
        in_progress_blends=f"order_id,ore_id,tonnes | W,M{random.randrange(3)},{random.randint(0, 200)}",
        removals="ore_id,date,max_primary_stock"
        + "".join(f" | {ore},d{random.randint(1, 5)},{random.randint(0, 40)}" for ore in ("M0", "M1", "N2")),
    ).tables
    sites = case.tables["sites"].with_columns(stock_min=pl.lit(float(random.randint(0, 150))))
    case = with_tables(
        case, sites=sites, **{name: extra[name] for name in ("in_progress", "in_progress_blends", "removals")}
    )
    problem = PLANNER.derive(case)
    plan = build_result_tables(problem, recovery_plan(problem))
    replayed = replay_recovery(CheckContext(case, plan))

    for ore, date, stock in plan["stocks"]["ore_id", "date", "secondary_stock"].rows():
        assert stock == pytest.approx(replayed[ore, date]["secondary_stock"], abs=0.01)
    assert broken_rules(case, plan) == set()


def spoilt_mine(seed):
    """Return three orders over four days, with random stops, shortages, overdue dates, priorities and prices."""
    random = Random(seed)
    pick, whole = random.choice, random.randint
    orders = (
        f" | {name},P,{whole(4, 12) * 10},{pick(['2026-12-30', 'd1', 'd2', 'd3', ''])},{whole(1, 2)},"
        f"{pick(['', '', 40])},{pick(['', '', '', 300])}"
        for name in "ABC"
    )
    stop = whole(1, 4)
    return mine.typed(
        settings="name,value | horizon_start,d1 | horizon_end,d4 | best_effort,true",
        sites=f"{SITES} | M,1,40,{pick(['', 20])},,,{pick([70, 200])}",
        inventory=f"{INVENTORY} | rich,{whole(0, 160)},{whole(10, 80)} | poor,{whole(0, 80)},{whole(10, 80)}",
        charters=f"{CHARTERS} | P,BPL,{whole(52, 64)},,70",
        maintenance=f"{STOPS} | M,d{stop},d{stop}",
        conveyor_outages=f"site_id,start,end | M,d{whole(1, 3)},d3",
        orders=f"{BOOK},priority,late_cost_per_day,unserved_cost" + "".join(orders),
    )


def enumerate_best(case, solver):
    """Return the least (shortfall, cost) over every set of orders and their last days, by the paper's model."""
    orders, options = case.tables["orders"].to_dicts(), []
    for last_days in product([None, *map(day, range(1, 5))], repeat=len(orders)):
        made = [end for end in last_days if end]
        if len(set(made)) < len(made):
            continue
        parts, price = [], 0.0
        for order, end in zip(orders, last_days, strict=True):
            late = max((end - order["latest_end"]).days, 0) if end and order["latest_end"] else 0
            price += late * (order["late_cost_per_day"] or 0) if end else order["unserved_cost"] or 0
            unserved = order["quantity"] * (end is None and order["unserved_cost"] is None)
            parts.append(
                (order["priority"], unserved, 24 * late * order["quantity"] * (not order["late_cost_per_day"]))
            )
        options.append((sum_shortfall(parts), price, last_days))
    plain = case.tables["orders"].with_columns(
        pl.lit(None, pl.Date).alias("latest_end"), pl.lit(None, pl.Float64).alias("unserved_cost")
    )
    problem = PLANNER.derive(with_tables(with_settings(case, best_effort=False), orders=plain))
    best = None
    for shortfall, price, last_days in sorted(options, key=lambda option: option[:2]):
        if best and (shortfall, price) >= best:
            break
        groups = [
            ending_on(group, end.day - 1) for group, end in zip(problem.order_groups, last_days, strict=True) if end
        ]
        if all(group.choices for group in groups):
            cost = solver.solve(
                PaperModel(replace(problem, order_groups=groups)).model.matrix(), 30, gap=1e-7
            ).objective
            if cost < inf:
                best = min(best or (shortfall, inf), (shortfall, price + cost))
    return best


def ending_on(group, end):
    """Return a group of one dry order, which can only end on this day."""
    modes = (mode for mode in group.modes if end in mode.possible_ends)
    fixed = (replace(mode, possible_ends=(end,), possible_blend_ends=(end,)) for mode in modes)
    return replace(group, choices=tuple(ModeChoice((mode,)) for mode in fixed))


@pytest.fixture(scope="module")
def solver():
    with Solver("highs") as running:
        yield running


@pytest.mark.parametrize("seed", range(6))
def test_a_spoilt_mine_gets_the_best_plan_there_is(seed, solver):
    case = spoilt_mine(seed)
    shortfall, cost = enumerate_best(case, solver)
    solution = mine.solve(case, time_limit=30)

    assert (solution.status, broken_rules(case, solution.tables)) == ("optimal", set())
    assert shortfall_of(PLANNER.service.list_outcomes(PlannedCase(case, solution.tables))) == shortfall
    assert solution.objective == pytest.approx(cost, rel=1e-5, abs=1e-3)


@pytest.mark.parametrize("seed", [0, 1])
def test_a_spoilt_mine_is_served_in_blocks_of_days_too(seed, monkeypatch):
    monkeypatch.setattr(plan_search, "SHORT_HORIZON_DAYS", 2)
    monkeypatch.setattr(rolling_horizon, "_BLOCK_DAYS", 2)
    monkeypatch.setattr(rolling_horizon, "_LOOK_AHEAD_DAYS", 1)
    # Without the proof and its exact model, an order can only be made by the blocks.
    monkeypatch.setattr(LeastShortfallProof, "run", lambda self: False)
    case = spoilt_mine(seed)
    solution = mine.solve(case, time_limit=2)

    assert (broken_rules(case, solution.tables), "stopped early" in solution.solver_reason) == (set(), False)
    assert solution.tables["schedule"].height


def test_a_plan_with_no_order_for_lack_of_time_says_so(tmp_path):
    result = phosplan.plan("blending", mine.frames(), settings={"best_effort": True}, time_limit=1e-4, out=tmp_path)
    (order,) = pl.read_parquet(tmp_path / "latest/blending/order_status.parquet").to_dicts()

    assert "The time ran out before any order was planned." in result.message
    assert (order["status"], order["unavoidable"]) == ("unserved", None)
    assert "The time may have run out" in order["reason"]
